"""The `tok2vec` layers, and how a component runs one."""
