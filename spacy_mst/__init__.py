"""Graph-based dependency parsing for spaCy."""
