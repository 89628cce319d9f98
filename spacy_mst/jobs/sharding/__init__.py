"""Cutting the input of `spacy mst parse` into shards, parsing each, and keeping the results."""
