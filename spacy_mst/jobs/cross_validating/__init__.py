"""`spacy mst cross-validate`."""
