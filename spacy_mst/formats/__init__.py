"""Opening files, and one module for each format."""
