"""Treebanks and text, in and out."""
