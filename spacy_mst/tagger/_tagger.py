"""Tagging: every word alone, then neighbours together, then the closest calls given all tags."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._hashing import ItemHasher
from spacy_mst.linear._tables import (
    BEAM_MARGIN,
    Table,
    class_score,
    fetch,
    score_classes,
    sum_rows,
)
from spacy_mst.linear._templates import LEXICON_ATTRIBUTES, Grammar, parse_templates
from spacy_mst.tagger._chain import TAG_PAIR_VALUES, Lattice, best_states, make_lattice
from spacy_mst.tagger._lexicon import Lexicon
from spacy_mst.tagger._listed import ListedTags
from spacy_mst.tagger._model_settings import TaggerModelSettings
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.text._words import (
    COLUMNS,
    FORM_ATTRIBUTES,
    POS,
    TAG_COLUMNS,
    WordTable,
    make_words,
)

_FIRST_ATTRIBUTES = (*FORM_ATTRIBUTES, *LEXICON_ATTRIBUTES)
_GRAMMARS = {
    "tag": Grammar(("word",), attributes=_FIRST_ATTRIBUTES),
    "pair": Grammar(("word",), TAG_PAIR_VALUES, attributes=_FIRST_ATTRIBUTES),
    "retag": Grammar(
        ("word",),
        attributes=tuple(
            name for name in COLUMNS if name[0] != "_" and name not in ("gap", "lemma", "doubt")
        ),
    ),
}
# Two levels of doubt, as the lead over another part of speech. Training aims at a lead of 1 to 2.
_DOUBTFUL, _CLOSE = 1.0, 0.4
_DOUBTFUL_AFTER_CHAIN = 0.5
_NO_BONUS = np.empty(0, np.float32)


class Choices(NamedTuple):
    """The tags open to each word: word i may take `tags[spans[i, 0]:spans[i, 1]]`."""

    spans: Ints
    tags: Ints


class Given(NamedTuple):
    """Limits from the input or a word list: word `words[i]` may take only `lists[which[i]]`."""

    words: Ints
    which: Ints
    lists: list[Ints]


class _Best(NamedTuple):
    tags: Ints  # of each word
    rivals: Ints  # its best tag with another part of speech
    leads: Floats  # the difference in score, which is infinite if it has no rival


class Trace(NamedTuple):
    """What training needs from a run of the tagger."""

    features: dict[str, Hashes]  # of all words, for each pass
    lattices: list[Lattice]


class Tagger:
    """A tagset with its compiled templates, and perhaps a word list."""

    def __init__(
        self, model_settings: TaggerModelSettings, tagset: Tagset, listed: ListedTags | None = None
    ) -> None:
        self.tagset, self.listed = tagset, listed
        self._listed_tags: dict[int, Ints] = {}  # by the keys of `listed.binding`, on demand
        self._hashers = {
            name: ItemHasher(parse_templates(name, texts, _GRAMMARS[name], ["feats"]), bits)
            for name, bits in model_settings.table_bits.items()
            if (texts := model_settings.templates[name])
        }

    def tag(
        self,
        rows: Hashes,
        starts: Bools,
        lexicon: Lexicon,
        tables: Mapping[str, Table],
        given: Given | None = None,
        trace: Trace | None = None,
        bonus: Floats | None = None,
    ) -> tuple[Ints, Hashes]:
        """Return each word's tag, and a hash of its runner-up if that is close, or else 0.

        `rows` is used as scratch. `given` limits the tags of some words. `bonus` is a network's
        score for each word and column of the tagset.
        """
        if self.listed:
            self.listed.describe(rows)
        choices = Choices(lexicon.describe(rows), lexicon.choices)
        choices = _limit(_limit(choices, self._listed_limits(rows)), given)
        first = choices.tags[choices.spans[:, 0]]
        best = _Best(first, first.copy(), np.full(len(rows), np.inf))

        def run_pass(name: str, words: WordTable, open_words: Ints) -> None:
            hasher = self._hashers[name]
            if trace:
                trace.features[name] = hasher(words, words.word_nodes[None])
            features = hasher(words, words.word_nodes[open_words][None])
            own = choices._replace(spans=choices.spans[open_words])
            added = _NO_BONUS if bonus is None else bonus[open_words].ravel()
            found = _choose(tables[name], features, added, own, self.tagset)
            best.tags[open_words], best.rivals[open_words] = found.tags, found.rivals
            best.leads[open_words] = found.leads

        words, retag_below = make_words(rows, starts), _DOUBTFUL
        run_pass("tag", words, np.flatnonzero(choices.spans[:, 1] - choices.spans[:, 0] > 1))
        if "pair" in self._hashers:
            lattice = make_lattice(self._hashers["pair"], words, self.tagset, *best)
            if trace:
                trace.lattices.append(lattice)
            best, retag_below = _decode(lattice, tables["pair"], best), _DOUBTFUL_AFTER_CHAIN
        if "retag" in self._hashers:
            rows[:, POS : POS + len(TAG_COLUMNS)] = self.tagset.rows[best.tags]
            run_pass("retag", make_words(rows, starts), np.flatnonzero(best.leads < retag_below))
        doubts = self.tagset.pos[best.rivals] + (best.leads < _CLOSE)
        return best.tags, doubts * (best.leads < _DOUBTFUL)

    def _listed_limits(self, rows: Hashes) -> Given | None:
        """Return the tags that the word list leaves open to the words that it binds."""
        if not (self.listed and self.listed.binding):
            return None
        words, keys = self.listed.find_bound(rows)
        distinct, which = np.unique(keys, return_inverse=True)
        for key in set(distinct.tolist()) - self._listed_tags.keys():
            closest = list(map(self.tagset.closest, self.listed.binding[key]))
            self._listed_tags[key] = np.unique(np.concatenate(closest))
        return Given(words, which, [self._listed_tags[key] for key in distinct.tolist()])

    def score_tags(
        self, rows: Hashes, starts: Bools, lexicon: Lexicon, table: Table, bonus: Floats | None
    ) -> Floats:
        """Return the first pass's score for each [word, tag]. `rows` is used as scratch."""
        if self.listed:
            self.listed.describe(rows)
        lexicon.describe(rows)
        words = make_words(rows, starts)
        features = self._hashers["tag"](words, words.word_nodes[None])
        columns = score_classes(*table, features, len(self.tagset.names))
        return (columns if bonus is None else columns + bonus) @ self.tagset.has_column.T


def _decode(lattice: Lattice, table: Table, best: _Best) -> _Best:
    """Swap a word's tag and rival where the chain prefers that, and update the leads."""
    margins = best_states(lattice, table)
    tags, rivals = np.where(margins < 0, (best.rivals, best.tags), (best.tags, best.rivals))
    return _Best(tags, rivals, np.where(margins < np.inf, np.abs(margins), best.leads))


def _limit(choices: Choices, given: Given | None) -> Choices:
    """Return the choices with the given limits in place of the lexicon's."""
    if given is None:
        return choices
    edges = np.cumsum([len(choices.tags), *map(len, given.lists)])
    choices.spans[given.words] = np.column_stack((edges[:-1], edges[1:]))[given.which]
    return Choices(choices.spans, np.concatenate([choices.tags, *given.lists]))


class _TagSearch(NamedTuple):
    features: Hashes  # [word, template], flat
    bonus: Floats  # [word, column], flat; or empty
    spans: Ints  # flat
    choices: Ints
    starts: Ints
    columns: Ints
    pos: Hashes  # of each tag
    upos_columns: Ints
    group_sizes: Ints  # of each UPOS column: its tags, which a list of all tags has in a row
    sums: Floats  # scratch
    tags: Ints  # the results: each word's best tag,
    rivals: Ints  # its best tag with another part of speech,
    leads: Floats  # and the difference in score


def _choose(
    table: Table, features: Hashes, bonus: Floats, choices: Choices, tagset: Tagset
) -> _TagSearch:
    """Score the words' open tags, and return the search with its results filled in."""
    search = _TagSearch(
        features.ravel(),
        bonus,
        choices.spans.ravel(),
        choices.tags,
        tagset.starts,
        tagset.columns,
        tagset.pos,
        tagset.upos_columns,
        tagset.group_sizes,
        np.empty(MAX_CLASSES, np.float32),
        np.empty(len(features), np.int32),
        np.empty(len(features), np.int32),
        np.empty(len(features)),
    )
    _run(search, *table, features.shape[1], len(tagset.names))
    return search


@kernel
def _run(arrays: _TagSearch, table: Array, scale: float, n_features: int, width: int) -> None:
    """Find each word's best tag, its best with another UPOS, and the gap between the two.

    Where every tag is open, those whose UPOS trails by BEAM_MARGIN are skipped as a group.
    """
    search = bare(arrays)
    for word in range(len(arrays.tags)):
        first = word * n_features
        ahead = min(first + 2 * n_features, len(arrays.features))
        fetch(bare(table), search.features, first + n_features, ahead, width)
        sum_rows(bare(table), search.features, first, first + n_features, width, search.sums)
        for column in range(width if len(arrays.bonus) else 0):
            search.sums[column] += search.bonus[word * width + column] / scale
        floor = best = second = -np.inf
        if search.spans[2 * word + 1] - search.spans[2 * word] == len(arrays.pos):
            for i in range(len(arrays.upos_columns)):
                floor = max(floor, search.sums[search.upos_columns[i]] - BEAM_MARGIN / scale)
        tag = rival = search.choices[search.spans[2 * word]]
        i = as_int(search.spans[2 * word])
        while i < search.spans[2 * word + 1]:
            other = search.choices[i]
            upos = search.columns[search.starts[other]]
            if search.sums[upos] < floor:
                i += search.group_sizes[upos]
                continue
            i += 1
            score = class_score(search.sums, search.starts, search.columns, other)
            if score > second:
                if score > best:
                    if search.pos[other] != search.pos[tag]:
                        rival, second = tag, best
                    tag, best = other, score
                elif search.pos[other] != search.pos[tag]:
                    rival, second = other, score
        search.tags[word], search.rivals[word] = tag, rival
        search.leads[word] = (best - second) * scale
