"""From listed lemmas to the candidates and the evidence that the editor weighs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import filterfalse

import numpy as np

from spacy_mst.lemmatizer._listed import ListedLemma, ListedLemmas, lemmas_for
from spacy_mst.linear._edits import Evidence, find_edit, lower

# The kinds of proposal: a lemma listed with another UPOS or with the word's, or one converted.
_OTHER_UPOS, _SAME_UPOS, _FIRST_CONVERSION = 1, 2, 3
_MAX_CONVERSIONS, _MIN_LEMMAS = 24, 2


class Proposer:
    """Proposes a word's listed lemmas, both as they are and converted to the treebank's style.

    A conversion is an edit that often leads from a listed lemma to the treebank's, such as
    Hungarian "megad" to "meg+ad". Saved weights depend on their order.
    """

    def __init__(self, listed: ListedLemmas, known: Iterable[ListedLemma]) -> None:
        """`known` has the treebank's words, with their UPOS and lemmas."""
        self._listed = listed
        words = sorted({(lower(form), upos, lower(lemma)) for form, upos, lemma in known})
        self._letters = set().union(*(lemma for _, _, lemma in words))
        pairs: set[tuple[str, str, str]] = set()
        for (_, upos, lemma), entries in zip(
            words, listed.find([w[0] for w in words]), strict=True
        ):
            theirs = {lower(entry[2]) for entry in entries}
            pairs.update((upos, other, lemma) for other in theirs if lemma not in theirs)
        counts = Counter((upos, find_edit(other, lemma)) for upos, other, lemma in sorted(pairs))
        common = counts.most_common(_MAX_CONVERSIONS)
        self._conversions: dict[str, list] = {}  # by UPOS, each with its kind
        for kind, ((upos, edit), count) in enumerate(common, _FIRST_CONVERSION):
            if count >= _MIN_LEMMAS:
                self._conversions.setdefault(upos, []).append((kind, edit))

    def __call__(self, forms: Sequence[str], upos: Sequence[str]) -> Evidence:
        """Return the evidence on some lower-cased forms."""
        proposals = [
            self._propose(form, entries, own) if entries else {}
            for form, entries, own in zip(forms, self._listed.find(forms), upos, strict=True)
        ]
        return Evidence(proposals, self._listed.has_lemmas)

    def overrule(self, forms: Sequence[str], upos: Sequence[str], guesses: list[str]) -> list[str]:
        """Return the guessed lemmas of some lower-cased forms, or listed ones where those hold."""
        binding = np.flatnonzero(self._listed.is_binding(forms)).tolist()
        lemmas = guesses.copy()
        for i, entries in zip(binding, self._listed.find([forms[i] for i in binding]), strict=True):
            listed = lemmas_for(entries, upos[i])
            if listed and guesses[i] not in listed:
                lemmas[i] = max(listed, key=lambda lemma: lower(lemma) == lower(guesses[i]))
        return lemmas

    def _propose(self, form: str, entries: list[ListedLemma], upos: str) -> dict[str, int]:
        kinds: dict[str, int] = {}
        for _, own, listed in entries:
            lemma = lower(listed)
            kinds[lemma] = _SAME_UPOS if own == upos else kinds.get(lemma, _OTHER_UPOS)
        for lemma in list(kinds):
            for kind, edit in self._conversions.get(upos, ()):
                if lemma.startswith(edit.old_prefix) and lemma.endswith(edit.old_suffix):
                    kinds.setdefault(edit.apply(lemma) or lemma, kind)
        # A sign that none of the treebank's lemmas has, as in "bank#2", is of another style.
        # Few lemmas have one, so a quick test comes before building any set.
        for lemma in list(filterfalse(self._letters.issuperset, kinds)):
            if set(lemma) - self._letters - set(form):
                del kinds[lemma]
        return kinds
