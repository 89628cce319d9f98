"""How a pretrained transformer is cut down, read and trained."""

from dataclasses import dataclass

ALL_LAYERS = 10**6
_BASE_WIDTH, _MAX_SMALL_DEPTH = 768, 6
_MAX_RATE_FACTOR = 4


@dataclass(frozen=True)
class Recipe:
    """The settings of a transformer. The defaults are those of `spacy_mst.Transformer.v1`.

    Stored pipelines depend on the first group, so it must not change for an existing version.
    """

    name: str | None
    rate_scale: float
    bfloat16: bool = False  # where the CPU has it
    int8: bool = False  # for parsing and saving, where our kernels know the architecture
    keeps_spacing: bool = False  # Otherwise each word is read with a space before it.
    context_share: float = 1 / 8  # of a window, on each side
    has_half_embeddings: bool = False
    standardizes: bool = False
    # Only training reads these. None lets the transformer's size decide.
    layers: int | None = ALL_LAYERS
    trained_layers: int | None = ALL_LAYERS
    rate_follows_width: bool = False
    masked_share: float = 0.0  # of the pieces

    def count_kept(self, width: int, depth: int) -> int:
        """Return how many of a pretrained model's lowest layers are kept."""
        return min(self.layers or (depth if _is_small(width, depth) else depth * 3 // 4), depth)

    def count_trained(self, width: int, kept: int) -> int:
        """Return how many of the highest kept layers learn."""
        return min(self.trained_layers or (kept if _is_small(width, kept) else kept * 2 // 3), kept)

    def share_of_rate(self, width: int) -> float:
        """Return the share of the optimizer's learning rate that the pretrained weights get."""
        factor = min((_BASE_WIDTH / width) ** 2, _MAX_RATE_FACTOR) if self.rate_follows_width else 1
        return self.rate_scale * factor


def _is_small(width: int, depth: int) -> bool:
    """Return whether a transformer is so cheap and so weak that it needs all of its layers."""
    return width < _BASE_WIDTH or depth <= _MAX_SMALL_DEPTH
