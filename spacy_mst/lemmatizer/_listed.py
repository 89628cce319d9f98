"""Lemmas from outside the treebank, whose conventions may differ. Most are only evidence."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints
from spacy_mst.linear._edits import lower
from spacy_mst.linear._hash_arrays import find_spans, index_hashes
from spacy_mst.text._words import hash_text

# A form in plain spelling, its UPOS and its lemma.
ListedLemma = tuple[str, str, str]

_ARRAYS = "listed_forms", "listed_edges", "listed_text", "listed_lemmas", "listed_binding"
_ERRORS = "surrogatepass"


class ListedLemmas:
    """Entries by the hash of their lower-cased form, in one block of bytes that loads at once."""

    def __init__(
        self, forms: Hashes, edges: Hashes, text: Array, lemmas: Hashes, binding: Hashes
    ) -> None:
        """Entry i is `text[edges[i]:edges[i + 1]]`. `lemmas` hashes lemmas with their UPOS.

        `binding` has the sorted hashes of the forms whose entries hold, and are no mere evidence.
        """
        if edges.shape != (len(forms) + 1,) or edges[-1] != len(text) or not len(lemmas):
            raise ValueError("its word list is not whole")
        self._forms, self._edges, self._text, self._lemmas = forms, edges, text, lemmas
        self._form_index, self._lemma_index = index_hashes(forms), index_hashes(lemmas)
        self._binding, self._binding_index = binding, index_hashes(binding)

    @classmethod
    def of(
        cls, entries: Iterable[ListedLemma], binding: Iterable[int] = ()
    ) -> "ListedLemmas | None":
        """Index some entries. Return None if there are none."""
        distinct, lemmas = set(), set()
        for form, upos, lemma in entries:
            if lemma and "\t" not in form + upos:
                distinct.add(f"{lower(form)}\t{upos}\t{lemma}")
                lemmas.add(_lemma_key(lower(lemma), upos))
        if not distinct:
            return None
        lines = sorted(distinct)
        forms = np.array([hash_text(line.partition("\t")[0]) for line in lines], np.uint32)
        order = forms.argsort(kind="stable")
        encoded = [lines[i].encode("utf-8", _ERRORS) for i in order.tolist()]
        edges = np.cumsum([0, *map(len, encoded)], dtype=np.uint32)
        text = np.frombuffer(b"".join(encoded), np.uint8)
        lemma_keys, binding_keys = (np.array(sorted(own), np.uint32) for own in (lemmas, binding))
        return cls(forms[order], edges, text, lemma_keys, binding_keys)

    def binding_except(self, forms: Iterable[str]) -> "ListedLemmas":
        """Return the same entries, of which all hold but those of these lower-cased forms."""
        binding = np.setdiff1d(self._forms, np.fromiter(map(hash_text, forms), np.uint32))
        return ListedLemmas(self._forms, self._edges, self._text, self._lemmas, binding)

    def with_evidence(self, entries: Sequence[ListedLemma]) -> "ListedLemmas | None":
        """Return these entries with some more, which must not dilute those that hold."""
        is_settled = self.is_binding([lower(form) for form, _, _ in entries])
        added = list(compress(entries, ~is_settled))
        return ListedLemmas.of(chain(self, added), self._binding.tolist()) if added else self

    def __iter__(self) -> Iterator[ListedLemma]:
        return self._entries(np.arange(len(self._forms)))

    def find(self, forms: Sequence[str]) -> list[list[ListedLemma]]:
        """Return the entries of each of some lower-cased forms."""
        keys = np.array(list(map(hash_text, forms)), np.uint32)
        starts, ends = find_spans(*self._form_index, keys).T
        # Every span's entries end to end, and the form that each was found for.
        owners = np.repeat(np.arange(len(forms)), ends - starts)
        numbers = starts[owners] + np.arange(len(owners)) - owners.searchsorted(owners)
        found: list[list[ListedLemma]] = [[] for _ in forms]
        for owner, entry in zip(owners.tolist(), self._entries(numbers), strict=True):
            if entry[0] == forms[owner]:  # Another form can have the same hash.
                found[owner].append(entry)
        return found

    def has_lemmas(self, lemmas: Sequence[str], upos: Sequence[str]) -> Bools:
        """Return whether some form has each of these lower-cased lemmas, with that UPOS."""
        return _is_among(self._lemma_index, map(_lemma_key, lemmas, upos))

    def is_binding(self, forms: Sequence[str]) -> Bools:
        """Return for each lower-cased form whether its entries hold."""
        return _is_among(self._binding_index, map(hash_text, forms))

    def _entries(self, numbers: Ints) -> Iterator[ListedLemma]:
        text, starts, ends = self._text.data, self._edges[numbers], self._edges[numbers + 1]
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            form, upos, lemma = str(text[start:end], "utf-8", _ERRORS).split("\t", 2)
            yield form, upos, lemma

    def to_arrays(self) -> dict[str, Array]:
        arrays = self._forms, self._edges, self._text, self._lemmas, self._binding
        return dict(zip(_ARRAYS, arrays, strict=True))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "ListedLemmas | None":
        if _ARRAYS[0] not in arrays:
            return None
        return cls(*(arrays[name] for name in _ARRAYS))


def lemmas_for(entries: Sequence[ListedLemma], upos: str) -> list[str]:
    """Return the lemmas that a form's entries give with this UPOS, or else with any."""
    same = [lemma for _, own, lemma in entries if own == upos]
    return same or [lemma for _, _, lemma in entries]


def _is_among(index: tuple[Hashes, Ints], keys: Iterable[int]) -> Bools:
    starts, ends = find_spans(*index, np.fromiter(keys, np.uint32)).T
    return starts < ends


def _lemma_key(lemma: str, upos: str) -> int:
    return hash_text(f"{upos}\t{lemma}")
