"""The steps of cross-validation: the folds, each one's training, and the pooled results."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import chain, compress
from pathlib import Path

import numpy as np
from spacy.util import dict_to_dot, is_package

from spacy_mst import __version__
from spacy_mst._arrays import Bools, Ints
from spacy_mst._errors import InputError
from spacy_mst._progress import say
from spacy_mst.evaluate._breakdown import all_figures
from spacy_mst.evaluate._command import check_text
from spacy_mst.evaluate._comparison import Scoring, compare
from spacy_mst.evaluate._score_tables import spread_cells, table_lines
from spacy_mst.evaluate.report._page import System, write_report
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._ids import LONE_FILE, name_sentences
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._lines import format_suffix
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._output import write_text
from spacy_mst.formats._sentence import FORM, MISC, STANDARD_COLUMNS, Sentence
from spacy_mst.formats._spreadsheet import format_table
from spacy_mst.runner._hashes import hash_of, hash_pipeline
from spacy_mst.runner._runner import Task, claim, finish_tasks
from spacy_mst.train._command import TrainingPlan
from spacy_mst.train._configs import name_components
from spacy_mst.train.cross_validate._folds import FoldPassage, assign_folds, cut_passages
from spacy_mst.train.cross_validate._leaks import check_not_learned
from spacy_mst.train.cross_validate._one_fold import FoldResult, read_fold, run_fold
from spacy_mst.train.cross_validate._suspects import HEADER
from spacy_mst.train.treebanks._references import Omissions
from spacy_mst.train.treebanks._splits import check_trainable

_PREDICTED, _SUSPECTS = "predicted.conllu", "suspects.tsv"
_SCORES, _REPORT = "scores.json", "report.html"
_DRAWN_SUSPECTS = 30
_NAMES_DATA = re.compile(r"^paths\.(?!train$|dev$)|\.(vectors|init_tok2vec|source|path|name)$")


def cross_validate_treebank(
    plan: TrainingPlan,
    name: str,
    output: Path,
    *,
    n_folds: int,
    workers: int,
    full_labels: bool,
    raw_text: bool,
) -> None:
    """Train and predict each fold that `output` lacks, and write and print the results."""
    _check_plan(plan, output, raw_text)
    gold = _read_source(plan)
    for sentence in gold if raw_text else ():
        check_text(sentence)
    folds, method = assign_folds(gold, n_folds)
    if plan.data.earlier:
        check_not_learned(plan.data.earlier, gold)
    say(f"Sentences: {len(gold):,}, in {n_folds} folds {method}")
    passages = cut_passages(gold, folds)
    folder = output / "folds" / _hash_folds(plan, gold, folds, raw_text)
    with claim(output, is_folder=True):
        tasks = [
            _fold_task(plan, gold, folds, passages, n, folder, raw_text) for n in range(n_folds)
        ]
        pending = [task for task in tasks if task.kept_result() is None]
        say(f"Folds in {folder}: {n_folds - len(pending)} finished, {len(pending)} to train")
        finish_tasks(pending, workers, "Folds")
    predicted, suspects, n_unchecked = _pool(folds, passages, tasks)

    scoring = Scoring(raw_text, full_labels=full_labels)
    runs = list(zip(predicted, (sentences for _, sentences in passages), strict=True))
    predicted_sentences = list(name_sentences(chain.from_iterable(predicted), LONE_FILE))
    comparison = compare(runs if raw_text else [(predicted_sentences, gold)], scoring)
    records = comparison.records
    figures = all_figures(records, _unknown_words(gold, folds))
    fold_of_record = folds[records.traits["gold_sentence"]]
    figures["folds"] = [records.scores(fold_of_record == number) for number in range(n_folds)]
    table = spread_cells(figures, figures["folds"])
    given = "from raw text" if raw_text else "on gold words and sentences"
    say(f"\nScores {given}:", *table_lines(table))

    rows = [suspect.row(rank, gold) for rank, suspect in enumerate(suspects, 1)]
    drawn = zip(rows, (each.example(gold) for each in suspects[:_DRAWN_SUSPECTS]), strict=False)
    system = System(f"{plan.config_name}, in {n_folds} folds", comparison, figures)
    write_text(output / _PREDICTED, map(format_sentence, predicted_sentences))
    write_text(output / _SUSPECTS, [format_table([HEADER, *(row.values() for row in rows)])])
    write_text(output / _SCORES, [json.dumps(figures, indent=2), "\n"])
    write_report(output / _REPORT, name, [system], scoring, table, list(drawn))
    say(f"\nSuspects: {len(rows):,}, in {output / _SUSPECTS}", f"Report: {output / _REPORT}")
    if n_unchecked:
        cause = "They lack a head, have an invisible word, or are too long."
        say(f"Sentences not checked: {n_unchecked:,}. {cause}")


def _check_plan(plan: TrainingPlan, output: Path, raw_text: bool) -> None:
    """Raise an InputError for what would fail after training, or would harm the source."""
    if raw_text and not plan.reads_text:
        raise InputError.at(plan.config_name, None, "it needs given tags, so leave out --raw-text")
    if not name_components(plan.load(plan.overrides), "mst_parser"):
        raise InputError.at(plan.config_name, None, "cross-validation needs mst_parser")
    for file in plan.data.main.train:
        if format_suffix(file) == DOCBIN_SUFFIX:
            raise InputError.at(file, None, "cross-validation needs a treebank, such as CoNLL-U")
        # There, the predictions would become a part of the treebank.
        if output.resolve() in (file.parent.resolve(), file.resolve().parent):
            raise InputError.at(output, None, "the treebank is here, so choose another --output")


def _read_source(plan: TrainingPlan) -> list[Sentence]:
    """Read all sentences, with CoNLL-U's own columns, and give an id to those that lack one."""
    omissions = Omissions()
    sentences = list(plan.reading.sentences(plan.data.main.train, omissions))
    check_trainable(plan.data.main.train[0], sentences)
    if omissions.broken_sentences:
        say(omissions.describe_sentences())
    for sentence in sentences:
        sentence.columns, sentence.closing_comments = STANDARD_COLUMNS, []
        tokens = [row for row, _ in sentence.multiwords.values()]
        for row in *sentence.words, *sentence.empty_nodes, *tokens:
            del row[MISC + 1 :]
    return list(name_sentences(sentences, LONE_FILE))


def _hash_folds(plan: TrainingPlan, gold: Sequence[Sentence], folds: Ints, raw_text: bool) -> str:
    """Return a hash of all that decides the folds' results."""
    data, config = plan.data, plan.load(plan.overrides)
    files = [file for dev in plan.data.main.dev for file in list_files(dev)]
    files += [file for treebank in data.further for file in treebank.train]
    files += filter(None, [data.lexicon, plan.code])
    models = [str(data.earlier.folder)] if data.earlier else []
    # A config names its vectors, transformer and sourced components, which may change in place.
    for name, value in dict_to_dot(config.interpolate()).items():
        if value and isinstance(value, str) and _NAMES_DATA.search(name):
            if is_package(value):
                models.append(value)
            elif Path(value).exists():
                files += list_files(Path(value))
    described = __version__, config.to_str(), folds.tolist(), raw_text
    pipelines = [hash_pipeline(model, {}) for model in models]
    return hash_of(described, pipelines, list(map(format_sentence, gold)), files=files)


def _fold_task(
    plan: TrainingPlan,
    gold: list[Sentence],
    folds: Ints,
    passages: Sequence[FoldPassage],
    fold: int,
    folder: Path,
    raw_text: bool,
) -> Task:
    training, file = list(compress(gold, folds != fold)), folder / f"{fold + 1}.result"
    held_out = [sentences for own, sentences in passages if own == fold]
    return Task(
        f"fold {fold + 1}", partial(run_fold, plan, training, held_out, file, raw_text), file
    )


def _pool(folds: Ints, passages: Sequence[FoldPassage], tasks: Sequence[Task]) -> FoldResult:
    """Return all predictions in the source's order, and all suspects with the likeliest first."""
    predicted, suspects, n_unchecked = [], [], 0
    for fold, task in enumerate(tasks):
        numbers = np.flatnonzero(folds == fold).tolist()
        result = read_fold(task)
        predicted.append(iter(result.predicted))
        suspects += [each._replace(sentence=numbers[each.sentence]) for each in result.suspects]
        n_unchecked += result.n_unchecked
    suspects.sort(key=lambda suspect: (-suspect.odds_wrong, suspect.sentence, suspect.word))
    return FoldResult([next(predicted[fold]) for fold, _ in passages], suspects, n_unchecked)


def _unknown_words(gold: Sequence[Sentence], folds: Ints) -> Bools:
    """Return for each word whether no other fold has its form."""
    forms = [row[FORM] for sentence in gold for row in sentence.words]
    in_folds = set(zip(forms, folds.repeat(list(map(len, gold))).tolist(), strict=True))
    n_folds = Counter(form for form, _ in in_folds)
    return np.array([n_folds[form] == 1 for form in forms])
