"""Learning a tokenizer from a treebank's text.

Each tenth of the text is described with a dictionary of the other nine, so that the model meets
as many unknown words as it will in new text.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst._batching import batch_by_size
from spacy_mst.features._classes import plain_classes, train_classes
from spacy_mst.features._edits import Editor, lower, train_editor
from spacy_mst.features._ranking import Candidates, train_ranker
from spacy_mst.features._settings import MAX_CLASSES
from spacy_mst.features._tables import Table, drop_features, quantize
from spacy_mst.features._weights import average, zero_weights
from spacy_mst.tokenizer._boundaries import BoundaryFinder, PlaceHasher, Task
from spacy_mst.tokenizer._characters import OTHER, SORT_MASK, Characters, code_points, fold
from spacy_mst.tokenizer._dictionary import LONGEST_ENTRY, Dictionary, entry_costs, make_dictionary
from spacy_mst.tokenizer._model import Counts, Expansion, TokenizerModel
from spacy_mst.tokenizer._multiwords import PieceHasher, token_features
from spacy_mst.tokenizer._patterns import PATTERNS
from spacy_mst.tokenizer._pieces import cut, find_cuts
from spacy_mst.tokenizer._places import (
    CUT,
    OPEN,
    Spans,
    find_settled,
    find_spaces_in_words,
    find_tokens,
    fixed_places,
)
from spacy_mst.tokenizer._templates import TOKENIZER_TEMPLATES
from spacy_mst.tokenizer._tokenizer import Tokenizer, token_task

_BITS = 19
_FOLDS = 10
_EPOCHS = 8
_DROPOUT = 0.2
_MAX_STEP = 1.0
_BATCH_PLACES = 50_000
# A treebank overrules a pattern by cutting most of its matches, and at least so many.
_LEAST_EVIDENCE = 10


class GoldText(NamedTuple):
    text: str
    tokens: Spans
    multiwords: dict[int, tuple[str, ...]]  # the forms of their words, by token
    tags: list[list[int]]  # of each token's words: any number for each part of speech


@dataclass
class _Text:
    """A gold text by folded characters."""

    text: str
    fold: int
    characters: Characters
    tokens: Spans
    token_starts: Bools  # of each place
    word_starts: Bools
    spellings: list[str]  # of each token
    expansions: dict[int, Expansion]  # by token
    tags: list[list[int]]


def train_tokenizer(
    gold: Sequence[GoldText], learn_tokens: bool, random: np.random.Generator
) -> Tokenizer:
    """Without `learn_tokens`, only the words inside given tokens are learned."""
    bits = _BITS
    ends = np.cumsum([len(each.text) for each in gold])
    texts = [
        _read(each, (end - 1) * _FOLDS // ends[-1]) for each, end in zip(gold, ends, strict=True)
    ]
    patterns = [name for name in PATTERNS if not _contradicted(name, texts)]
    spaces = 0
    for text in texts:
        spaces |= find_spaces_in_words(text.characters.kinds, text.token_starts)
    symbols = _symbols(texts)
    tokens, token_dictionaries = _count(texts, _tokens)
    expansions = _known_expansions(texts)
    tables, words, editor = {}, Counts([], *np.zeros((2, 0), np.int64)), None
    settled: dict[str, list[int]] = {"token": [], "word": []}
    if learn_tokens:
        examples = []
        for text in texts:
            states = fixed_places(text.text, text.characters, patterns)
            task = token_task(
                text.characters, states, code_points(symbols), spaces, token_dictionaries[text.fold]
            )
            examples.append((task, text.token_starts))
        settled["token"], tables["token"] = _train_cuts("token", examples, bits, random)
    if expansions:
        words, dictionaries = _count(texts, _pieces)
        tasks = [_word_task(text, patterns, dictionaries[text.fold]) for text in texts]
        examples = [(task, text.word_starts) for task, text in zip(tasks, texts, strict=True)]
        settled["word"], tables["word"] = _train_cuts("word", examples, bits, random)
        tables["expansion"] = _train_expansions(texts, tasks, expansions, bits, random)
        if any(expansion.forms for text in texts for expansion in text.expansions.values()):
            editor, tables["respell"] = _train_respelling(texts, bits, random)
    model = TokenizerModel(
        TOKENIZER_TEMPLATES,
        bits,
        patterns,
        symbols,
        spaces,
        settled,
        tokens,
        words,
        expansions,
        editor,
    )
    return Tokenizer(model, tables)


def _read(gold: GoldText, fold_number: int) -> _Text:
    characters = fold(gold.text)
    tokens = Spans(*map(characters.offsets.searchsorted, gold.tokens))
    spelled = characters.spelled()
    spellings = [spelled[a:b] for a, b in zip(*(x.tolist() for x in tokens), strict=True)]
    token_starts = np.zeros(len(spelled) + 1, bool)
    token_starts[tokens.starts] = True
    word_starts, expansions = np.zeros_like(token_starts), {}
    for token, forms in gold.multiwords.items():
        folded = tuple(fold(form).spelled() for form in forms)
        if cuts := find_cuts(spellings[token], folded):
            is_spelled = "".join(folded) == spellings[token]
            expansions[token] = Expansion(cuts, () if is_spelled else tuple(map(lower, forms)))
            word_starts[tokens.starts[token] + np.array(cuts)] = True
    return _Text(
        gold.text,
        fold_number,
        characters,
        tokens,
        token_starts,
        word_starts,
        spellings,
        expansions,
        gold.tags,
    )


def _contradicted(pattern: str, texts: Sequence[_Text]) -> bool:
    is_cut = []
    for text in texts:
        for span in PATTERNS[pattern](text.text):
            start, end = text.characters.offsets.searchsorted(span)
            is_cut.append(bool(text.token_starts[start + 1 : end].any()))
    return sum(is_cut) >= max(_LEAST_EVIDENCE, len(is_cut) / 2)


def _symbols(texts: Sequence[_Text]) -> str:
    counts: Counter[int] = Counter()
    for codes, kinds, _ in (text.characters for text in texts):
        counts.update(codes[kinds & SORT_MASK == OTHER].tolist())
    return "".join(chr(code) for code, _ in counts.most_common())


def _word_task(text: _Text, patterns: list[str], dictionary: Dictionary) -> Task:
    _, kinds, offsets = text.characters
    states = fixed_places(text.text, text.characters, patterns)
    states[states == CUT], states[text.token_starts] = OPEN, CUT
    find_tokens(kinds, offsets, states)
    return Task(
        text.characters, states, text.tokens, np.ones(len(text.spellings), bool), dictionary
    )


def _tokens(text: _Text) -> Iterator[tuple[str, int]]:
    return ((token, tags[-1]) for token, tags in zip(text.spellings, text.tags, strict=True))


def _pieces(text: _Text) -> Iterator[tuple[str, int]]:
    for token, (spelling, tags) in enumerate(zip(text.spellings, text.tags, strict=True)):
        expansion = text.expansions.get(token)
        yield from zip(
            cut(spelling, expansion.cuts) if expansion else [spelling], tags, strict=False
        )


def _count(
    texts: Sequence[_Text], tagged_entries: Callable[[_Text], Iterator[tuple[str, int]]]
) -> tuple[Counts, list[Dictionary]]:
    """Return the counts in all texts, and for each fold a dictionary of the other folds."""
    uses = Counter((*pair, text.fold) for text in texts for pair in tagged_entries(text))
    entries = sorted({entry for entry, _, _ in uses if 0 < len(entry) <= LONGEST_ENTRY})
    numbers = {entry: number for number, entry in enumerate(entries)}
    tags = {tag: number for number, tag in enumerate(sorted({tag for _, tag, _ in uses}))}
    by_fold = np.zeros((_FOLDS, len(entries), len(tags) or 1), np.int32)
    for (entry, tag, fold_number), count in uses.items():
        if entry in numbers:
            by_fold[fold_number, numbers[entry], tags[tag]] = count
    total = by_fold.sum(axis=0)
    counts = Counts(entries, total.sum(axis=1), total.argmax(axis=1) + 1)
    slots, others = make_dictionary(*counts).slots, (total - own for own in by_fold)
    return counts, [
        Dictionary(slots, entry_costs(rest.sum(axis=1)), rest.argmax(axis=1) + 1) for rest in others
    ]


def _known_expansions(texts: Sequence[_Text]) -> dict[str, list[Expansion]]:
    multiwords = {text.spellings[token] for text in texts for token in text.expansions}
    seen: Mapping[str, Counter[Expansion]] = defaultdict(Counter)
    for text in texts:
        for token, spelling in enumerate(text.spellings):
            if spelling in multiwords:
                seen[spelling][text.expansions.get(token, Expansion())] += 1
    return {token: [each for each, _ in counts.most_common()] for token, counts in seen.items()}


def _train_cuts(
    group: str, examples: Sequence[tuple[Task, Bools]], bits: int, random: np.random.Generator
) -> tuple[list[int], Table]:
    """Learn from tasks and their gold cuts. Return the settled contexts and the weights."""

    def make_finder(settled: list[int]) -> tuple[BoundaryFinder, list[tuple[Ints, Hashes, Ints]]]:
        finder = BoundaryFinder(group, TOKENIZER_TEMPLATES[group], bits, settled)
        return finder, [finder.open_places(task) for task, _ in examples]

    _, found = make_finder([])
    settled = find_settled(
        np.concatenate([contexts for _, contexts, _ in found]),
        np.concatenate([cuts[f[0]] for (_, cuts), f in zip(examples, found, strict=True)]),
    )
    finder, found = make_finder(settled)
    items = [(task, f[0], cuts[f[0]]) for (task, cuts), f in zip(examples, found, strict=True)]
    weights = zero_weights(bits)
    for _ in range(_EPOCHS):
        shuffled = (items[i] for i in random.permutation(len(items)))
        for batch in batch_by_size(shuffled, _BATCH_PLACES, lambda item: len(item[1])):
            # Kept for all epochs, the features would be 200 times the size of the text.
            features = np.concatenate(
                [finder.features(finder.describe(t), at) for t, at, _ in batch]
            )
            order = random.permutation(len(features))
            gold = np.concatenate([cuts for _, _, cuts in batch], dtype=np.int32)[order]
            features = drop_features(features[order], _DROPOUT, random)
            train_classes(weights, features, gold, plain_classes(2), _MAX_STEP)
    # The two classes' weights lie side by side, and only their difference decides.
    difference = np.diff(average(weights), append=np.float32(0))
    difference[:MAX_CLASSES] = 0
    return settled, quantize(difference)


def _train_expansions(
    texts: Sequence[_Text],
    tasks: Sequence[Task],
    known: Mapping[str, list[Expansion]],
    bits: int,
    random: np.random.Generator,
) -> Table:
    hasher = PlaceHasher("expansion", TOKENIZER_TEMPLATES["expansion"], bits)
    features, readings, right = [], [], []
    for text, task in zip(texts, tasks, strict=True):
        wanted = np.array([len(known.get(spelling, ())) > 1 for spelling in text.spellings])
        features.append(token_features(hasher, task._replace(wanted=wanted)))
        for token in wanted.nonzero()[0].tolist():
            readings.append(known[text.spellings[token]])
            right += [each == text.expansions.get(token, Expansion()) for each in readings[-1]]
    candidates = Candidates.numbered(list(map(len, readings)))
    return train_ranker(np.concatenate(features), candidates, np.array(right, bool), bits, random)


def _train_respelling(
    texts: Sequence[_Text], bits: int, random: np.random.Generator
) -> tuple[Editor, Table]:
    """Each token counts once, since rare ones are most like the unknown ones."""
    seen = {
        (tuple(cut(text.spellings[token], expansion.cuts)), expansion.forms): None
        for text in texts
        for token, expansion in text.expansions.items()
    }
    tokens = [(pieces, forms or pieces) for pieces, forms in seen]
    hasher = PieceHasher(TOKENIZER_TEMPLATES["respell"], bits)
    features, pieces, groups = hasher([pieces for pieces, _ in tokens])
    targets = [form for _, forms in tokens for form in forms]
    return train_editor(features, pieces, groups, targets, bits, random)
