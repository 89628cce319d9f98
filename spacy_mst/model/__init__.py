"""Features and weights: a sentence in, part scores out."""
