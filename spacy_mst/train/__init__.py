"""`spacy mst train`, and the commands that are built on it."""
