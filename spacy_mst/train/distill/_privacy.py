"""Which words of its text a student may store: those of many documents, and no identifiers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

from spacy.tokens import Doc, MorphAnalysis

MIN_DOCUMENTS = 10
# Neighbouring documents count as one until they are this share of the text. They are often the
# paragraphs of one letter, or the messages of one thread.
_MIN_DOCUMENT_SHARE = 1 / 200
# Any run without spaces that holds an address, a handle, a path, a file's name or a number.
# The whole run is matched, since a tokenizer may cut it into pieces that look like words.
_IDENTIFIER = re.compile(r"[@＠]|://|\w\w[._\\]\w\w|\w/\S*/\w|\d\d\d")
_RUN = re.compile(r"\S+")
# A feature with more values than this spells its word out, as Japanese `Reading` does.
_MAX_FEATURE_VALUES = 50


@dataclass(frozen=True)
class CommonWords:
    """What a student may store of its text, and the features that would give the rest away."""

    forms: set[str]
    rare_features: set[str]

    def remove_rare_features(self, doc: Doc) -> None:
        for token in doc:
            if not self.rare_features.isdisjoint(token.morph):
                kept = (feature for feature in token.morph if feature not in self.rare_features)
                token.morph = MorphAnalysis(doc.vocab, "|".join(kept))


class WordSurvey:
    """Counts the documents that have each word and each feature, as the paragraphs go by."""

    def __init__(self, n_paragraphs: int) -> None:
        self._min_size = n_paragraphs * _MIN_DOCUMENT_SHARE
        self._forms: Counter[str] = Counter()
        self._features: Counter[str] = Counter()
        self._values: defaultdict[str, set[str]] = defaultdict(set)  # of each feature's name

    def passing(self, paragraphs: Iterable[tuple[int, Doc]]) -> Iterator[tuple[int, Doc]]:
        """Count and yield labelled paragraphs, which come in order, each with its document."""
        words: set[tuple[str, str, bool]] = set()
        size = 0
        for _, document in groupby(paragraphs, itemgetter(0)):
            for number, doc in document:
                words.update(_read_words(doc))
                size += 1
                yield number, doc
            if size >= self._min_size:
                self._count_document(words)
                words, size = set(), 0
        self._count_document(words)

    def _count_document(self, words: set[tuple[str, str, bool]]) -> None:
        self._forms.update({form for form, _, is_safe in words if is_safe})
        self._features.update(_split({feats for _, feats, is_safe in words if is_safe}))
        for feature in _split({feats for _, feats, _ in words}):
            self._values[feature.partition("=")[0]].add(feature)

    def common_words(self) -> CommonWords:
        spelling = (
            f for own in self._values.values() if len(own) > _MAX_FEATURE_VALUES for f in own
        )
        return CommonWords(
            {form for form, count in self._forms.items() if count >= MIN_DOCUMENTS},
            {feature for feature in spelling if self._features[feature] < MIN_DOCUMENTS},
        )


def _split(analyses: Iterable[str]) -> set[str]:
    return {feature for feats in analyses for feature in feats.split("|")}


def _read_words(doc: Doc) -> Iterator[tuple[str, str, bool]]:
    """Yield each word's form and features, and whether it is safe to count."""
    hidden = {
        offset
        for run in _RUN.finditer(doc.text)
        if _IDENTIFIER.search(run[0])
        for offset in range(*run.span())
    }
    for token in doc:
        is_safe = token.idx not in hidden and not any(map(str.isdigit, token.text))
        yield token.text, str(token.morph), is_safe
