"""`spacy mst parse`: input to items, items to a parsed batch, and batches to output."""
