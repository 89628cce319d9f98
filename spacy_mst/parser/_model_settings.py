"""The settings that decide what a parser's weights mean."""

from collections.abc import Mapping
from dataclasses import dataclass

from spacy_mst._settings import check_number, check_templates

PARTS = ("arc", "sibling", "grandparent", "grandsibling")
PARSER_GROUPS = ("pruner", *PARTS, "arc_label", "label", "sentence", "extra_arc")
# A softmax over each word's heads, which only confidence uses. Saved files call it this.
HEAD_SELECTION = "opinion"


@dataclass(frozen=True)
class ParserModelSettings:
    """The settings of the parser's linear model. docs/settings.md describes each."""

    templates: Mapping[str, list[str]]
    bits: int
    max_heads: int  # 0 turns the pruner off
    prune_margin: float

    def __post_init__(self) -> None:
        check_templates(self.templates, PARSER_GROUPS)
        check_number("bits", self.bits, 14, 26)
        check_number("max_heads", self.max_heads, 0, 32)
        check_number("prune_margin", self.prune_margin, 0.0, 1000.0)

    @property
    def table_bits(self) -> dict[str, int]:
        """The size of each weight table, as a power of two."""
        smaller = {
            "tree": 0,
            HEAD_SELECTION: 0,
            "label": 1,
            "extra_arc": 2,
            "pruner": 2,
            "sentence": 2,
        }
        return {name: max(self.bits - by, 14) for name, by in smaller.items()} | {"vine": 17}
