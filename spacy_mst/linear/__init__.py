"""What the linear models share: templates, hashing, tables of weights, MIRA steps and edits."""
