"""The `spacy mst` commands."""
