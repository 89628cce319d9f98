"""The spaCy components."""

from spacy_mst.pipeline._extensions import register_extensions

# Here and not with the factories, which a process that unpickles a pipeline never imports.
register_extensions()
