"""Learning a tokenizer from a treebank's text.

Each tenth of the text is described with a dictionary of the other nine, so that the model meets
as many unknown words as it will in new text.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest
from operator import getitem

import numpy as np

from spacy_mst._arrays import Bools
from spacy_mst._batching import batch_by_size
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._classes import plain_classes, train_classes
from spacy_mst.linear._edits import Editor, train_editor
from spacy_mst.linear._ranking import Candidates, train_ranker
from spacy_mst.linear._tables import Table, drop_features, quantize
from spacy_mst.linear._weights import average, zero_weights
from spacy_mst.text._spelling import Spelling
from spacy_mst.tokenizer._abbreviations import learn_abbreviations
from spacy_mst.tokenizer._boundaries import BoundaryFinder, CutSearch, PlaceHasher
from spacy_mst.tokenizer._characters import code_points
from spacy_mst.tokenizer._dictionary import Dictionary
from spacy_mst.tokenizer._gold import (
    FoldedText,
    GoldText,
    count_entries,
    into_folds,
    known_expansions,
    seen_symbols,
    upheld_patterns,
)
from spacy_mst.tokenizer._model import Expansion, TokenizerModel
from spacy_mst.tokenizer._multiwords import PieceHasher, token_features
from spacy_mst.tokenizer._pieces import cut
from spacy_mst.tokenizer._places import (
    CUT,
    IN_SYLLABLE,
    OPEN,
    find_settled,
    find_spaces_in_words,
    find_tokens,
    fixed_places,
)
from spacy_mst.tokenizer._templates import TOKENIZER_TEMPLATES
from spacy_mst.tokenizer._tokenizer import Segmentation, Tokenizer, token_search

_BITS = 19
_EPOCHS = 8
_DROPOUT = 0.2
_MAX_STEP = 1.0
_BATCH_PLACES = 50_000


def train_tokenizer(
    gold: Sequence[GoldText],
    spelling: Spelling,
    listed: Collection[str],
    learn_tokens: bool,
    random: np.random.Generator,
) -> Tokenizer:
    """Learn tokens and multiword tokens from gold texts.

    `listed` has the language's known abbreviations. Without `learn_tokens`, only the words inside
    given tokens are learned.
    """
    texts = into_folds(gold, spelling)
    patterns, symbols, expansions = (
        upheld_patterns(texts),
        seen_symbols(texts),
        known_expansions(texts),
    )
    tokens, token_dictionaries = count_entries(texts, FoldedText.tagged_tokens)
    words, word_dictionaries = count_entries(texts if expansions else [], FoldedText.tagged_pieces)
    spaces = 0
    for text in texts:
        spaces |= find_spaces_in_words(text.characters.kinds, text.token_starts)
    cuts_syllables = any(map(FoldedText.cuts_syllables, texts))
    tables, editor, abbreviations = {}, None, None
    settled: dict[str, list[int]] = {"token": [], "word": []}
    if learn_tokens:
        searches, codes = [], code_points(symbols)
        for number, text in enumerate(texts):
            states = fixed_places(text.texts, text.characters, patterns)
            dictionary = token_dictionaries[text.fold]
            # Some stops after known words stay open, since there may be too few after new ones.
            settles_stops = number % 4 > 0
            searches.append(
                token_search(text.characters, states, codes, spaces, dictionary, settles_stops)
            )
        cuts = [text.token_starts for text in texts]
        settled["token"], tables["token"] = _train_cuts("token", searches, cuts, random)
        abbreviations = learn_abbreviations(
            ((text.plain.text, text.plain_starts()) for text in texts), listed
        )
    if expansions:
        searches = [
            _word_search(text, patterns, cuts_syllables, word_dictionaries[text.fold])
            for text in texts
        ]
        cuts = [text.word_starts for text in texts]
        settled["word"], tables["word"] = _train_cuts("word", searches, cuts, random)
        tables["expansion"] = _train_expansions(texts, searches, expansions, random)
        if any(expansion.forms for text in texts for expansion in text.expansions.values()):
            editor, tables["respell"] = _train_respelling(texts, random)
    model = TokenizerModel(
        TOKENIZER_TEMPLATES,
        _BITS,
        spelling,
        patterns,
        symbols,
        spaces,
        settled,
        tokens,
        words,
        expansions,
        editor,
        abbreviations,
        settles_stops=True,
        cuts_syllables=cuts_syllables,
    )
    return Tokenizer(model, tables)


def count_errors(found: Segmentation, gold: GoldText) -> int:
    """Count the starts of tokens, and the multiword tokens, that only one of the two has."""
    own = {(gold.tokens.starts.item(token), forms) for token, forms in gold.multiwords.items()}
    splits = {(split.edges[0], tuple(split.forms)) for split in found.multiwords}
    return len(np.setxor1d(found.tokens.starts, gold.tokens.starts)) + len(own ^ splits)


def _word_search(
    text: FoldedText, patterns: list[str], cuts_syllables: bool, dictionary: Dictionary
) -> CutSearch:
    """Set up the search for words in gold tokens, with the states that parsing would have then."""
    states = fixed_places(text.texts, text.characters, patterns)
    states[states == CUT] = OPEN
    cuts = text.tokens.starts.astype(np.int32)
    find_tokens(text.characters.kinds, text.characters.offsets, states, cuts)
    if cuts_syllables:
        states[states == IN_SYLLABLE] = OPEN
    wanted = np.ones(len(text.spellings), bool)
    return CutSearch(text.characters, states, text.tokens, wanted, dictionary)


def _train_cuts(
    group: str, searches: Sequence[CutSearch], cuts: Sequence[Bools], random: np.random.Generator
) -> tuple[list[int], Table]:
    """Learn where to cut, from gold cuts. Return the settled contexts and the weights."""
    finder = BoundaryFinder(group, TOKENIZER_TEMPLATES[group], _BITS, [])
    places, contexts, _ = zip(*map(finder.open_places, searches), strict=True)
    settled = find_settled(
        np.concatenate(contexts), np.concatenate(list(map(getitem, cuts, places)))
    )
    finder = BoundaryFinder(group, TOKENIZER_TEMPLATES[group], _BITS, settled)
    places, _, _ = zip(*map(finder.open_places, searches), strict=True)
    items = list(zip(searches, places, map(getitem, cuts, places), strict=True))
    weights = zero_weights(_BITS)
    for _ in range(_EPOCHS):
        shuffled = (items[i] for i in random.permutation(len(items)))
        for batch in batch_by_size(shuffled, _BATCH_PLACES, lambda item: len(item[1])):
            # Kept for all epochs, the features would be 200 times the size of the text.
            features = np.concatenate(
                [finder.features(finder.describe(t), at) for t, at, _ in batch]
            )
            order = random.permutation(len(features))
            gold = np.concatenate([is_cut for _, _, is_cut in batch], dtype=np.int32)[order]
            features = drop_features(features[order], _DROPOUT, random)
            train_classes(weights, features, gold, plain_classes(2), _MAX_STEP)
    # The two classes' weights lie side by side, and only their difference decides.
    difference = np.diff(average(weights), append=np.float32(0))
    difference[:MAX_CLASSES] = 0
    return settled, quantize(difference)


def _train_expansions(
    texts: Sequence[FoldedText],
    searches: Sequence[CutSearch],
    known: Mapping[str, list[Expansion]],
    random: np.random.Generator,
) -> Table:
    """Learn to choose among the readings of the known tokens that have several."""
    hasher = PlaceHasher("expansion", TOKENIZER_TEMPLATES["expansion"], _BITS)
    features, readings, right = [], [], []
    for text, search in zip(texts, searches, strict=True):
        wanted = np.array([len(known.get(spelling, ())) > 1 for spelling in text.spellings])
        features.append(token_features(hasher, search._replace(wanted=wanted)))
        for token in wanted.nonzero()[0].tolist():
            readings.append(known[text.spellings[token]])
            right += [each == text.expansions.get(token, Expansion()) for each in readings[-1]]
    candidates = Candidates.numbered(list(map(len, readings)))
    return train_ranker(np.concatenate(features), candidates, np.array(right, bool), _BITS, random)


def _train_respelling(
    texts: Sequence[FoldedText], random: np.random.Generator
) -> tuple[Editor, Table]:
    """Learn the edits that turn pieces of tokens into words.

    Each token counts once, since rare ones are most like the unknown ones.
    """
    seen = sorted(
        {
            (tuple(cut(text.spellings[token], expansion.cuts)), expansion.forms)
            for text in texts
            for token, expansion in text.expansions.items()
        }
    )
    tokens = [pieces for pieces, _ in seen]
    hasher = PieceHasher(TOKENIZER_TEMPLATES["respell"], _BITS)
    features, pieces, groups = hasher(tokens)
    targets = [
        form or piece for pieces, forms in seen for piece, form in zip_longest(pieces, forms)
    ]
    return train_editor(features, pieces, groups, targets, _BITS, random)
