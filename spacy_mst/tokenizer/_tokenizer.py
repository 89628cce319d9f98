"""From a text to the spans of its words."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints
from spacy_mst.features._spelling import Plain
from spacy_mst.features._tables import Table
from spacy_mst.tokenizer._boundaries import BoundaryFinder, CutSearch
from spacy_mst.tokenizer._characters import Characters, code_points, fold
from spacy_mst.tokenizer._dictionary import Dictionary, make_dictionary
from spacy_mst.tokenizer._model import TokenizerModel
from spacy_mst.tokenizer._multiwords import Split, Splitter
from spacy_mst.tokenizer._places import CUT, JOIN, OPEN, Spans, find_runs, find_tokens, fixed_places


class Segmentation(NamedTuple):
    """A text's tokens and multiword tokens, by offsets. Between the tokens is whitespace."""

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
        self, text: str, plain: Plain, given: Sequence[Sequence[int]], starts: Ints | None
    ) -> Segmentation:
        """Find a text's tokens and their words, by offsets in `text`.

        `plain` is the text in the model's spelling. `given` has the edges of runs of words that are
        already settled. A model with no table for tokens needs their `starts`.
        """
        settles_stops = self.model.settles_stops
        characters = fold(plain, final_space=settles_stops)
        offsets = characters.offsets
        states = fixed_places(text, plain, characters, self.model.patterns)
        if self.model.abbreviations:
            for span in self.model.abbreviations.find(plain.text):
                start, end = offsets.searchsorted(plain.in_original(np.array(span))).tolist()
                states[start + 1 : end], states[end] = JOIN, states[end] or CUT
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
        splits = self._splitter.split(text, characters, states, tokens, frozen)
        return Segmentation(spans, splits)
