"""Sentence boundaries, trees, labels, extra parents and confidence."""
