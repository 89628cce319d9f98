"""`spacy mst evaluate`: scoring a pipeline, or its output, against a treebank."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, zip_longest
from operator import itemgetter
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.util import minibatch

from spacy_mst.corpus.files._errors import InputError, quote
from spacy_mst.corpus.files._lines import STANDARD_STREAM, source_name
from spacy_mst.corpus.formats._input import read_treebank
from spacy_mst.corpus.formats._sentence import FORM, HEAD, MISC, Sentence, new_row
from spacy_mst.corpus.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.evaluate._comparison import Comparison, without_spaces
from spacy_mst.jobs._annotating import Annotator
from spacy_mst.jobs._loading import has_tagger, load_pipeline, parser_name

_SENTENCES_PER_COMPARISON = 200
_ROWS = {
    "Tokens": "token_f",
    "Sentences": "sents_f",
    "Words": "words_f",
    "UPOS": "pos_acc",
    "XPOS": "tag_acc",
    "UFeats": "morph_acc",
    "Lemmas": "lemma_acc",
    "UAS": "dep_uas",
    "LAS": "dep_las",
    "CLAS": "dep_clas",
    "MLAS": "dep_mlas",
    "BLEX": "dep_blex",
    "ELAS": "dep_elas",
    "EULAS": "dep_eulas",
    "Complete trees": "dep_complete",
    "Arc precision": "arc_p",
    "Arc recall": "arc_r",
    "Arc F": "arc_f",
    "Extra arc precision": "extra_arc_p",
    "Extra arc recall": "extra_arc_r",
    "Extra arc F": "extra_arc_f",
}


def evaluate_pipeline(
    model: Language | str | Path,
    gold: str | Path,
    *,
    given_tags: bool | None = None,
    raw_text: bool = False,
    punctuation: bool = True,
    encoding: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Score a pipeline or its output against a treebank, as `spacy mst evaluate` does.

    Each score is from 0 to 1, or None where nothing can be compared. A fault in the input raises
    a ValueError.

    model: A loaded pipeline, a pipeline's folder or package name, or a file of predictions.
    gold: A treebank's file, or a folder of them.
    given_tags: Give the pipeline the file's tags and lemmas. The default: if it has no tagger.
    raw_text: Give it the text, in the file's own paragraphs, and not the words and sentences.
    punctuation: Count the arcs to punctuation.
    encoding: The encoding of files that are neither UTF-8 nor UTF-16.
    overrides: Settings to load the pipeline with, such as {"components.mst_parser.beam": 16}.
    """
    check_options_suit(model, given_tags, overrides)
    if isinstance(model, Language):
        nlp = model
        parser_name(nlp)  # Refuses a pipeline with no parser.
    elif _is_parsed_file(model):
        return _evaluate_file(
            Path(model), Path(gold), raw_text=raw_text, punctuation=punctuation, encoding=encoding
        )
    else:
        nlp = load_pipeline(str(model), dict(overrides or {}))
    if raw_text and given_tags:
        raise InputError("Raw text has no tags to give: choose --raw-text or --given-tags.")
    sentences = read_gold([Path(gold)], raw_text=raw_text, encoding=encoding)
    return evaluate_sentences(
        nlp, sentences, given_tags=given_tags, raw_text=raw_text, punctuation=punctuation
    )


def check_options_suit(
    model: Language | str | Path, given_tags: bool | None, overrides: Mapping[str, Any] | None
) -> None:
    """Raise an InputError for an option that this kind of model cannot obey."""
    if isinstance(model, Language):
        if overrides:
            raise InputError("A loaded pipeline takes no overrides. Pass its folder instead.")
    elif _is_parsed_file(model) and (overrides or given_tags is not None):
        raise InputError("Overrides and the choice of tags need a pipeline, not a parsed file.")


def read_gold(files: Iterable[Path], *, raw_text: bool, encoding: str | None) -> list[Sentence]:
    """Read gold files, and raise now for any fault that would stop the scoring later."""
    sentences = [sentence for file in files for sentence in read_treebank(file, encoding=encoding)]
    for sentence in sentences if raw_text else ():
        _check_text(sentence)
    return sentences


def evaluate_sentences(
    nlp: Language,
    sentences: list[Sentence],
    *,
    given_tags: bool | None = None,
    raw_text: bool = False,
    punctuation: bool = True,
) -> dict[str, Any]:
    """Run a pipeline on gold sentences or their text, and return the scores."""
    annotator = Annotator(lambda: nlp)
    comparison = Comparison(punctuation=punctuation, same_words=not raw_text)
    if raw_text:
        for predicted, gold in _parse_raw_text(annotator, sentences):
            comparison.add(predicted, gold)
    else:
        keep_tags = not has_tagger(nlp) if given_tags is None else given_tags
        inputs = (_unannotated(sentence, keep_tags) for sentence in sentences)
        pairs = zip(annotator.annotate_sentences(inputs), sentences, strict=True)
        for batch in minibatch(pairs, _SENTENCES_PER_COMPARISON):
            comparison.add(*zip(*batch, strict=True))
    return comparison.metrics()


def _parse_raw_text(
    annotator: Annotator, sentences: list[Sentence]
) -> Iterator[tuple[list[Sentence], list[Sentence]]]:
    """Parse a treebank's text as `spacy mst parse` would. Yield each paragraph and its gold one."""
    paragraphs = list(group_paragraphs(sentences))
    pieces = (
        (piece, number)
        for number, paragraph in enumerate(paragraphs)
        for piece, _ in split_paragraphs([paragraph_text(paragraph)])
    )
    parsed = annotator.annotate_paragraphs(sentences[0].source, pieces)
    for number, own in groupby(parsed, itemgetter(1)):
        yield [sentence for piece, _ in own for sentence in piece], paragraphs[number]


def _evaluate_file(
    predicted: Path, gold: Path, *, raw_text: bool, punctuation: bool, encoding: str | None
) -> dict[str, Any]:
    """Score a parsed file. It must have the gold words or, with `raw_text`, their text."""
    if predicted == gold == STANDARD_STREAM:
        raise InputError("Only one of the two files can be standard input.")
    sentences = list(read_treebank(predicted, encoding=encoding))
    gold_sentences = list(read_treebank(gold, encoding=encoding))
    units = _characters if raw_text else _words
    for unit, gold_unit in zip_longest(units(sentences), units(gold_sentences)):
        if unit is None or gold_unit is None or unit[0] != gold_unit[0]:
            raise _mismatch(unit, gold_unit, predicted, gold, raw_text)
    comparison = Comparison(punctuation=punctuation, same_words=not raw_text)
    comparison.add(sentences, gold_sentences)
    return comparison.metrics()


def score_table(*columns: dict[str, Any]) -> list[str]:
    """Return the lines of the table that the commands print, with a column for each pipeline."""
    rows = {title: [metrics[key] for metrics in columns] for title, key in _ROWS.items()}
    return [score_row(title, *row) for title, row in rows.items() if set(row) != {None}]


def score_row(title: str, *scores: float | None) -> str:
    cells = ("-" if score is None else f"{100 * score:.2f}" for score in scores)
    return f"{title:<20}" + " ".join(f"{cell:>7}" for cell in cells)


def _is_parsed_file(model: str | Path) -> bool:
    """Tell a file of predictions from a pipeline, which is a folder or a package."""
    path = Path(model)
    return path == STANDARD_STREAM or (path.exists() and not path.is_dir())


def _unannotated(sentence: Sentence, keep_tags: bool) -> Sentence:
    """Return a copy of a sentence with no tree, and with tags and lemmas only if `keep_tags`."""
    words = [new_row(number, row[FORM], row[MISC]) for number, row in enumerate(sentence.words, 1)]
    if keep_tags:
        for word, row in zip(words, sentence.words, strict=True):
            word[:HEAD] = row[:HEAD]
    return replace(sentence, words=words)


def _check_text(sentence: Sentence) -> None:
    """Raise an InputError if a sentence's tokens spell nothing, or not its `# text`."""
    spelled = sentence.spelled_text()
    text = sentence.text_comment() or spelled
    if without_spaces(text) != without_spaces(spelled) or not text.strip():
        raise sentence.error(0, "the sentence's tokens do not spell its `# text`")


# What must be equal in the two files, with the sentence and the word that it comes from.
_Unit = tuple[str, Sentence, int]


def _words(sentences: Iterable[Sentence]) -> Iterator[_Unit]:
    for sentence in sentences:
        for word, row in enumerate(sentence.words):
            yield row[FORM], sentence, word


def _characters(sentences: Iterable[Sentence]) -> Iterator[_Unit]:
    for sentence in sentences:
        for row, words in sentence.tokens():
            for character in without_spaces(row[FORM]):
                yield character, sentence, words.start


def _mismatch(
    unit: _Unit | None, gold_unit: _Unit | None, predicted: Path, gold: Path, raw_text: bool
) -> InputError:
    """Return an error that names the first place where the two files differ."""

    def describe(unit: _Unit | None, path: Path) -> str:
        if unit is None:
            return f"{source_name(path)} has ended"
        _, sentence, word = unit
        form = quote(sentence.words[word][FORM])
        return f"{sentence.source}, line {sentence.lines[word]} has {form}"

    hint = "" if raw_text else " If the prediction was made from raw text, add --raw-text."
    return InputError(
        f"The words differ: {describe(unit, predicted)} where {describe(gold_unit, gold)}.{hint}"
    )
