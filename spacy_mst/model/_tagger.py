"""Tagging in two passes: every word alone, then the doubtful ones given their neighbours' tags."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst._jit import inline, kernel
from spacy_mst.model._hashing import ItemHasher
from spacy_mst.model._lexicon import Lexicon
from spacy_mst.model._settings import MAX_CLASSES, TaggerShape
from spacy_mst.model._tables import Table, sum_rows
from spacy_mst.model._tagset import Tagset
from spacy_mst.model._templates import Grammar, parse_templates
from spacy_mst.model._words import COLUMNS, FORM_COLUMNS, POS, TAG_COLUMNS, make_words

_FIRST_ATTRIBUTES = (
    *(c for c in FORM_COLUMNS if c[0] != "_"),
    "seen_pos",
    "seen_tags",
    "usual_tag",
)
_GRAMMARS = {
    "tag": Grammar(("word",), attributes=_FIRST_ATTRIBUTES),
    "retag": Grammar(
        ("word",),
        attributes=tuple(
            name for name in COLUMNS if name[0] != "_" and name not in ("gap", "lemma")
        ),
    ),
}
# The second pass looks at a word whose best tag leads by less than this.
DOUBT = 1.0


class Choices(NamedTuple):
    """Word i may take the tags `tags[spans[i, 0]:spans[i, 1]]`."""

    spans: Ints
    tags: Ints


class Tagger:
    def __init__(self, shape: TaggerShape, tagset: Tagset) -> None:
        self.tagset = tagset
        self._hashers = {
            name: ItemHasher(parse_templates(name, texts, _GRAMMARS[name], ["feats"]), bits)
            for name, bits in shape.table_bits.items()
            if (texts := shape.templates[name])
        }

    def tag(
        self,
        rows: Hashes,
        starts: Bools,
        lexicon: Lexicon,
        tables: Mapping[str, Table],
        given: Mapping[int, Ints] | None = None,
        features: dict[str, Hashes] | None = None,
    ) -> Ints:
        """Return each word's tag, and leave it in `rows`. `given` limits the tags of some words.

        A `features` dict receives each pass's features of all words, to learn from.
        """
        choices = _limit(Choices(lexicon.describe(rows), lexicon.choices), given or {})
        tags = choices.tags[choices.spans[:, 0]]
        open_words = np.flatnonzero(choices.spans[:, 1] - choices.spans[:, 0] > 1)
        tagset = self.tagset
        for name, hasher in self._hashers.items():
            words = make_words(rows, starts)
            if features is not None:
                features[name] = hasher(words, words.word_nodes[None])
            tags[open_words], leads = _choose(
                *tables[name],
                hasher(words, words.word_nodes[open_words][None]),
                choices.spans[open_words],
                choices.tags,
                tagset.starts,
                tagset.columns,
                len(tagset.names),
            )
            rows[:, POS : POS + len(TAG_COLUMNS)] = tagset.rows[tags]
            open_words = open_words[leads < DOUBT]
        return tags


def _limit(choices: Choices, given: Mapping[int, Ints]) -> Choices:
    if not given:
        return choices
    end, spans, lists = len(choices.tags), {}, [choices.tags]
    for word, tags in given.items():
        if id(tags) not in spans:
            spans[id(tags)] = end, end + len(tags)
            end += len(tags)
            lists.append(tags)
        choices.spans[word] = spans[id(tags)]
    return Choices(choices.spans, np.concatenate(lists))


@inline
def tag_score(sums: Floats, starts: Ints, columns: Ints, tag: int) -> float:
    score = np.float32(0)
    for i in range(np.uint64(starts[tag]), np.uint64(starts[tag + 1])):
        score += sums[np.uint32(columns[i])]
    return score  # type: ignore[return-value]


@kernel
def _choose(
    weights: Array,
    scale: float,
    features: Hashes,
    spans: Ints,
    choices: Ints,
    starts: Ints,
    columns: Ints,
    width: int,
) -> tuple[Ints, Floats]:
    """Return each word's best tag and its lead over the next."""
    tags, leads = np.empty(len(features), np.int32), np.empty(len(features), np.float64)
    sums = np.empty(MAX_CLASSES, np.float32)
    for word in range(len(features)):
        sum_rows(weights, features[word], 0, features.shape[1], width, sums)
        best = second = -np.inf
        tags[word] = choices[spans[word, 0]]
        for i in range(spans[word, 0], spans[word, 1]):
            score = tag_score(sums, starts, columns, np.uint32(choices[np.uint64(i)]))
            if score > best:
                tags[word], best, second = choices[i], score, best
            elif score < best:
                second = max(second, score)
        leads[word] = (best - second) * scale
    return tags, leads
