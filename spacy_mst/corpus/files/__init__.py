"""Bytes and paths: reading lines, listing folders and writing outputs."""
