"""What a tokenizer takes from training, beside its weights."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._settings import check_names, check_number, check_templates
from spacy_mst.linear._edits import Editor
from spacy_mst.text._spelling import Spelling
from spacy_mst.tokenizer._abbreviations import Abbreviations
from spacy_mst.tokenizer._patterns import INNER_PATTERNS, TOKEN_PATTERNS

GROUPS = ("token", "word", "expansion", "respell")


class Expansion(NamedTuple):
    """One way to read a token. With no cuts, it is one word."""

    cuts: tuple[int, ...] = ()
    forms: tuple[str, ...] = ()  # lower-cased, or "" for the piece itself; none if all are that


class Counts(NamedTuple):
    """A dictionary as it is saved: its entries, their counts and their commonest tags."""

    entries: list[str]  # folded
    counts: Ints
    tags: Ints


@dataclass(frozen=True)
class TokenizerModel:
    """All that is saved of a tokenizer, other than its weights."""

    templates: dict[str, list[str]]
    bits: int
    spelling: Spelling
    patterns: list[str]  # those that the treebank does not contradict
    symbols: str  # the punctuation marks and symbols of the training text, the commonest first
    spaces_in_words: int  # a bit for each pair of character classes with such a space between them
    settled: dict[str, list[int]]  # for the groups `token` and `word`: see `find_settled`
    tokens: Counts
    words: Counts  # the pieces of multiword tokens, and all other tokens
    expansions: dict[str, list[Expansion]]  # of known multiword tokens, the commonest first
    editor: Editor | None  # for the words of unknown ones
    # Formats 1 and 2 have none of these.
    abbreviations: Abbreviations | None
    settles_stops: bool  # whether a text's end counts as a space, and see `find_runs`
    cuts_syllables: bool  # whether a word of an unknown token can begin at a combining mark

    def to_json(self) -> dict[str, Any]:
        counted = {"tokens": self.tokens, "words": self.words}
        return {
            **vars(self),
            **{
                name: (c.entries, c.counts.tolist(), c.tags.tolist()) for name, c in counted.items()
            },
            "spelling": self.spelling.exceptions,
            "editor": self.editor and self.editor.to_json(),
            "abbreviations": self.abbreviations and self.abbreviations.to_json(),
        }

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> "TokenizerModel":
        """Rebuild a saved model, and raise a ValueError if it is not sound."""
        check_templates(state["templates"], GROUPS)
        check_number("bits", state["bits"], 14, 26)
        check_names("patterns", state["patterns"], [*INNER_PATTERNS, *TOKEN_PATTERNS])
        check_number("spaces_in_words", state["spaces_in_words"], 0, 2**48)
        for context in (*state["settled"]["token"], *state["settled"]["word"]):
            check_number("a settled context", context, 0, 2**32 - 1)
        return cls(
            state["templates"],
            state["bits"],
            Spelling.from_json(state["spelling"]),
            state["patterns"],
            str(state["symbols"]),
            state["spaces_in_words"],
            state["settled"],
            _checked_counts(*state["tokens"]),
            _checked_counts(*state["words"]),
            {
                token: [_checked_expansion(token, *expansion) for expansion in expansions]
                for token, expansions in state["expansions"].items()
            },
            state["editor"] and Editor.from_json(state["editor"]),
            state["abbreviations"] and Abbreviations.from_json(state["abbreviations"]),
            bool(state["settles_stops"]),
            bool(state["cuts_syllables"]),
        )


def _checked_counts(entries: list[str], counts: list[int], tags: list[int]) -> Counts:
    array = np.array([counts, tags], np.int64)
    if array.shape != (2, len(entries)) or not set(map(type, entries)) <= {str}:
        raise ValueError("its dictionary and its counts do not match")
    return Counts(entries, *array)


def _checked_expansion(token: str, cuts: list[int], forms: list[str]) -> Expansion:
    in_order = cuts == sorted(set(cuts).intersection(range(1, len(token) + 1)))
    if (
        not in_order
        or len(forms) not in (0, len(cuts) + 1)
        or (len(token) in cuts and not any(forms[-1:]))
    ):
        raise ValueError(f"its words for {token!r} do not fit that token")
    return Expansion(tuple(map(int, cuts)), tuple(map(str.strip, forms)))
