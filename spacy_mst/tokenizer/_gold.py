"""A treebank's text, and all that the tokenizer takes from it by counting."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst.linear._edits import lower
from spacy_mst.text._spelling import AS_WRITTEN, Spelling
from spacy_mst.tokenizer._characters import CLASS_MASK, MARK_CHAR, SYMBOL_CHAR, fold
from spacy_mst.tokenizer._dictionary import (
    MAX_ENTRY_CHARS,
    Dictionary,
    entry_costs,
    make_dictionary,
)
from spacy_mst.tokenizer._model import Counts, Expansion
from spacy_mst.tokenizer._patterns import PATTERNS, is_upheld
from spacy_mst.tokenizer._pieces import cut, find_cuts
from spacy_mst.tokenizer._places import Spans, find_matches
from spacy_mst.tokenizer._texts import Texts

_DICTIONARY_FOLDS = 10
# A rarer reading of a token is most likely a misspelling, as "your" for "you're" is.
_RARE_SHARE = 0.05


class GoldText(NamedTuple):
    """A training text with its gold tokens."""

    text: str
    tokens: Spans
    multiwords: dict[int, tuple[str, ...]]  # the forms of their words, by token
    tags: list[list[int]]  # of each token's words: any number for each part of speech


class FoldedText:
    """A gold text with its tokens and words as places among its folded characters."""

    def __init__(self, gold: GoldText, fold_number: int, spelling: Spelling) -> None:
        self.fold, self._tags = fold_number, gold.tags
        self.texts = Texts.of([gold.text], spelling)
        (self.plain,), self.characters = self.texts.plains, fold(self.texts, final_space=True)
        self.tokens = starts, ends = Spans(*map(self.characters.offsets.searchsorted, gold.tokens))
        spelled = self.characters.spelled()
        self.spellings = [spelled[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
        # Whether a token starts at each place, and whether a later word of a token does.
        self.token_starts, self.word_starts = np.zeros((2, len(spelled) + 1), bool)
        self.token_starts[starts] = True
        self.expansions: dict[int, Expansion] = {}  # by token
        for token, forms in gold.multiwords.items():
            expansion = _find_expansion(self.spellings[token], list(map(spelling, forms)))
            if expansion.cuts:
                self.expansions[token] = expansion
                self.word_starts[starts[token] + np.array(expansion.cuts)] = True

    def plain_starts(self) -> set[int]:
        """Return the offsets in the plain text at which tokens start."""
        starts, sources = self.characters.offsets[self.tokens.starts], self.plain.sources
        return set((starts if sources is None else sources.searchsorted(starts)).tolist())

    def cuts_syllables(self) -> bool:
        """Return whether a word begins at a combining mark, as it can at a vowel sign in Tamil."""
        is_mark = self.characters.kinds & CLASS_MASK == MARK_CHAR
        return bool((is_mark & self.word_starts[:-1]).any())

    def tagged_tokens(self) -> Iterator[tuple[str, int]]:
        return ((token, tags[-1]) for token, tags in zip(self.spellings, self._tags, strict=True))

    def tagged_pieces(self) -> Iterator[tuple[str, int]]:
        for token, (spelling, tags) in enumerate(zip(self.spellings, self._tags, strict=True)):
            expansion = self.expansions.get(token)
            pieces = cut(spelling, expansion.cuts) if expansion else [spelling]
            yield from zip(pieces, tags, strict=False)


def _find_expansion(spelling: str, forms: Sequence[str]) -> Expansion:
    """Describe a multiword token by its cuts, and by the words that differ from their pieces."""
    folded = tuple(fold(Texts.of([form], AS_WRITTEN)).spelled() for form in forms)
    cuts = find_cuts(spelling, folded)
    # All digits are 0 here, so a word with one can only be taken from its piece.
    changed = tuple(
        "" if word == piece or ("0" in word and piece) else lower(form).strip()
        for form, word, piece in zip(forms, folded, cut(spelling, cuts), strict=False)
    )
    return Expansion(cuts, changed if any(changed) else ())


def into_folds(gold: Sequence[GoldText], spelling: Spelling) -> list[FoldedText]:
    """Prepare the texts, and assign each to one of the cross-validation folds.

    Folds are long runs of the corpus, so that a held-out text is as new as a real one.
    """
    ends = np.cumsum([len(each.text) for each in gold])
    folds = ((end - 1) * _DICTIONARY_FOLDS // ends[-1] for end in ends)
    return [FoldedText(text, number, spelling) for text, number in zip(gold, folds, strict=True)]


def upheld_patterns(texts: Sequence[FoldedText]) -> list[str]:
    """Return the patterns whose matches the treebank mostly leaves whole."""
    is_cut: dict[str, list[bool]] = {name: [] for name in PATTERNS}
    for text in texts:
        for name, edges in find_matches(text.texts, text.characters, PATTERNS):
            for start, end in edges.reshape(-1, 2).tolist():
                is_cut[name].append(bool(text.token_starts[start + 1 : end].any()))
    return [name for name, cuts in is_cut.items() if is_upheld(cuts)]


def seen_symbols(texts: Sequence[FoldedText]) -> str:
    """Return the punctuation marks and symbols of the texts, the commonest first."""
    counts: Counter[int] = Counter()
    for codes, kinds, _ in (text.characters for text in texts):
        counts.update(codes[kinds & CLASS_MASK == SYMBOL_CHAR].tolist())
    return "".join(chr(code) for code, _ in counts.most_common())


def count_entries(
    texts: Sequence[FoldedText], tagged: Callable[[FoldedText], Iterator[tuple[str, int]]]
) -> tuple[Counts, list[Dictionary]]:
    """Return the counts in all texts, and for each fold a dictionary of the other folds."""
    uses = Counter((*pair, text.fold) for text in texts for pair in tagged(text))
    entries = sorted({entry for entry, _, _ in uses if 0 < len(entry) <= MAX_ENTRY_CHARS})
    numbers = {entry: number for number, entry in enumerate(entries)}
    tags = {tag: number for number, tag in enumerate(sorted({tag for _, tag, _ in uses}))}
    by_fold = np.zeros((_DICTIONARY_FOLDS, len(entries), len(tags) or 1), np.int32)
    for (entry, tag, fold_number), count in uses.items():
        if entry in numbers:
            by_fold[fold_number, numbers[entry], tags[tag]] = count
    total = by_fold.sum(axis=0)
    counts = Counts(entries, total.sum(axis=1), total.argmax(axis=1) + 1)
    slots, others = make_dictionary(*counts).slots, (total - own for own in by_fold)
    return counts, [
        Dictionary(slots, entry_costs(rest.sum(axis=1)), rest.argmax(axis=1) + 1) for rest in others
    ]


def known_expansions(texts: Sequence[FoldedText]) -> dict[str, list[Expansion]]:
    """Return the readings of each token that is ever a multiword token, without the rare ones."""
    multiwords = {text.spellings[token] for text in texts for token in text.expansions}
    seen: Mapping[str, Counter[Expansion]] = defaultdict(Counter)
    for text in texts:
        for token, spelling in enumerate(text.spellings):
            if spelling in multiwords:
                seen[spelling][text.expansions.get(token, Expansion())] += 1
    common = {
        token: [each for each, n in counts.most_common() if n >= _RARE_SHARE * counts.total()]
        for token, counts in sorted(seen.items())
    }
    return {token: some for token, some in common.items() if any(each.cuts for each in some)}
