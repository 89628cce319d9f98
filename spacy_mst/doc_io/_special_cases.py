"""The strings whose cuts are given: by a user, or by spaCy's list of abbreviations."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from spacy_mst.doc_io._batch import ORTH_COLUMN, Batch
from spacy_mst.doc_io._multiwords import Multiword
from spacy_mst.text._spelling import Plain, Spelling
from spacy_mst.tokenizer._patterns import compile_special_cases
from spacy_mst.tokenizer._texts import Texts

_ABBREVIATION = re.compile(r"(?:[^\W\d_]+\.)+")

# The text and the norm, or "", of each token.
SpecialCase = list[tuple[str, str]]
_ABBREVIATION = re.compile(r"(?:[^\W\d_]+\.)+")


class SpecialCases:
    """A tokenizer's special cases. Each matches in any spelling that has no case of its own."""

    def __init__(self, cases: Mapping[str, Iterable[Sequence[str]]]) -> None:
        self.cases = {string: _checked(string, case) for string, case in cases.items()}
        self._index: tuple[Spelling, dict[str, SpecialCase], re.Pattern[str]] | None = None

    def add(self, string: str, case: SpecialCase) -> None:
        self.cases[string], self._index = _checked(string, case), None

    def find(self, texts: Texts, spelling: Spelling) -> dict[int, SpecialCase]:
        """Return the cases in some texts by their offsets, each spelled as it is there."""
        if not self.cases:
            return {}
        return {
            start + offset: case
            for text, plain, start in zip(texts.originals, texts.plains, texts.starts, strict=False)
            for offset, case in self._find(text, plain, spelling).items()
        }

    def _find(self, text: str, plain: Plain, spelling: Spelling) -> dict[int, SpecialCase]:
        if self._index is None or self._index[0] is not spelling:
            by_plain = {spelling(string): case for string, case in self.cases.items()}
            self._index = spelling, by_plain, compile_special_cases(list(filter(None, by_plain)))
        _, by_plain, pattern = self._index
        found = {}
        for match in filter(lambda match: match[0], pattern.finditer(plain.text)):
            start, end = plain.in_original(np.array(match.span())).tolist()
            case = self.cases.get(text[start:end])
            if case is None:
                pieces, norms = zip(*by_plain[match[0]], strict=True)
                edges = accumulate((len(spelling(p)) for p in pieces[:-1]), initial=match.start())
                places = plain.in_original(np.minimum([*edges, match.end()], match.end()))
                texts = (text[a:b] for a, b in pairwise(places.tolist()))
                case = list(zip(texts, norms, strict=True))
            if all(piece for piece, _ in case):  # A ligature cannot be cut.
                found[start] = case
        return found


def _checked(string: str, case: Iterable[Sequence[str]]) -> SpecialCase:
    """Return a case's tokens, or raise a ValueError if they do not spell its string."""
    tokens = [(text, norm.strip()) for text, norm in case]
    texts = [text for text, _ in tokens]
    if "".join(texts) != string or not texts or not all(t and t == t.strip() for t in texts):
        raise ValueError(
            f"The ORTH values {texts} must spell the special case {string!r}, and none may be "
            "empty or have whitespace at an end."
        )
    return tokens


def apply_special_cases(batch: Batch, cases: Mapping[int, SpecialCase]) -> dict[int, str]:
    """Add the multiword tokens of the cases, given by their first tokens. Return the norms."""
    norms, string_of = {}, batch.string_of
    for first, case in cases.items():
        texts = [text for text, _ in case]
        orths = batch.values[first : first + len(case), ORTH_COLUMN].tolist()
        if list(map(string_of, orths)) != texts:
            continue  # It was longer than a token can be.
        given = {token: norm for token, (_, norm) in enumerate(case, first) if norm}
        norms.update(given)
        if given and len(case) > 1 and len("".join(texts).split()) == 1:
            forms = [norm or text for text, norm in case]
            batch.multiwords.append(Multiword(first, "".join(texts), forms))
    return norms


def listed_abbreviations(defaults: Any) -> list[str]:
    """Return those among a language's tokenizer exceptions, without their last full stop."""
    exceptions = (defaults.tokenizer_exceptions or {}).items()
    whole = (text for text, tokens in exceptions if len(tokens) == 1)
    return sorted(text[:-1] for text in whole if _ABBREVIATION.fullmatch(text))
