"""The whole way from a teacher and text to a scored student."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spacy.language import Language
from spacy.training.loop import DIR_MODEL_BEST, DIR_MODEL_LAST
from spacy.util import logger
from thinc.api import Config

from spacy_mst._atomic import remove_partial_files, scratch_beside
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst._progress import say
from spacy_mst._settings import check_number
from spacy_mst.formats._input import Format
from spacy_mst.formats._records import FieldNames
from spacy_mst.formats._table import TableOptions
from spacy_mst.parse._items import InputOptions
from spacy_mst.parse._loading import (
    PipelineLoader,
    forget_pipeline,
    import_code,
    load_pipeline,
    parser_name,
)
from spacy_mst.runner._hashes import model_folder
from spacy_mst.runner._runner import claim
from spacy_mst.train._command import run_training
from spacy_mst.train._configs import load_config, name_components, with_plain_paths
from spacy_mst.train._packaging import build_wheel, check_build_tool, say_how_to_use, write_meta
from spacy_mst.train.distill._assembly import assemble_student
from spacy_mst.train.distill._corpus import LabelledCorpus, mix_corpus, split_corpus
from spacy_mst.train.distill._estimate import describe_time
from spacy_mst.train.distill._labelling import Labelling
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._privacy import MIN_DOCUMENTS
from spacy_mst.train.distill._report import Trial, compare
from spacy_mst.train.distill._student import StudentPlan
from spacy_mst.train.distill._texts import Text, read_sources
from spacy_mst.train.treebanks._references import Reading, learns_graphs
from spacy_mst.train.treebanks._treebank import find_treebank

# About a large treebank. Agreement goes on rising well beyond it.
_MIN_USEFUL_TOKENS = 300_000


def distill_pipeline(
    teacher: str | Path,
    text: str | Path | Sequence[str | Path],
    output: str | Path,
    *,
    treebank: str | Path | None = None,
    release: str | None = None,
    config: str | Path = "accurate",
    entities: bool = True,
    workers: int = 1,
    shards: str | Path | None = None,
    package: bool = False,
    code: str | Path | None = None,
    format: str | None = None,
    encoding: str | None = None,
    text_field: str | None = None,
    header: bool | None = None,
    quotes: bool | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Language:
    """Train a fast copy of a pipeline on plain text, as `spacy mst distill` does.

    It prints the same report, and returns the student saved as `output/model-best`. The input is
    checked before the teacher starts, and a fault in it raises a ValueError.

    teacher: The folder or package name of a pipeline that parses.
    text: One or more files or folders of text, treebanks, or UD names.
    output: The folder for `model-best` and `model-last`.
    treebank: A treebank's folder, one file, or a UD name, to learn from too and to be scored on.
    release: The UD release of that name, such as "2.18".
    config: "accurate", "default", "fast", "transformer", or a config file.
    entities: Learn the teacher's entities too, if it finds any.
    workers: How many processes run the teacher.
    shards: Where the teacher's work is kept and reused. By default `output/shards`.
    package: Also build a wheel in `output`.
    code: A Python file that registers the teacher's own components. The wheel includes it.
    format: As the command's --format, such as "lines" or "jsonl". By default each file's own.
    encoding: The encoding of files that are not UTF-8.
    text_field: The field of records that has their text, if that is not `text`.
    header, quotes: Whether a table has a header and quotes its cells, where that is unclear.
    overrides: Settings by their dotted names, such as {"components.parser.confidence": True}.
    """
    if isinstance(teacher, Language):
        raise InputError("Give the teacher's name or folder. nlp.to_disk saves a loaded pipeline.")
    check_number("workers", workers, 1, 10**6)
    if release and treebank is None:
        raise InputError("--release is for the UD name in --treebank.")
    if package:
        check_build_tool()
    model, output, code = str(teacher), Path(output), import_code(code)
    sources = [str(text)] if isinstance(text, str | Path) else list(map(str, text))
    table = TableOptions(header, quotes)
    reading = InputOptions(
        Format(format) if format else None, encoding, FieldNames(text_field), table
    )
    shards = Path(shards) if shards else output / "shards"
    _check_apart(model_folder(model), sources, output, shards)
    with claim(output, is_folder=True), _scratch_in(output) as scratch:
        main, settings = None, with_plain_paths(overrides or {})
        if treebank is not None:
            uses_deps = learns_graphs(load_config(str(config), {}).interpolate()) or any(
                value for name, value in settings.items() if name.endswith(".multiple_parents")
            )
            own_reading = Reading(encoding, uses_deps=uses_deps)
            main = MainCorpus.read(find_treebank(treebank, release), own_reading, scratch)
        loader = PipelineLoader(model, code=code)
        try:
            plan = StudentPlan.make(str(config), settings, entities, loader, scratch, main)
            _check_plan(plan)
            found = read_sources(sources, scratch, reading)
            corpus = _label(loader, plan, found, shards, workers, scratch)
            of_teacher = Trial.run(loader(), corpus, main)
        finally:
            forget_pipeline()
        gc.collect()  # The teacher should leave memory before the student takes it.
        best, description = _train(plan, corpus, output)
        gc.collect()
        student = load_pipeline(str(best), {})
        report = compare(of_teacher, Trial.run(student, corpus, main), parser_name(student))
    student.meta.update(report.meta)
    write_meta(best, report.meta, best / "meta.json")
    say(*report.lines, *description)
    wheel = build_wheel(best, output, code) if package else None
    _warn_of_little_text(corpus)
    say_how_to_use(student, best, wheel, "text.txt", code)
    return student


def _check_apart(teacher: Path, sources: Sequence[str], output: Path, shards: Path) -> None:
    """Refuse folders whose new files would replace the teacher, or count as input in a rerun."""
    teacher = teacher.resolve()
    models = (output.resolve() / name for name in (DIR_MODEL_BEST, DIR_MODEL_LAST))
    if any(map(teacher.is_relative_to, models)):
        raise InputError.at(output, None, "the student would replace its teacher there")
    inputs = [teacher, *(Path(source).resolve() for source in sources)]
    for folder in output, shards:
        if any(map(folder.resolve().is_relative_to, inputs)):
            raise InputError.at(folder, None, "choose a folder outside the teacher and the text")


def _check_plan(plan: StudentPlan) -> None:
    """Try the student's config, and say what is known of the run before it starts."""
    with TemporaryDirectory() as folder:
        description = list(plan.describe(plan.check(Path(folder))))
    license = plan.teacher.meta.get("license") or "not found"
    say(f"Teacher: {plan.teacher.name}", f"Licence: {license}", *description)


@contextmanager
def _scratch_in(output: Path) -> Iterator[Path]:
    """Give a temporary folder. The system's own may be too small for the text, or lie in memory."""
    with report_write_errors(output):
        remove_partial_files({output / "text"})
        temporary = scratch_beside(output / "text")
    with temporary as scratch:
        yield Path(scratch)


def _label(
    loader: PipelineLoader, plan: StudentPlan, text: Text, shards: Path, workers: int, scratch: Path
) -> LabelledCorpus:
    """Have the teacher label the text, and write the student's corpus to `scratch`."""
    say(f"Paragraphs: {text.paragraphs:,}, and {text.repeats:,} repeats that are skipped")
    labelling = Labelling.plan(loader, plan.teacher.additions, text.shards, shards)
    unlabelled = [task.subject for task in labelling.pending]
    say(describe_time(loader(), plan, text.shards, unlabelled, workers))
    files = labelling.finish(workers)
    if plan.main:
        corpus = mix_corpus(files, text, plan.main, scratch)
        say(f"Paragraphs left out as the treebank's dev or test text: {corpus.left_out:,}")
    else:
        corpus = split_corpus(files, text, scratch)
    say(
        f"Words of the text that the student stores: {len(corpus.common_words):,}, each from "
        f"{MIN_DOCUMENTS} or more documents. {shards} holds the text, so do not share it."
    )
    return corpus


def _train(plan: StudentPlan, corpus: LabelledCorpus, output: Path) -> tuple[Path, list[str]]:
    """Train the student. Return its folder, and lines on what it has and lacks of the teacher."""
    with TemporaryDirectory() as spare:
        config = plan.make_config(corpus, Path(spare))
        say(f"Training on {corpus.tokens:,} words", *_describe_trees(corpus, config))
        _warn_of_little_text(corpus)
        assemble = partial(assemble_student, teacher=plan.teacher, lineup=plan.lineup(config))
        best = run_training(config, output, partial(plan.prepare, corpus), assemble)
        return best, list(plan.describe(config, corpus))


def _describe_trees(corpus: LabelledCorpus, config: Config) -> Iterator[str]:
    share = corpus.crossing.crossing / corpus.crossing.sentences
    for name in name_components(config, "mst_parser"):
        decoder = config["components"][name].get("decoder", "hill_climb")
        yield f"Arcs cross in {share:.1%} of its sentences. The decoder is {decoder}."


def _warn_of_little_text(corpus: LabelledCorpus) -> None:
    if corpus.tokens < _MIN_USEFUL_TOKENS:
        logger.warning(
            "%s words are too few for a student to take its teacher's place. It needs %s or more, "
            "and does much better with a million. Add a further TEXT: the shards are reused.",
            f"{corpus.tokens:,}",
            f"{_MIN_USEFUL_TOKENS:,}",
        )
