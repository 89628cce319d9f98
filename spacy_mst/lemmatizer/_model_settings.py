"""The settings that decide what a lemmatizer's weights mean, and its built-in templates.

docs/features.md explains the templates' language.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from spacy_mst._settings import check_number, check_templates
from spacy_mst.linear._templates import lines

_EDIT = lines("""
    word.pos
    word.tag
    word.pos word.feats
    word.pos word.shape
    word.suffix2
    word.suffix3
    word.suffix4
    word.suffix1 word.pos
    word.suffix2 word.pos
    word.suffix3 word.pos
    word.suffix4 word.pos
    word.suffix5 word.pos
    word.suffix1 word.tag word.feats
    word.suffix2 word.tag word.feats
    word.suffix3 word.tag word.feats
    word.suffix4 word.tag word.feats
    word.suffix2 word.number word.gender word.case
    word.prefix1 word.pos
    word.prefix2 word.pos
    word.prefix3 word.pos
    word.prefix5
    word.word
""")

_CASE = lines("""
    word.pos
    word.shape
    word.shape word.pos
    word.shape word.tag
    word.shape word.pos word.feats
    word.suffix2 word.pos
    word.suffix3 word.pos
""")

_CHOICE = lines("""
    word.word word.pos
    word.form word.pos
    word.pos word.tag
    word.pos word.feats
    word.word word.tag
    word.word word.tag word.feats
    word.word word-1.word
    word.word word-1.tag
    word.word word-1.pos
    word.word word+1.word
    word.word word+1.tag
    word.word word+1.cat
    word.word word+2.word
    word.word word+1.pos word+2.tag
    word.word word+1.tag word+2.pos
    word.word word-1.pos word+1.pos
""")

LEMMATIZER_TEMPLATES = {"edit": _EDIT, "case": _CASE, "choice": _CHOICE}
LEMMATIZER_GROUPS = ("edit", "case", "choice")


@dataclass(frozen=True)
class LemmatizerModelSettings:
    """The settings of the lemmatizer's linear model. docs/settings.md describes each."""

    templates: Mapping[str, list[str]]
    bits: int

    def __post_init__(self) -> None:
        check_templates(self.templates, LEMMATIZER_GROUPS)
        check_number("bits", self.bits, 14, 26)

    @property
    def table_bits(self) -> dict[str, int]:
        """The size of each weight table, as a power of two."""
        smaller = max(self.bits - 2, 14)
        for_choice = {"choice": smaller} if self.templates["choice"] else {}
        return {"edit": self.bits, "case": smaller, **for_choice}
