"""The HTML report of `evaluate` and `cross-validate`."""
