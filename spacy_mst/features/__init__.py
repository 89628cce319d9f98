"""What the linear models share: word attributes, templates, hashing, weights and MIRA steps."""
