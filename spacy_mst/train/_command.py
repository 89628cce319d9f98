"""`spacy mst train`: from a treebank to a scored pipeline, through spaCy's own loop."""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spacy.language import Language
from spacy.training.initialize import init_nlp
from spacy.training.loop import DIR_MODEL_BEST, DIR_MODEL_LAST
from spacy.util import get_lang_class
from spacy.vocab import Vocab
from thinc.api import Config, ConfigValidationError

from spacy_mst._atomic import replace_folder
from spacy_mst._errors import InputError, report_misuse, report_write_errors
from spacy_mst._progress import say
from spacy_mst.evaluate._command import read_gold, record_sentences
from spacy_mst.evaluate._score_tables import describe_certainty, score_table
from spacy_mst.evaluate._trees import summarize
from spacy_mst.formats._input import DOCBIN_SUFFIX, list_treebanks
from spacy_mst.formats._lines import format_suffix
from spacy_mst.formats._output import write_text
from spacy_mst.formats._sentence import Sentence
from spacy_mst.parse._loading import has_tagger, import_code, load_pipeline
from spacy_mst.runner._runner import claim
from spacy_mst.train._checkpoints import train_with_checkpoints
from spacy_mst.train._configs import load_config, path_for_config, with_plain_paths
from spacy_mst.train._data import TrainingData
from spacy_mst.train._earlier import EarlierPipeline
from spacy_mst.train._packaging import (
    build_wheel,
    check_build_tool,
    require_tokenizer,
    say_how_to_use,
    scores_meta,
    write_meta,
)
from spacy_mst.train.treebanks._references import Omissions, Reading, read_references
from spacy_mst.train.treebanks._splits import prepare_splits
from spacy_mst.train.treebanks._treebank import ANY_LANGUAGE, Treebank, find_treebanks

_READER = "spacy_mst.Corpus.v1"
_UNFINISHED = "unfinished"
_DEV_CAVEAT = (
    "They also chose the best step, so expect less on new text. `spacy mst cross-validate` scores "
    "every sentence."
)


def train_pipeline(
    source: str | Path,
    output: str | Path,
    *,
    config: str | Path | None = None,
    also: str | Path | Sequence[str | Path] = (),
    from_model: str | Path | None = None,
    lexicon: str | Path | None = None,
    release: str | None = None,
    encoding: str | None = None,
    package: bool = False,
    code: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Language:
    """Train a pipeline on a treebank and score it, as `spacy mst train` does.

    It prints the same report, and returns the pipeline saved as `output/model-best`. All input is
    checked before training starts, and a fault in it raises a ValueError.

    source: A treebank's folder, one file, or a UD name such as "French-Sequoia".
    output: The folder for `model-best` and `model-last`.
    config: "default", "accurate", "transformer", "fast", "given_tags", or a config file. Without
        it, the config is "default", or else follows `from_model`.
    also: One or more further treebanks, named as `source` is, which teach whatever agrees with it.
    from_model: The folder or package name of a trained pipeline to go on from.
    lexicon: A file with a word's FORM, LEMMA, UPOS, XPOS and FEATS in each line.
    release: The UD release of a name, such as "2.18".
    encoding: The encoding of files that are not UTF-8.
    package: Also build a wheel in `output`.
    code: A Python file that registers your own components. The wheel includes it.
    overrides: Settings by their dotted names, such as {"components.mst_parser.confidence": True}.
    """
    if package:
        check_build_tool()
    plan = TrainingPlan.make(
        source,
        config=config,
        also=also,
        from_model=from_model,
        lexicon=lexicon,
        release=release,
        encoding=encoding,
        code=code,
        overrides=overrides,
    )
    reads_text = plan.reads_text
    model, test, dev = plan.run(Path(output), tests_on_text=reads_text)
    return _score_and_package(model, test, dev, plan.code, reads_text=reads_text, package=package)


@dataclass(frozen=True)
class TrainingPlan:
    """The options of `train`, once they are checked and their data is found."""

    data: TrainingData
    config_name: str
    load: Callable[[dict[str, Any]], Config]  # given overrides
    overrides: dict[str, Any]
    settings: dict[str, Any]  # the config with those overrides, interpolated
    code: Path | None

    @classmethod
    def make(
        cls,
        source: str | Path,
        *,
        config: str | Path | None,
        also: str | Path | Sequence[str | Path],
        from_model: str | Path | None,
        lexicon: str | Path | None,
        release: str | None,
        encoding: str | None,
        code: str | Path | None,
        overrides: Mapping[str, Any] | None,
        with_splits: bool = True,
    ) -> "TrainingPlan":
        """Take the arguments of `train_pipeline`. See `find_treebank` for `with_splits`."""
        if isinstance(from_model, Language):
            raise InputError("Give the pipeline's name or folder. nlp.to_disk saves a loaded one.")
        earlier = None if from_model is None else EarlierPipeline.find(str(from_model))
        config_name = str(config or from_model or "default")
        load = earlier.make_config if earlier and not config else partial(load_config, config_name)
        overrides = _training_overrides(overrides or {}, encoding)
        dev = overrides.pop("paths.dev", None)
        settings = load(overrides).interpolate()
        corpora = settings.get("corpora", {})
        also = [also] if isinstance(also, str | Path) else also
        treebank, *further = find_treebanks([source, *also], release, with_splits=with_splits)
        needs_reader = also or format_suffix(treebank.train[0]) != DOCBIN_SUFFIX
        if needs_reader and corpora.get("train", {}).get("@readers") != _READER:
            raise InputError.at(config_name, None, f"[corpora.train] must use the reader {_READER}")
        if dev is not None:
            treebank.dev = [Path(str(dev))]
        # A config file has a language of its own, but the English of ours is a mere example.
        lang = treebank.lang or (None if earlier or Path(config_name).is_file() else ANY_LANGUAGE)
        overrides = ({"nlp.lang": lang} if lang else {}) | overrides
        data = TrainingData(treebank, further, earlier, None if lexicon is None else Path(lexicon))
        return cls(data, config_name, load, overrides, settings, import_code(code))

    @property
    def reads_text(self) -> bool:
        """Whether the pipeline is to start from text, and not from given tags."""
        return not self.settings.get("corpora", {}).get("train", {}).get("given_tags")

    @property
    def reading(self) -> Reading:
        return Reading.of_config(self.settings, "train")

    def run(
        self, output: Path, *, tests_on_text: bool
    ) -> tuple[Path, list[Sentence], list[Sentence]]:
        """Check all data, and train.

        Return the best pipeline's folder, the test sentences, and if there are none, the dev ones.
        """
        import_code(self.code)  # A fold may run in another process.
        treebank, reading = self.data.main, self.reading
        with report_write_errors("the folder for temporary files"):
            temporary = TemporaryDirectory()
        with temporary as scratch:
            train_file, dev_file, report = prepare_splits(
                treebank.train, treebank.dev, Path(scratch), reading
            )
            paths: dict[str, Any] = {
                "paths.train": path_for_config(train_file, Path(scratch, "plain_train")),
                "paths.dev": path_for_config(dev_file, Path(scratch, "plain_dev")),
            }
            dev_reading = Reading.of_config(self.settings, "dev")
            if dev_file not in treebank.dev and dev_reading.encoding != reading.encoding:
                paths["corpora.dev.encoding"] = reading.encoding  # It was written in that.
                dev_reading = replace(dev_reading, encoding=reading.encoding)
            test, dev = _read_scored(treebank, dev_file, reading, dev_reading, tests_on_text)
            settings = self.load(self.overrides | paths)
            corpora = settings.interpolate()["corpora"]
            if corpora.get("train", {}).get("path") != paths["paths.train"]:
                cause = "[corpora.train] must have path = ${paths.train}"
                raise InputError.at(self.config_name, None, cause)
            report += self.data.add_to(settings, Path(scratch))
            say(*self.data.describe(settings["nlp"]["lang"]), *report)
            with claim(output, is_folder=True):
                model = run_training(settings, output, self.data.prepare)
        return model, test, dev


def run_training(
    config: Config,
    output: Path,
    prepare: Callable[[Language], dict[str, str]],
    finish: Callable[[Path], None] = lambda folder: None,
) -> Path:
    """Run spaCy's training loop, and return the best pipeline's folder.

    `prepare` gets the initialized pipeline, and returns the texts of further files by their names.
    `finish` may change each saved pipeline. An earlier one in `output` stays as it is until then.
    """
    unfinished = output / _UNFINISHED
    with report_write_errors(output):
        unfinished.mkdir(parents=True, exist_ok=True)
    try:
        nlp = initialize_pipeline(config)
        files = prepare(nlp)
        require_tokenizer(nlp)
        with report_misuse():
            train_with_checkpoints(nlp, unfinished)
        del nlp
        for name in DIR_MODEL_BEST, DIR_MODEL_LAST:
            gc.collect()  # Each pipeline should leave memory before the next one loads.
            finish(unfinished / name)
            for file, text in files.items():
                write_text(unfinished / name / file, [text])
            with report_write_errors(output / name):
                replace_folder(output / name, unfinished / name)
    finally:
        if not any(unfinished.iterdir()):
            unfinished.rmdir()
    say(f"Saved the best pipeline as {output / DIR_MODEL_BEST}")
    return output / DIR_MODEL_BEST


def _training_overrides(given: Mapping[str, Any], encoding: str | None) -> dict[str, Any]:
    """Return the user's overrides with paths as strings, and the encoding for both corpora."""
    if "paths.train" in given:
        raise InputError("The source is the training data, so leave out --paths.train.")
    for option, setting in ("also", "corpora.train.also"), ("lexicon", "paths.lexicon"):
        if setting in given:  # That would go unchecked and uncredited.
            raise InputError(f"Use --{option} in place of --{setting}.")
    overrides: dict[str, Any] = {}
    if encoding:
        overrides = {"corpora.train.encoding": encoding, "corpora.dev.encoding": encoding}
    return overrides | with_plain_paths(given)


def initialize_pipeline(config: Config) -> Language:
    """Make and initialize a config's pipeline. What is wrong in the config raises an InputError."""
    lang = config.interpolate().get("nlp", {}).get("lang")
    if isinstance(lang, str):  # Otherwise spaCy explains that the code is missing.
        try:
            get_lang_class(lang)
        except ImportError:
            raise InputError(
                f"spaCy has no language {lang!r}. Use --nlp.lang xx, which suits any language: "
                "the pipeline learns all that it needs from the treebank."
            ) from None
    try:
        return init_nlp(config)
    except ConfigValidationError as error:
        brief = error.from_error(error, show_config=False)
        raise InputError(str(brief).strip()) from None
    except (ValueError, OSError) as error:  # OSError: the vectors or a source cannot be read.
        raise InputError(str(error)) from None


def _score_and_package(
    model: Path,
    test: list[Sentence],
    dev: list[Sentence],
    code: Path | None,
    *,
    reads_text: bool,
    package: bool,
) -> Language:
    """Load a new pipeline, put its test scores in its meta, and print the end of the report."""
    nlp = load_pipeline(str(model), {})
    reads_text &= has_tagger(nlp)
    report = []
    if gold := test or dev:
        records = record_sentences(nlp, gold, raw_text=reads_text)
        scores = summarize(records)
        given = "from raw text" if reads_text else "with the given words and tags"
        title = f"\n{'Test' if test else 'Dev'} scores {given}:"
        report = [title, *score_table(scores), *describe_certainty(records)]
    if test:
        meta = scores_meta(scores, raw_text=reads_text)
        write_meta(model, meta, model / "meta.json")
        nlp.meta.update(meta)
    elif dev:
        report.append(_DEV_CAVEAT)
    say(*report)
    wheel = build_wheel(model, model.parent, code) if package else None
    say_how_to_use(nlp, model, wheel, "text.txt" if reads_text else "tagged.conllu", code)
    return nlp


def _read_scored(
    treebank: Treebank, dev_file: Path, reading: Reading, dev_reading: Reading, raw_text: bool
) -> tuple[list[Sentence], list[Sentence]]:
    """Return the test sentences, and if there are none, the dev ones. A `.spacy` file gives none.

    Both are read whole, so that a fault in them is found before training.
    """

    def scorable(files: Sequence[Path]) -> list[Path]:
        return [file for file in files if format_suffix(file) != DOCBIN_SUFFIX]

    for _ in read_references(Vocab(), dev_file, dev_reading, 100):
        pass
    test = read_gold(
        scorable(treebank.test),
        raw_text=raw_text,
        encoding=reading.encoding,
        uses_deps=reading.uses_deps,
    )
    dev_files = [] if test else scorable(list_treebanks(dev_file))
    return test, list(dev_reading.sentences(dev_files, Omissions()))
