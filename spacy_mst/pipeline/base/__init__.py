"""What the components share: batches, threads, weights and saved files."""
