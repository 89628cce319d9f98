"""Splitting tokens into words."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain, islice, pairwise, starmap
from operator import getitem
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_index
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._edits import lower
from spacy_mst.linear._hashing import ItemHasher, Rows
from spacy_mst.linear._ranking import Candidates, best_candidates
from spacy_mst.linear._tables import Table
from spacy_mst.linear._templates import Grammar, parse_templates
from spacy_mst.text._words import FORM_ATTRIBUTES, describe_form
from spacy_mst.tokenizer._boundaries import BoundaryFinder, CutSearch, PlaceHasher
from spacy_mst.tokenizer._characters import Characters
from spacy_mst.tokenizer._dictionary import Dictionary, find, hash_span, make_dictionary
from spacy_mst.tokenizer._model import Expansion, TokenizerModel
from spacy_mst.tokenizer._pieces import MAX_TOKEN_WORDS
from spacy_mst.tokenizer._places import IN_SYLLABLE, OPEN, Spans

_RESPELL_GRAMMAR = Grammar(("word",), attributes=FORM_ATTRIBUTES)
# A word with no character of its own takes the next one, unless that would hide a blank line.
_SPACE_TO_TAKE = re.compile(r" |\s\S|\r\n\S")


class Split(NamedTuple):
    """A multiword token, by offsets in the text."""

    edges: list[int]  # the start of each word's piece, and the end of the last
    forms: list[str]


class PieceHasher:
    """Turns the pieces of multiword tokens into the features for respelling them."""

    def __init__(self, templates: Sequence[str], bits: int) -> None:
        self._hasher = ItemHasher(parse_templates("respell", templates, _RESPELL_GRAMMAR, ()), bits)

    def __call__(self, tokens: Sequence[Sequence[str]]) -> tuple[Hashes, list[str], list[str]]:
        """Return the pieces' features, the pieces, and whether each is first, inner or last."""
        pieces = list(chain(*tokens))
        table = np.array(list(map(describe_form, pieces)), np.uint32)
        root = np.arange(len(tokens), dtype=np.int32).repeat(list(map(len, tokens)))
        features = self._hasher(Rows(table, root), np.arange(len(pieces), dtype=np.int32)[None])
        groups = (("first", *["inner"] * (len(token) - 2), "last") for token in tokens)
        return features, pieces, list(chain(*groups))


def token_features(hasher: PlaceHasher, search: CutSearch) -> Hashes:
    """Return the features at the start of each wanted token."""
    return hasher.features(
        hasher.describe(search), search.runs.starts[search.wanted].astype(np.int32)
    )


@kernel
def _look_up(
    dictionary: Dictionary, has_several: Bools, codes: Hashes, starts: Ints, ends: Ints
) -> tuple[Ints, Bools, Ints]:
    """Return each token's entry, whether it has none, and the tokens that may be several words."""
    entries, several = np.empty(len(starts), np.int64), np.empty(len(starts), np.int64)
    is_unknown, count = np.empty(len(starts), np.bool_), 0
    for token in range(len(starts)):
        entry = entries[token] = find(dictionary, hash_span(codes, starts[token], ends[token]))
        is_unknown[token], several[count] = entry < 0, token
        count += entry >= 0 and has_several[as_index(entry)]
    return entries, is_unknown, several[:count]


def _by_token(tokens: Spans, places: Ints) -> list[tuple[int, list[int]]]:
    """Group places by their token, as offsets from its start. Too many in one are dropped."""
    found: dict[int, list[int]] = {}
    places.sort()
    for token, place in zip(
        tokens.ends.searchsorted(places).tolist(), places.tolist(), strict=True
    ):
        found.setdefault(token, []).append(place - tokens.starts.item(token))
    return [(token, cuts) for token, cuts in found.items() if len(cuts) < MAX_TOKEN_WORDS]


class Splitter:
    """Splits known tokens as the treebank did, and unknown ones by a classifier."""

    def __init__(
        self, model: TokenizerModel, tables: Mapping[str, Table], tokens: Dictionary
    ) -> None:
        self._model, self._tables, self._tokens = model, tables, tokens
        self._words = make_dictionary(*model.words)
        templates, bits = model.templates, model.bits
        self._finder = BoundaryFinder("word", templates["word"], bits, model.settled["word"])
        self._place_hasher = PlaceHasher("expansion", templates["expansion"], bits)
        self._piece_hasher = PieceHasher(templates["respell"], bits)
        self._expansions = [model.expansions.get(token, []) for token in model.tokens.entries]
        self._has_several = np.array(list(map(bool, self._expansions)), np.bool_)

    def split(
        self, text: str, characters: Characters, states: Array, tokens: Spans, frozen: list[int]
    ) -> list[Split]:
        """Find the multiword tokens, other than the `frozen` ones, in order."""
        entries, is_unknown, known = _look_up(
            self._tokens, self._has_several, characters.codes, *tokens
        )
        several = known.tolist()
        if frozen:
            is_unknown[frozen], several = False, sorted(set(several).difference(frozen))

        def edges_of(token: int, cuts: Sequence[int]) -> list[int]:
            start, offset = tokens.starts.item(token), characters.offsets.item
            inner = [offset(start + cut) for cut in cuts]
            return [offset(start), *inner, offset(tokens.ends.item(token))]

        if self._model.cuts_syllables:
            states[states == IN_SYLLABLE] = OPEN
        search, splits = CutSearch(characters, states, tokens, is_unknown, self._words), []
        if len(places := self._finder.cuts(search, self._tables["word"])):
            splits = self._respell(text, list(starmap(edges_of, _by_token(tokens, places))))
        for token, (cuts, forms) in self._known_expansions(search, entries, several).items():
            edges = edges_of(token, cuts)
            if edges[-2] == edges[-1] and _SPACE_TO_TAKE.match(text, edges[-1]):
                edges[-1] += 1
            if cuts and len(set(edges)) == len(edges):
                splits.append(self._with_forms(text, edges, forms))
        return sorted(splits)

    def _known_expansions(
        self, search: CutSearch, entries: Ints, tokens: list[int]
    ) -> dict[int, Expansion]:
        """Choose a reading for each of these known tokens, by its context if it has several."""
        found, ambiguous, readings = {}, [], []
        for token in tokens:
            own = self._expansions[entries.item(token)]
            found[token] = own[0]
            if len(own) > 1:
                ambiguous.append(token)
                readings.append(own)
        if ambiguous:
            wanted = np.zeros(len(entries), np.bool_)
            wanted[ambiguous] = True
            features = token_features(self._place_hasher, search._replace(wanted=wanted))
            best = best_candidates(
                self._tables["expansion"], features, Candidates.numbered(list(map(len, readings)))
            )
            found.update(zip(ambiguous, map(getitem, readings, best), strict=True))
        return found

    def _respell(self, text: str, tokens: list[list[int]]) -> list[Split]:
        """Turn the pieces of unknown tokens, given by their edges, into words by learned edits."""
        if not self._model.editor or not tokens:
            return [self._with_forms(text, edges, ()) for edges in tokens]
        features, pieces, groups = self._piece_hasher(
            [[self._plain(text[a:b]) for a, b in pairwise(edges)] for edges in tokens]
        )
        forms = iter(self._model.editor.edit(self._tables["respell"], features, pieces, groups))
        return [
            self._with_forms(text, edges, list(islice(forms, len(edges) - 1))) for edges in tokens
        ]

    def _plain(self, piece: str) -> str:
        return lower(self._model.spelling(piece))

    def _with_forms(self, text: str, edges: list[int], forms: Sequence[str]) -> Split:
        """Return a token's split, with its words in the right case.

        A word that is its piece keeps the piece's spelling. Any other takes the token's case.
        """
        pieces = [text[start:end] for start, end in pairwise(edges)]
        surface = self._model.spelling("".join(pieces)).rstrip() if forms else ""
        for i, form in enumerate(forms):
            if not form or form == self._plain(pieces[i]):
                continue
            if len(surface) > 1 and surface.isupper():
                form = form.upper()
            elif i == 0 and surface[:1].isupper():
                form = form.capitalize()
            pieces[i] = unicodedata.normalize("NFC", form)
        return Split(edges, pieces)
