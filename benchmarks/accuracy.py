"""Train a config on treebanks, and score it with udeval. Further flags go to `spacy train`.

A treebank is a folder with train.conllu, dev.conllu and test.conllu, named LANG_ANYTHING.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import spacy
from common import paragraphs, percent, print_table, run, train
from udtools.udeval import evaluate, load_conllu_file

from spacy_mst.corpus._conllu import format_sentence
from spacy_mst.corpus._formats import read_treebank
from spacy_mst.corpus._sentence import DEPREL, DEPS, FEATS, HEAD, LEMMA, UPOS, XPOS
from spacy_mst.jobs._evaluating import evaluate_file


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
    ours = evaluate_file(folder / "words.conllu.out", gold)
    figures = [words[key].f1 for key in ("UPOS", "UAS", "LAS")]
    figures += [
        ours[key] for key in ("dep_complete", "arc_f", "extra_arc_f", "dep_elas", "dep_eulas")
    ]
    raw = udeval("raw.txt", "\n\n".join(paragraphs(gold))) if has_tagger else None
    figures += [raw and raw[key].f1 for key in ("Words", "Sentences", "UAS", "LAS")]
    return list(map(percent, figures))


def measure(args: argparse.Namespace, overrides: list[str]) -> Iterator[list[object]]:
    for treebank in args.treebanks:
        with tempfile.TemporaryDirectory() as scratch:
            output = (args.keep or Path(scratch)) / treebank.name
            files = treebank / "train.conllu", treebank / "dev.conllu"
            cost = train(args.config, *files, treebank.name.split("_")[0], output, overrides)
            gold = treebank / f"{args.split}.conllu"
            figures = score(output / "model-best", gold, Path(scratch))
            yield [treebank.name, *figures, round(cost.seconds), round(cost.megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("config", choices=["given_tags", "default", "fast"])
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--keep", type=Path, help="a folder to keep the pipelines in")
    args, overrides = parser.parse_known_args()
    header = ["Treebank", "UPOS", "UAS", "LAS", "Complete", "Arc F", "Extra arc F", "ELAS", "EULAS"]
    header += ["Raw: Words", "Sentences", "UAS", "LAS", "Training s", "MB"]
    print_table(" ".join([args.config, args.split, *overrides]), header, measure(args, overrides))


if __name__ == "__main__":
    main()
