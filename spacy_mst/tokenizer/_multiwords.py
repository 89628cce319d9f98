"""Splitting tokens into words."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain, islice, pairwise
from operator import getitem
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints
from spacy_mst.features._edits import lower
from spacy_mst.features._hashing import ItemHasher, Rows
from spacy_mst.features._ranking import Candidates, best_candidates
from spacy_mst.features._tables import Table
from spacy_mst.features._templates import Grammar, parse_templates
from spacy_mst.features._words import FORM_ATTRIBUTES, describe_form
from spacy_mst.tokenizer._boundaries import BoundaryFinder, PlaceHasher, Task
from spacy_mst.tokenizer._characters import Characters
from spacy_mst.tokenizer._dictionary import Dictionary, find_entries, make_dictionary
from spacy_mst.tokenizer._model import Expansion, TokenizerModel
from spacy_mst.tokenizer._pieces import MOST_WORDS
from spacy_mst.tokenizer._places import Spans

_RESPELL_GRAMMAR = Grammar(("word",), attributes=FORM_ATTRIBUTES)
# What the training data says of a token.
_ONE_WORD, _SEVERAL_WORDS, _AMBIGUOUS, _UNKNOWN = range(4)
# A word with no character of its own takes the next one, unless that would hide a blank line.
_SPACE_TO_TAKE = re.compile(r" |\s\S|\r\n\S")


class Split(NamedTuple):
    """A multiword token, by offsets in the text."""

    edges: list[int]  # the start of each word's piece, and the end of the last
    forms: list[str]


class PieceHasher:
    def __init__(self, templates: Sequence[str], bits: int) -> None:
        self._hasher = ItemHasher(parse_templates("respell", templates, _RESPELL_GRAMMAR, ()), bits)

    def __call__(self, tokens: Sequence[Sequence[str]]) -> tuple[Hashes, list[str], list[str]]:
        """Return each piece's features, the piece, and its group of edits: where it stands."""
        pieces = list(chain(*tokens))
        table = np.array(list(map(describe_form, pieces)), np.uint32)
        root = np.arange(len(tokens), dtype=np.int32).repeat(list(map(len, tokens)))
        features = self._hasher(Rows(table, root), np.arange(len(pieces), dtype=np.int32)[None])
        groups = (("first", *["inner"] * (len(token) - 2), "last") for token in tokens)
        return features, pieces, list(chain(*groups))


def token_features(hasher: PlaceHasher, task: Task) -> Hashes:
    """Return the features at the start of each wanted token."""
    return hasher.features(hasher.describe(task), task.runs.starts[task.wanted].astype(np.int32))


class Splitter:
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
        status = np.minimum(list(map(len, self._expansions)), _AMBIGUOUS)
        self._status = np.append(status, [_UNKNOWN] * 2)  # An unknown token's entry is -1 or -2.

    def split(
        self, text: str, characters: Characters, states: Array, tokens: Spans, frozen: list[int]
    ) -> list[Split]:
        """Find the multiword tokens, other than the `frozen` ones, in order."""
        entries = find_entries(self._tokens, characters.codes, *tokens)
        status = self._status[entries]
        if frozen:
            status[frozen] = _ONE_WORD

        def edges_of(token: int, cuts: Sequence[int]) -> list[int]:
            start = tokens.starts.item(token)
            places = (start, *(start + cut for cut in cuts), tokens.ends.item(token))
            return list(map(characters.offsets.item, places))

        task = Task(characters, states, tokens, status == _UNKNOWN, self._words)
        splits = self._respell(text, [edges_of(*pair) for pair in self._new_cuts(task).items()])
        for token, (cuts, forms) in self._known_expansions(task, entries, status).items():
            edges = edges_of(token, cuts)
            if edges[-2] == edges[-1] and _SPACE_TO_TAKE.match(text, edges[-1]):
                edges[-1] += 1
            if cuts and len(set(edges)) == len(edges):
                splits.append(self._with_forms(text, edges, forms))
        return sorted(splits)

    def _new_cuts(self, task: Task) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        cuts = sorted(self._finder.cuts(task, self._tables["word"]).tolist())
        for token, place in zip(task.runs.ends.searchsorted(cuts).tolist(), cuts, strict=True):
            found.setdefault(token, []).append(place - task.runs.starts.item(token))
        return {token: some for token, some in found.items() if len(some) < MOST_WORDS}

    def _known_expansions(self, task: Task, entries: Ints, status: Ints) -> dict[int, Expansion]:
        plain = (status == _SEVERAL_WORDS).nonzero()[0].tolist()
        found = {token: self._expansions[entries[token]][0] for token in plain}
        wanted = status == _AMBIGUOUS
        if ambiguous := wanted.nonzero()[0].tolist():
            readings = [self._expansions[entries[token]] for token in ambiguous]
            features = token_features(self._place_hasher, task._replace(wanted=wanted))
            best = best_candidates(
                self._tables["expansion"], features, Candidates.numbered(list(map(len, readings)))
            )
            found.update(zip(ambiguous, map(getitem, readings, best), strict=True))
        return found

    def _respell(self, text: str, tokens: list[list[int]]) -> list[Split]:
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
        """A word that is its piece keeps the piece's spelling. Any other takes the token's case."""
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
