"""Train a config on treebanks, and score it with udeval. Further flags go to `spacy train`.

A treebank is a folder with train.conllu, dev.conllu and test.conllu, named LANG_ANYTHING.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import spacy
from common import percent, print_table, run, running_text, train
from udtools.udeval import evaluate, load_conllu_file

from spacy_mst import evaluate_pipeline
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import DEPREL, DEPS, FEATS, HEAD, LEMMA, UPOS, XPOS


def without(gold: Path, columns: list[int]) -> str:
    texts = []
    for sentence in read_treebank(gold):
        rows = [["_" if i in columns else v for i, v in enumerate(row)] for row in sentence.words]
        texts.append(format_sentence(replace(sentence, words=rows)))
    return "".join(texts)


def score(model: Path, gold: Path, folder: Path) -> list[str]:
    def udeval(name: str, text: str) -> dict:
        (folder / name).write_text(text, encoding="utf-8")
        run("-m", "spacy", "mst", "parse", model, folder / name, "-o", folder / f"{name}.out")
        return evaluate(*(load_conllu_file(str(path)) for path in (gold, folder / f"{name}.out")))

    has_tagger = "mst_tagger" in spacy.util.load_meta(model / "meta.json")["pipeline"]
    hidden = [HEAD, DEPREL, DEPS, *([LEMMA, UPOS, XPOS, FEATS] if has_tagger else [])]
    words = udeval("words.conllu", without(gold, hidden))
    ours = evaluate_pipeline(folder / "words.conllu.out", gold)
    figures = [words[key].f1 for key in ("UPOS", "Lemmas", "UAS", "LAS")]
    figures += [
        ours[key] for key in ("dep_complete", "arc_f", "extra_arc_f", "dep_elas", "dep_eulas")
    ]
    raw = udeval("raw.txt", running_text(gold)) if has_tagger else None
    figures += [raw and raw[key].f1 for key in ("Words", "Sentences", "Lemmas", "UAS", "LAS")]
    return list(map(percent, figures))


def language(treebank: Path) -> str:
    code = treebank.name.split("_")[0]
    return code if find_spec(f"spacy.lang.{code}") else "xx"


def measure(args: argparse.Namespace, overrides: list[str]) -> Iterator[list[object]]:
    for treebank in args.treebanks:
        with tempfile.TemporaryDirectory() as scratch:
            output = (args.keep or Path(scratch)) / treebank.name
            files = treebank / "train.conllu", treebank / "dev.conllu"
            cost = train(args.config, *files, language(treebank), output, overrides)
            gold = treebank / f"{args.split}.conllu"
            figures = score(output / "model-best", gold, Path(scratch))
            yield [treebank.name, *figures, round(cost.seconds), round(cost.megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "config", choices=["given_tags", "default", "fast", "accurate", "transformer"]
    )
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--keep", type=Path, help="a folder to keep the pipelines in")
    args, overrides = parser.parse_known_args()
    header = ["Treebank", "UPOS", "Lemmas", "UAS", "LAS", "Complete", "Arc F", "Extra arc F"]
    header += [
        "ELAS",
        "EULAS",
        "Raw: Words",
        "Sentences",
        "Lemmas",
        "UAS",
        "LAS",
        "Training s",
        "MB",
    ]
    print_table(" ".join([args.config, args.split, *overrides]), header, measure(args, overrides))


if __name__ == "__main__":
    main()
