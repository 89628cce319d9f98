"""The settings that decide what a lemmatizer's weights mean."""

from collections.abc import Mapping
from dataclasses import dataclass

from spacy_mst.features._settings import check_number, check_templates

LEMMATIZER_GROUPS = ("edit", "case", "choice")


@dataclass(frozen=True)
class LemmatizerModelSettings:
    """The settings of the lemmatizer's linear model. docs/settings.md describes each."""

    templates: Mapping[str, list[str]]
    bits: int

    def __post_init__(self) -> None:
        check_templates({"choice": [], **self.templates}, LEMMATIZER_GROUPS)  # Format 2 lacks it.
        check_number("bits", self.bits, 14, 26)

    @property
    def table_bits(self) -> dict[str, int]:
        """The size of each weight table, as a power of two."""
        smaller = max(self.bits - 2, 14)
        for_choice = {"choice": smaller} if self.templates.get("choice") else {}
        return {"edit": self.bits, "case": smaller, **for_choice}
