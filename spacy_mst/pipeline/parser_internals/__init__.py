"""The parts of `mst_parser`: its settings, its state, its constraints and its checks."""
