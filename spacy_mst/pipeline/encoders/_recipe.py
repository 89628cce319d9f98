"""How a pretrained transformer is cut down, read and trained."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The settings of a transformer. The defaults are those of `spacy_mst.Transformer.v1`.

    Stored pipelines depend on those, so only the last group may change for an existing version.
    """

    name: str | None
    rate_scale: float
    layers: int | None = None  # how many of the lowest are kept; None keeps all
    bfloat16: bool = False  # where the CPU has it
    keeps_spacing: bool = False  # Otherwise each word is read with a space before it.
    context_share: float = 1 / 8  # of a window, on each side
    has_half_embeddings: bool = False
    standardizes: bool = False
    # Only training reads these.
    trained_layers: int | None = None  # how many of the highest learn; None trains all
    rate_follows_width: bool = False
    masked_share: float = 0.0  # of the pieces
