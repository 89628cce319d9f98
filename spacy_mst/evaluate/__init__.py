"""Scores, where the errors are, and whether two systems differ."""
