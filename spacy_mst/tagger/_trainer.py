"""Training a tagger, while tagging its training data as if it had never seen it.

Beside the real tagger, one more learns for each fold from all the other folds. A parser that
trains on their tags meets as many errors as it will on new text.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.linear._classes import Classes, train_classes
from spacy_mst.linear._tables import Table, drop_features
from spacy_mst.linear._weights import averaged_tables, start_from
from spacy_mst.tagger._chain import train_chain
from spacy_mst.tagger._gold import GoldTags
from spacy_mst.tagger._lexicon import Lexicon
from spacy_mst.tagger._tagger import Tagger, Trace
from spacy_mst.tagger._tagset import Tagset

TAGGER_FOLDS = 4
_MAX_STEP = 1.0
_MAX_WORDS_BETWEEN_AVERAGES = 50_000


class TaggerTrainer:
    """Holds the weights in training: the real tagger's, and those of each fold."""

    def __init__(
        self,
        tagger: Tagger,
        tables: Mapping[str, Table],
        lexicons: Sequence[Lexicon],
        random: np.random.Generator,
    ) -> None:
        """Start from `tables`. `lexicons` has one for each fold, built without its words."""
        self._tagger, self._lexicons, self._random = tagger, lexicons, random
        *self._folds, self._real = (
            {name: start_from(table) for name, table in tables.items() if name != "pair"}
            for _ in range(TAGGER_FOLDS + 1)
        )
        # One chain serves all folds, and learns from the lattices of words that they have not seen.
        self._chain = {name: start_from(table) for name, table in tables.items() if name == "pair"}
        self._averages = [tables] * TAGGER_FOLDS
        self._words_seen = self._next_average = 0

    def visit(
        self,
        rows: Hashes,
        known_starts: Bools,
        gold_starts: Bools,
        gold: GoldTags,
        folds: Ints,
        dropout: float | None,
    ) -> tuple[Ints, Hashes, float]:
        """Return a text's held-out tags and doubts, and the loss. With no `dropout`, only tag."""
        # The tagger must do well both on raw text and on given sentences.
        starts, runs = known_starts | (gold_starts & (self._random.random() < 0.5)), []
        for start, end in pairwise([0, *np.flatnonzero(np.diff(folds)) + 1, len(folds)]):
            here, fold = slice(start, end), folds[start]
            if dropout is None:
                known = self._lexicons[fold], self._averages[fold]
                runs.append((*self._tagger.tag(rows[here], starts[here], *known), 0.0))
            else:
                own = gold.ids[here], gold.lacking[here]
                runs.append(self.learn(rows[here], starts[here], *own, fold, dropout))
        tags, doubts, losses = zip(*runs, strict=True)
        return np.concatenate(tags), np.concatenate(doubts), sum(losses)

    def learn(
        self, rows: Hashes, starts: Bools, gold: Ints, lacking: Bools, fold: int, dropout: float
    ) -> tuple[Ints, Hashes, float]:
        """Learn from words of one fold. Return their held-out tags and doubts, and the loss.

        `lacking` is [word, kind], and marks the parts of the gold tags that are not known.
        """
        if self._words_seen >= self._next_average:
            self._averages = [averaged_tables(weights | self._chain) for weights in self._folds]
            pause = min(self._words_seen // 2, _MAX_WORDS_BETWEEN_AVERAGES)
            self._next_average = self._words_seen + max(pause, 200)
        self._words_seen += len(rows)
        trace = Trace({}, [])
        lexicon, tables = self._lexicons[fold], self._averages[fold]
        tags, doubts = self._tagger.tag(rows, starts, lexicon, tables, trace=trace)
        tagset, loss = self._tagger.tagset, 0.0
        groups = list(_group_by_known_columns(tagset, gold, lacking))
        for name, indices in trace.features.items():
            kept = drop_features(indices, dropout, self._random)
            for own_gold, classes in groups:
                loss += train_classes(self._real[name], kept, own_gold, classes, _MAX_STEP)
                for other, weights in enumerate(self._folds):
                    if other != fold:
                        train_classes(weights[name], kept, own_gold, classes, _MAX_STEP)
        has_upos = (gold >= 0) & ~lacking[:, 0]
        for lattice in trace.lattices:
            agrees = (tagset.pos[lattice.tags] == tagset.pos[gold, None]) & has_upos[:, None]
            states = np.where(
                agrees[:, 0], 0, np.where(agrees[:, 1] & (lattice.leads < np.inf), 1, -1)
            )
            kept = drop_features(lattice.features, dropout, self._random)
            train_chain(self._chain["pair"], lattice, kept, states)
        return tags, doubts, loss

    def tables(self) -> dict[str, Table]:
        """Return the real tagger's averaged weights."""
        return averaged_tables(self._real | self._chain)


def _group_by_known_columns(
    tagset: Tagset, gold: Ints, lacking: Bools
) -> Iterator[tuple[Ints, Classes]]:
    """Yield the gold tags of the words that lack the same kinds, and the classes for them."""
    class_weights = np.ones(len(tagset.tags), np.float32)
    for lacks in sorted(set(map(tuple, lacking.tolist()))):
        costs = tagset.costs * ~np.array(lacks)[tagset.kinds]
        classes = Classes(tagset.starts, tagset.columns, tagset.alike, costs, class_weights)
        yield np.where((lacking == lacks).all(axis=1), gold, -1), classes
