"""Batches of columns: from Docs or a tokenizer, and back to Docs."""

from spacy_mst.doc_io._extensions import register_extensions

# Here and not with the factories, which a process that only unpickles a pipeline never imports.
register_extensions()
