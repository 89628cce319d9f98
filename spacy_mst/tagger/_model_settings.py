"""The settings that decide what a tagger's weights mean."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from spacy_mst._settings import check_number, check_templates
from spacy_mst.tagger._templates import LISTED_TEMPLATES

TAGGER_GROUPS = ("tag", "pair", "retag")


@dataclass(frozen=True)
class TaggerModelSettings:
    """The settings of the tagger's linear model. docs/settings.md describes each."""

    templates: Mapping[str, list[str]]
    bits: int

    def __post_init__(self) -> None:
        check_templates(self.templates, TAGGER_GROUPS)
        if not self.templates["tag"]:
            raise ValueError("A tagger needs at least one template in the group 'tag'.")
        check_number("bits", self.bits, 14, 26)

    def with_word_list(self) -> "TaggerModelSettings":
        """Return the settings with the templates that read a word list, in the groups in use."""
        templates = {
            group: texts
            and [*texts, *(t for t in LISTED_TEMPLATES.get(group, ()) if t not in texts)]
            for group, texts in self.templates.items()
        }
        return replace(self, templates=templates)

    @property
    def table_bits(self) -> dict[str, int]:
        """The size of each weight table, as a power of two."""
        pair = {"pair": max(self.bits - 3, 14)} if self.templates["pair"] else {}
        return {"tag": self.bits, **pair, "retag": max(self.bits - 1, 14)}
