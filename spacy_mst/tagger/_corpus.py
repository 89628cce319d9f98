"""What a tagger takes from a whole corpus before training: its tagset and its lexicons."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.features._counting import count_rows
from spacy_mst.features._words import FORM_HASH, WORD
from spacy_mst.tagger._lexicon import Lexicon, count_uses, mark_guesses
from spacy_mst.tagger._partial import complete_tags
from spacy_mst.tagger._tagset import Tag, Tagset, choose_columns
from spacy_mst.tagger._trainer import TAGGER_FOLDS


class TaggedWords(NamedTuple):
    """A chunk of a corpus, word by word."""

    rows: Hashes
    tags: list[Tag]
    lacking: Bools  # [word, kind], where the kinds are UPOS, XPOS and FEATS
    folds: Ints


def survey_tags(chunks: Iterable[TaggedWords]) -> tuple[Tagset, Lexicon, list[Lexicon]]:
    """Return a corpus's tagset, its lexicon, and for each fold the lexicon of all other folds."""
    numbers: dict[Tag, int] = {}

    def tables() -> Iterator[Hashes]:
        for rows, tags, lacking, folds in chunks:
            given = [numbers.setdefault(tag, len(numbers)) for tag in tags]
            columns = rows[:, FORM_HASH], rows[:, WORD], given, folds, lacking
            yield np.column_stack(columns).astype(np.uint32)

    distinct, counts = count_rows(tables())
    (forms, words, given, folds), lacking = distinct[:, :4].T, distinct[:, 4:] != 0
    tags = list(map(list(numbers).__getitem__, given.tolist()))
    tags = complete_tags(tags, lacking, forms.tolist(), counts.tolist())
    totals: Counter[Tag] = Counter()
    for tag, count in zip(tags, counts.tolist(), strict=True):
        if any(tag):
            totals[tag] += count
    ranked = sorted(totals, key=lambda tag: (tag[0], -totals[tag], tag))
    tagset = Tagset(ranked, choose_columns(totals))
    ids = mark_guesses(tagset.find_ids(tags), lacking, tagset)

    def lexicon(own: Bools) -> Lexicon:
        return Lexicon(count_uses(forms[own], words[own], ids[own], counts[own]), tagset)

    others = [lexicon((ids >= 0) & (folds != fold)) for fold in range(TAGGER_FOLDS)]
    return tagset, lexicon(ids >= 0), others
