"""The spaCy components, with their factories and architectures."""

import spacy_mst.doc_io  # noqa: F401  It registers the extensions, which any pipeline can then use.
