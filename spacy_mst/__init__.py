"""Graph-based dependency parsing for spaCy."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spacy_mst._render import render_graph

__all__ = ["render_graph"]


def __getattr__(name: str) -> Any:
    # Importing the decoders alone should not import spaCy.
    if name == "render_graph":
        from spacy_mst._render import render_graph

        return render_graph
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
