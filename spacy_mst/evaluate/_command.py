"""`spacy mst evaluate`: scoring a pipeline, or its output, against a treebank."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language

from spacy_mst._arrays import Bools
from spacy_mst._errors import InputError, report_misuse
from spacy_mst.evaluate._bootstrap import paired_bootstrap
from spacy_mst.evaluate._breakdown import all_figures
from spacy_mst.evaluate._comparison import Comparison, Scoring, compare, without_spaces
from spacy_mst.evaluate._predictions import predict, read_predictions
from spacy_mst.evaluate._records import WordRecords
from spacy_mst.evaluate._score_tables import Cells, difference_cells, score_cells
from spacy_mst.evaluate._trees import summarize
from spacy_mst.evaluate.report._page import System, write_report
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._lines import STANDARD_STREAM, format_suffix, source_name
from spacy_mst.formats._output import PAGE_SUFFIXES
from spacy_mst.formats._sentence import FORM, Sentence
from spacy_mst.parse._loading import (
    enhanced_counts,
    find_mst_tagger,
    import_code,
    load_pipeline,
    parser_name,
)

# A loaded pipeline, a pipeline's folder or package name, or a file of predictions.
Model = Language | str | Path


def evaluate_pipeline(
    model: Model,
    gold: str | Path,
    *,
    given_tags: bool | None = None,
    raw_text: bool = False,
    punctuation: bool = True,
    full_labels: bool = False,
    against: Model | None = None,
    report: str | Path | None = None,
    encoding: str | None = None,
    code: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Score a pipeline or its output against a treebank, as `spacy mst evaluate` does.

    Each score is from 0 to 1, or None where nothing can be compared. The result also has their
    breakdowns. A fault in the input raises a ValueError.

    model: A loaded pipeline, a pipeline's folder or package name, or a file of predictions.
    gold: A treebank's file, or a folder of them.
    given_tags: Give the pipeline the file's tags and lemmas. The default: if it has no tagger.
    raw_text: Give it the text, in the file's own paragraphs, and not the words and sentences.
    punctuation: Count the arcs to punctuation.
    full_labels: Count the subtypes of labels.
    against: A second model, whose scores are tested for a difference.
    report: An HTML file to write, with the scores, plots and examples of errors.
    encoding: The encoding of files that are not UTF-8.
    code: A Python file that registers your own components.
    overrides: Settings to load `model` with, such as {"components.mst_parser.beam": 16}.
    """
    check_options_suit(model, against, given_tags, report, overrides)
    models = [model] if against is None else [model, against]
    paths = [Path(each) for each in (*models, gold) if not isinstance(each, Language)]
    if paths.count(STANDARD_STREAM) > 1:
        raise InputError("Only one of the files can be standard input.")
    if raw_text and given_tags:
        raise InputError("Raw text has no tags to give: choose --raw-text or --given-tags.")
    import_code(code)
    loaded = [_load(model, overrides or {}), *(_load(each, {}) for each in models[1:])]
    pipelines = [each for each in loaded if isinstance(each, Language)]
    sentences = read_gold(
        [Path(gold)],
        raw_text=raw_text and bool(pipelines),
        encoding=encoding,
        uses_deps=any(enhanced_counts(nlp) is not None for nlp in pipelines),
    )
    scoring = Scoring(raw_text, punctuation, full_labels)
    is_unknown = _unknown_words(pipelines, sentences)

    systems = []
    for given, own in zip(models, loaded, strict=True):
        comparison = _compare(own, sentences, scoring, given_tags, encoding)
        figures = all_figures(comparison.records, is_unknown)
        systems.append(System(_name(given), comparison, figures))
    figures = dict(systems[0].figures)
    if against is not None:
        counts, other_counts = (each.comparison.records.sum_by_sentence() for each in systems)
        figures["against"] = systems[1].figures
        figures["differences"] = paired_bootstrap(counts, other_counts)
    if report is not None:
        write_report(Path(report), _name(gold), systems, scoring, result_cells(figures))
    return figures


def result_cells(figures: Mapping[str, Any]) -> Cells:
    """Return the table for a result of `evaluate_pipeline`."""
    return difference_cells(figures) if "against" in figures else score_cells(figures)


def check_options_suit(
    model: Model,
    against: Model | None,
    given_tags: bool | None,
    report: str | Path | None,
    overrides: Mapping[str, Any] | None,
) -> None:
    """Raise an InputError for an option that cannot be obeyed."""
    if overrides and isinstance(model, Language):
        raise InputError("A loaded pipeline takes no overrides. Pass its folder instead.")
    chooses_tags = given_tags is not None and (against is None or _is_parsed_file(against))
    if _is_parsed_file(model) and (overrides or chooses_tags):
        raise InputError("Overrides and the choice of tags need a pipeline, not a parsed file.")
    if report is not None and format_suffix(Path(report)) not in PAGE_SUFFIXES:
        raise InputError.at(report, None, "the report's name must end in .html")


def read_gold(
    files: Iterable[Path], *, raw_text: bool, encoding: str | None, uses_deps: bool = False
) -> list[Sentence]:
    """Read gold files, and raise now for any fault that would stop the scoring later."""
    sentences = [
        sentence
        for file in files
        for sentence in read_treebank(file, encoding=encoding, uses_deps=uses_deps)
    ]
    for sentence in sentences if raw_text else ():
        check_text(sentence)
    return sentences


def evaluate_sentences(
    nlp: Language, sentences: Sequence[Sentence], *, raw_text: bool = False
) -> dict[str, Any]:
    """Run a pipeline on gold sentences or their text, and return the scores alone."""
    return summarize(record_sentences(nlp, sentences, raw_text=raw_text))


def record_sentences(
    nlp: Language, sentences: Sequence[Sentence], *, raw_text: bool
) -> WordRecords:
    """Run a pipeline on gold sentences or their text, and return what is right about each word."""
    return compare(predict(nlp, sentences, raw_text=raw_text), Scoring(raw_text)).records


def _load(model: Model, overrides: Mapping[str, Any]) -> Language | Path:
    """Return a pipeline that has a parser, or the path of a file of predictions."""
    if isinstance(model, Language):
        parser_name(model)  # Refuses a pipeline with no parser.
        return model
    return Path(model) if _is_parsed_file(model) else load_pipeline(str(model), dict(overrides))


def _compare(
    model: Language | Path,
    gold: Sequence[Sentence],
    scoring: Scoring,
    given_tags: bool | None,
    encoding: str | None,
) -> Comparison:
    raw_text = scoring.raw_text
    if isinstance(model, Language):
        return compare(predict(model, gold, raw_text=raw_text, given_tags=given_tags), scoring)
    predicted = read_predictions(model, gold, raw_text=raw_text, encoding=encoding)
    return compare([(predicted, gold)], scoring)


def _unknown_words(pipelines: Sequence[Language], gold: Sequence[Sentence]) -> Bools | None:
    """Return the gold words that the first `mst_tagger` never saw, or None if there is none."""
    taggers = (tagger for tagger in map(find_mst_tagger, pipelines) if tagger is not None)
    if (tagger := next(taggers, None)) is None:
        return None
    with report_misuse():
        return tagger.count_seen([row[FORM] for sentence in gold for row in sentence.words]) == 0


def _name(source: Model) -> str:
    """Return what the report calls a model or a treebank."""
    if isinstance(source, Language):
        return str(source.path or f"{source.lang}_{source.meta['name']}")
    return source_name(Path(source))


def _is_parsed_file(model: Model) -> bool:
    """Tell a file of predictions from a pipeline, which is loaded, a folder or a package."""
    if isinstance(model, Language):
        return False
    path = Path(model)
    return path == STANDARD_STREAM or (path.exists() and not path.is_dir())


def check_text(sentence: Sentence) -> None:
    """Raise an InputError if a sentence's tokens spell nothing, or not its `# text`."""
    spelled = sentence.spelled_text()
    text = sentence.text_comment() or spelled
    if without_spaces(text) != without_spaces(spelled) or not text.strip():
        raise sentence.error(0, "the sentence's tokens do not spell its `# text`")
