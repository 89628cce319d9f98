"""From texts to the spans of their words."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints
from spacy_mst.linear._tables import Table
from spacy_mst.tokenizer._boundaries import BoundaryFinder, CutSearch
from spacy_mst.tokenizer._characters import Characters, code_points, fold
from spacy_mst.tokenizer._dictionary import Dictionary, make_dictionary
from spacy_mst.tokenizer._model import TokenizerModel
from spacy_mst.tokenizer._multiwords import Split, Splitter
from spacy_mst.tokenizer._places import (
    CUT,
    JOIN,
    OPEN,
    Spans,
    find_runs,
    find_tokens,
    fixed_places,
    join_spans,
)
from spacy_mst.tokenizer._texts import Texts


class Segmentation(NamedTuple):
    """Some texts' tokens and multiword tokens, by offsets. Between the tokens is whitespace."""

    tokens: Spans
    multiwords: list[Split]


def token_search(
    characters: Characters,
    states: Array,
    symbols: Hashes,
    spaces_in_words: int,
    dictionary: Dictionary,
    settles_stops: bool,
) -> CutSearch:
    """Set up the search for tokens in a text. This settles some of the `states`."""
    codes, kinds, _ = characters
    starts, ends, wanted = find_runs(
        codes, kinds, states, symbols, spaces_in_words, dictionary, settles_stops
    )
    return CutSearch(characters, states, Spans(starts, ends), wanted, dictionary)


class Tokenizer:
    """A trained tokenizer, ready to cut texts into spans."""

    def __init__(self, model: TokenizerModel, tables: Mapping[str, Table]) -> None:
        needed = {"word", "expansion", *["respell"] * bool(model.editor)}
        if model.expansions and not needed.issubset(tables):
            raise ValueError("some of its weights are missing")
        self.model, self.tables = model, tables
        self._tokens = make_dictionary(*model.tokens)
        self._symbols = code_points(model.symbols)
        self._finder = BoundaryFinder(
            "token", model.templates["token"], model.bits, model.settled["token"]
        )
        self._splitter = Splitter(model, tables, self._tokens) if model.expansions else None

    def __call__(
        self, texts: Texts, given: Sequence[Sequence[int]], starts: Ints | None
    ) -> Segmentation:
        """Find the tokens of one or more texts, and their words. No text affects another's.

        `given` has the edges of runs of words that are already settled. A model with no table for
        tokens needs their `starts`.
        """
        settles_stops = self.model.settles_stops
        characters = fold(texts, final_space=settles_stops)
        offsets = characters.offsets
        states = fixed_places(texts, characters, self.model.patterns)
        if self.model.abbreviations and (found := texts.gather(self.model.abbreviations.find)):
            places = offsets.searchsorted(found)
            join_spans(states, places, False)
            ends = places[1::2]
            states[ends[states[ends] == OPEN]] = CUT
        for edges in given:
            places = offsets.searchsorted(edges)
            states[places[0] : places[-1]], states[places] = JOIN, CUT
        if starts is None:
            search = token_search(
                characters,
                states,
                self._symbols,
                self.model.spaces_in_words,
                self._tokens,
                settles_stops,
            )
            cuts = self._finder.cuts(search, self.tables["token"])
        else:
            cuts = offsets.searchsorted(starts)
            cuts = cuts[states[cuts] == OPEN].astype(np.int32)
        first, after, *in_text = find_tokens(characters.kinds, offsets, states, cuts)
        tokens, spans = Spans(first, after), Spans(*in_text)
        if not self._splitter:
            return Segmentation(spans, [])
        frozen = [bisect_right(spans.ends, edge) for edges in given for edge in edges[:-1]]
        splits = self._splitter.split(texts.joined, characters, states, tokens, frozen)
        return Segmentation(spans, splits)
