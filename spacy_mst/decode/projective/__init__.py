"""Eisner's chart: the best, the k best, and sums over projective trees."""
