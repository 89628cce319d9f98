"""Which words of its text a student may store: those of many documents, and no identifiers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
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
        for token in doc if self.rare_features else ():
            if not self.rare_features.isdisjoint(token.morph):
                kept = (feature for feature in token.morph if feature not in self.rare_features)
                token.morph = MorphAnalysis(doc.vocab, "|".join(kept))


def find_common_words(paragraphs: Iterable[tuple[int, Doc]], n_paragraphs: int) -> CommonWords:
    """Count the words of labelled paragraphs, which come in order, each with its document."""
    forms: Counter[str] = Counter()
    features: Counter[str] = Counter()
    values: defaultdict[str, set[str]] = defaultdict(set)  # of each feature's name
    split = cache(lambda feats: feats.split("|"))
    merged = _merge_neighbours(paragraphs, n_paragraphs * _MIN_DOCUMENT_SHARE)
    for _, document in groupby(merged, itemgetter(0)):
        words = {word for _, doc in document for word in _read_words(doc)}
        forms.update({form for form, _, is_safe in words if is_safe})
        features.update({f for _, feats, is_safe in words if is_safe for f in split(feats)})
        for feature in {f for _, feats, _ in words for f in split(feats)}:
            values[feature.partition("=")[0]].add(feature)
    spelling = (f for own in values.values() if len(own) > _MAX_FEATURE_VALUES for f in own)
    return CommonWords(
        {form for form, count in forms.items() if count >= MIN_DOCUMENTS},
        {feature for feature in spelling if features[feature] < MIN_DOCUMENTS},
    )


def _merge_neighbours(
    paragraphs: Iterable[tuple[int, Doc]], min_size: float
) -> Iterator[tuple[int, Doc]]:
    """Number the paragraphs anew, in groups of whole documents with at least `min_size` of them."""
    group, size = 0, 0
    for _, document in groupby(paragraphs, itemgetter(0)):
        for _, doc in document:
            size += 1
            yield group, doc
        if size >= min_size:
            group, size = group + 1, 0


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
