"""The training configs. This folder is installed as `spacy_mst.configs`."""
