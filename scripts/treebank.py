"""The steps of project.yml that depend on its treebank: `--source`, or else the named files."""

import argparse
import hashlib
import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import srsly

from spacy_mst import distill_pipeline, train_pipeline
from spacy_mst._errors import InputError
from spacy_mst.evaluate._command import evaluate_sentences, read_gold
from spacy_mst.evaluate._score_tables import score_table
from spacy_mst.formats._output import write_bytes, write_text
from spacy_mst.parse._loading import load_pipeline
from spacy_mst.train._command import run_training
from spacy_mst.train._configs import load_config, parse_overrides
from spacy_mst.train._convert import convert_treebank
from spacy_mst.train._credit import Credit, add_credit, credit_meta
from spacy_mst.train._packaging import scores_meta, write_meta
from spacy_mst.train.treebanks._download import download
from spacy_mst.train.treebanks._references import Reading
from spacy_mst.train.treebanks._splits import prepare_splits
from spacy_mst.train.treebanks._treebank import Treebank, find_treebank

MODEL, METRICS = Path("training/pipeline/model-best"), Path("metrics/test.json")
TEACHER = Path("training/teacher/model-best")
FACTS = Path("corpus/treebank.json")
CORPORA = {"paths.train": "corpus/train.spacy", "paths.dev": "corpus/dev.spacy"}
ASSETS = {
    Path(asset["dest"]).resolve(): asset for asset in srsly.read_yaml("project.yml")["assets"]
}
ENGLISH_EWT = {
    "name": "UD English-EWT r2.16",
    "author": "Natalia Silveira, Timothy Dozat, Christopher Manning, Sebastian Schuster, "
    "Nathan Schneider and others",
    "license": "CC BY-SA 4.0",
    "url": "https://github.com/UniversalDependencies/UD_English-EWT",
}


def checksum(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


def fetch(treebank: Treebank | None, *files: str) -> None:
    """`spacy project assets` would exit with 0 after a failed download or a wrong checksum."""
    for path in map(Path, () if treebank else files):
        asset = ASSETS.get(path.resolve())
        if asset and not path.exists():
            data = b"".join(download(asset["url"]))
            if checksum(data) != asset["checksum"]:
                raise InputError(f"The download of {asset['url']} has the wrong checksum.")
            write_bytes(path, [data])
        elif not path.exists():
            raise InputError(f"{path} does not exist.")
        elif asset and checksum(path.read_bytes()) != asset["checksum"]:
            raise InputError(f"{path} has the wrong checksum. Delete it to download it again.")


def convert(treebank: Treebank | None, train: str, dev: str) -> None:
    files, lang = [Path(train), Path(dev)], None
    with TemporaryDirectory() as scratch:
        if treebank:
            *files, report = prepare_splits(treebank.train, treebank.dev, Path(scratch), Reading())
            lang, credit = treebank.lang, treebank.credit
        else:
            known = {asset["checksum"] for asset in ASSETS.values()}
            is_ewt = files[0].is_file() and checksum(files[0].read_bytes()) in known
            report, credit = [], Credit(ENGLISH_EWT if is_ewt else {})
        # The dev scores are from raw text, so each of its paragraphs is a Doc.
        for file, corpus, size in zip(files, CORPORA.values(), (10, None), strict=True):
            report += convert_treebank(file, Path(corpus), sentences_per_doc=size)
    facts = credit.source | {"lang": lang, "license_text": credit.license_text}
    write_text(FACTS, [json.dumps(facts, indent=2)])
    print(*report, sep="\n")


def read_facts() -> tuple[str | None, Credit]:
    """Return the language and the credit that `convert` has found."""
    facts = srsly.read_json(FACTS)
    lang, license_text = facts.pop("lang", None), facts.pop("license_text", "")
    return lang, Credit(facts, license_text)


def user_overrides() -> dict:
    return parse_overrides([], from_environment=True)


def train(config: str, lang: str) -> None:
    found_lang, credit = read_facts()
    overrides = {"nlp.lang": found_lang or lang, **CORPORA, **user_overrides()}
    settings = load_config(config, overrides)
    run_training(settings, MODEL.parent, partial(add_credit, [credit]))


def check_text(text: str) -> None:
    if not Path(text).exists():
        raise InputError(f"{text} does not exist. Name your plain text in --vars.text.")


def of_files(*files: str) -> Treebank:
    train, dev, test = ([Path(file)] for file in files)
    return Treebank(train, dev, test, *read_facts())


def train_teacher(
    treebank: Treebank | None, config: str, transformer: str, lang: str, *files: str
) -> None:
    treebank = treebank or of_files(*files)
    overrides = {"nlp.lang": treebank.lang or lang}
    if "transformer" in load_config(config, {}).get("paths", {}):
        overrides["paths.transformer"] = transformer
    train_pipeline(treebank, TEACHER.parent, config=config, overrides=overrides | user_overrides())


def train_student(
    treebank: Treebank | None, config: str, text: str, workers: str, *files: str
) -> None:
    if not workers.isdecimal():
        raise InputError(f"--vars.workers must be a number, not {workers}.")
    distill_pipeline(
        TEACHER,
        text,
        MODEL.parent,
        treebank=treebank or of_files(*files),
        config=config,
        workers=int(workers),
        overrides=user_overrides(),
    )


def evaluate(treebank: Treebank | None, test: str) -> None:
    if not (files := treebank.test if treebank else [Path(test)]):
        raise InputError("The treebank has no test file.")
    gold = read_gold(files, raw_text=False, encoding=None)
    scores = evaluate_sentences(load_pipeline(str(MODEL), {}), gold)
    write_text(METRICS, [json.dumps(scores, indent=2), "\n"])
    print(*score_table(scores), sep="\n")


def meta(*credit: str) -> None:
    # Release 0.1.1 saved the credit beside the pipeline, and not in its meta.
    beside = map(srsly.read_json, MODEL.parent.glob(FACTS.name))
    saved = srsly.read_json(MODEL / "meta.json")
    source, *others = list(saved.get("sources", beside)) or [{}]
    given = zip(("name", "author", "license", "url"), credit, strict=True)
    source = {f: value for f, own in given if (value := own or source.get(f))}
    if not {"name", "license"} <= source.keys():
        print(
            "Warning: the package does not name its treebank and that treebank's licence. "
            "Set --vars.treebank, --vars.treebank_authors and --vars.treebank_license.",
            file=sys.stderr,
        )
    scores = scores_meta(srsly.read_json(METRICS), raw_text=False)
    credit = credit_meta(source, saved)
    credit["sources"] += others  # A student also credits its teacher.
    write_meta(MODEL, credit | scores, Path("packages/meta.json"))


if __name__ == "__main__":
    functions = fetch, convert, train, check_text, train_teacher, train_student, evaluate, meta
    steps = {step.__name__: step for step in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source")
    parser.add_argument("--release")
    parser.add_argument("step", choices=steps)
    parser.add_argument("values", nargs="*")
    args = parser.parse_args()
    try:
        if args.source is not None:
            args.values.insert(0, find_treebank(args.source, args.release) if args.source else None)
        steps[args.step](*args.values)
    except InputError as error:
        sys.exit(f"Error: {error}")
