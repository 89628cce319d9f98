"""The evidence for other heads, labels and UPOS: a pipeline's scores and its treebank's counts."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._arrays import Floats, Ints
from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_misuse
from spacy_mst.evaluate._suspicion import Candidates, class_candidates
from spacy_mst.formats._docs import first_words, make_reference
from spacy_mst.formats._sentence import DEPREL, FORM, HEAD, LEMMA, NO_HEAD, UPOS, Sentence
from spacy_mst.formats._tags import decode_tags
from spacy_mst.parse._loading import find_mst_tagger
from spacy_mst.parse._steps import run_components
from spacy_mst.parser._review import Review
from spacy_mst.parser._segmenter import MAX_DECODED_WORDS
from spacy_mst.pipeline.parser_internals._trained import TrainedParser

_BATCH_WORDS = 2000
# These cells say nothing, or only repeat what HEAD says.
_NO_CLASSES = {"", "_", "root", "ROOT"}

# What a word's class is counted by, given its sentence and its index.
Context = Callable[[Sentence, int], Hashable]


def _arc_context(sentence: Sentence, word: int) -> Hashable:
    row = sentence.words[word]
    if row[HEAD] in ("_", "0"):
        return None
    head = int(row[HEAD]) - 1
    return row[UPOS], sentence.words[head][UPOS], head < word


def _form_context(sentence: Sentence, word: int) -> Hashable:
    return sentence.words[word][FORM].lower(), sentence.words[word][UPOS]


def _label_context(sentence: Sentence, word: int) -> Hashable:
    return sentence.words[word][DEPREL]


_CONTEXTS: dict[int, list[Context]] = {
    DEPREL: [_arc_context, _form_context],
    UPOS: [_label_context],
}


def can_review(parser: TrainedParser, sentence: Sentence) -> bool:
    """Return whether a sentence has all its heads, in a tree that the parser can score."""
    # The parser passes over a word that is invisible, and so has no arcs for it.
    is_visible = all(parser.spelling(row[FORM]).strip() for row in sentence.words)
    return is_visible and NO_HEAD not in sentence.heads() and len(sentence) <= MAX_DECODED_WORDS


def gather_evidence(
    nlp: Language,
    parser: TrainedParser,
    sentences: Sequence[Sentence],
    predictions: Sequence[Sentence],
    training: Sequence[Sentence],
) -> dict[str, Candidates]:
    """Return the candidates for HEAD, DEPREL and UPOS. Words are numbered through all sentences.

    The pipeline learned from `training`. It is quickest on sentences that are sorted by length.
    """
    tagger = find_mst_tagger(nlp)
    reviews, upos_scores, n_words = [], [], 0
    for batch in batch_by_size(map(_with_all_tags, sentences, predictions), _BATCH_WORDS, len):
        docs = _encode(nlp, batch)
        heads, labels = map(np.concatenate, zip(*map(Sentence.tree, batch), strict=True))
        with report_misuse():
            review = parser.review(docs, heads, labels)
        reviews.append(review._replace(deps=review.deps + n_words))
        n_words += sum(map(len, batch))
        if tagger is not None:
            tags = (label.split("\t") for label in tagger.labels)
            upos = [decode_tags(pos, feats)[0] for pos, _, feats in tags]
            upos_scores.append(_best_by_name(tagger.score_tags(docs), upos))

    review = Review(*map(np.concatenate, zip(*reviews, strict=True)))
    label_scores = _best_by_name(review.label_scores, parser.state.labels)
    columns = {
        "HEAD": _head_candidates(sentences, review),
        "DEPREL": _class_candidates(DEPREL, sentences, label_scores, training),
    }
    if upos_scores:
        joined = {
            name: np.concatenate([own[name] for own in upos_scores]) for name in upos_scores[0]
        }
        columns["UPOS"] = _class_candidates(UPOS, sentences, joined, training)
    return columns


def _with_all_tags(sentence: Sentence, predicted: Sentence) -> Sentence:
    """Return a copy of a sentence in which the columns that it lacks are predicted."""
    lacking = [column for column in range(LEMMA, HEAD) if not sentence.has_column(column)]
    words = [
        [guess[column] if column in lacking else cell for column, cell in enumerate(row)]
        for row, guess in zip(sentence.words, predicted.words, strict=True)
    ]
    return replace(sentence, words=words)


def _encode(nlp: Language, sentences: Sequence[Sentence]) -> list[Doc]:
    """Return a Doc for each sentence, with its annotation and the vectors of any encoder."""
    encoders = [name for name in nlp.pipe_names if "doc.tensor" in nlp.get_pipe_meta(name).assigns]
    docs = [make_reference(nlp.vocab, [sentence], Counter()) for sentence in sentences]
    return run_components(nlp, encoders, docs)


def _best_by_name(scores: Floats, names: Sequence[str]) -> dict[str, Floats]:
    """Return each word's score for each class: the best of the columns that have its name."""
    return {
        name: scores[:, [own == name for own in names]].max(axis=1)
        for name in sorted(set(names) - _NO_CLASSES)
    }


def _head_candidates(sentences: Sequence[Sentence], review: Review) -> Candidates:
    """Return the reviewed heads, but none for a root. A slip may give any word of the sentence."""
    annotated = np.concatenate([sentence.heads() for sentence in sentences])[review.deps]
    lengths = np.array(list(map(len, sentences)))
    candidates = Candidates(
        review.deps,
        review.heads.astype(str),
        review.heads == annotated,
        review.is_far_behind,
        np.column_stack((review.tree_gains, review.label_gains)),
        1 / lengths.repeat(lengths)[review.deps],
    )
    return Candidates(*(field[annotated != 0] for field in candidates))


def _class_candidates(
    column: int,
    sentences: Sequence[Sentence],
    scores: dict[str, Floats],
    training: Sequence[Sentence],
) -> Candidates:
    """Return the candidates for DEPREL or UPOS, given the pipeline's scores for its classes."""
    places = list(_annotated(column, sentences))
    starts = first_words(sentences)
    words = np.array([starts[number] + word for number, word in places], int)
    annotated = [sentences[number].words[word][column] for number, word in places]
    classes = sorted({*scores, *annotated})
    # A class that training lacked, such as a misspelled one, scores as low as any.
    lowest = np.min(list(scores.values()) or np.zeros((1, sum(map(len, sentences)))), axis=0)
    evidence = [np.array([scores.get(name, lowest)[words] for name in classes]).T]
    for context in _CONTEXTS[column]:
        contexts = [context(sentences[number], word) for number, word in places]
        evidence.append(_log_shares(column, context, training, contexts, classes))
    return class_candidates(words, annotated, classes, evidence)


def _annotated(column: int, sentences: Sequence[Sentence]) -> Iterator[tuple[int, int]]:
    """Yield the sentence and the word of each cell that has a class. A root has no label."""
    for number, sentence in enumerate(sentences):
        for word, row in enumerate(sentence.words):
            if row[column] not in _NO_CLASSES and (column, row[HEAD]) != (DEPREL, "0"):
                yield number, word


def _log_shares(
    column: int,
    context: Context,
    training: Sequence[Sentence],
    contexts: Sequence[Hashable],
    classes: Sequence[str],
) -> Floats:
    """Return the log of each class's smoothed share in training, in each of the contexts."""
    ids = {name: i for i, name in enumerate(classes)}
    counts: dict[Hashable, Ints] = defaultdict(lambda: np.zeros(len(classes), int))
    for number, word in _annotated(column, training):
        if (name := training[number].words[word][column]) in ids:
            counts[context(training[number], word)][ids[name]] += 1
    overall = sum(counts.values(), np.full(len(classes), 0.5))
    own = np.array([counts[each] for each in contexts]).reshape(len(contexts), len(classes))
    return np.log((own + overall / overall.sum()) / (own.sum(axis=1, keepdims=True) + 1))
