"""Finding, downloading and reading training data."""
