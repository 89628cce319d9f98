"""Tokens from characters, and the words inside multiword tokens."""
