"""`spacy mst distill`: teaching a pipeline of ours with another pipeline and plain text."""
