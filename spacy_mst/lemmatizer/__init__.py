"""Lemmas from a word's form and tags."""
