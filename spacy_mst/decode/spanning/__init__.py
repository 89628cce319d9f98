"""Arc-factored spanning trees: the best, the k best, and sums over all."""
