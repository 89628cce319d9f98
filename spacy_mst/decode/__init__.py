"""Tree decoders: part scores in, heads out."""
