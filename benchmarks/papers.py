"""Rerun the comparisons of McDonald et al. (2005) and McDonald and Pereira (2006).

Every model has the papers' features, plain argmax, no dropout and the file's own tags.
"""

import argparse
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import spacy
from common import create_corpus, has_crossing_arc, percent, print_table, race, ratio, train

from spacy_mst import evaluate_pipeline
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import FEATS, UPOS, XPOS, Sentence

FIRST, SECOND = {"parts": ["arc"]}, {"parts": ["arc", "sibling"]}
MODELS = {
    "first order, projective": FIRST | {"decoder": "eisner"},
    "second order, projective": SECOND | {"decoder": "eisner"},
    "first order, non-projective": FIRST | {"decoder": "chu_liu_edmonds"},
    "second order, non-projective": SECOND | {"decoder": "hill_climb", "multiple_parents": True},
    "k-best MIRA, projective": FIRST | {"decoder": "eisner", "learner": "kbest_mira"},
    "k-best MIRA": FIRST | {"decoder": "chu_liu_edmonds", "learner": "kbest_mira"},
    "factored MIRA": FIRST | {"decoder": "chu_liu_edmonds", "learner": "factored_mira"},
}
NAMES = list(MODELS)
COMMON = {"model.features": "papers", "tags": ["xpos"], "loss_augmented": False}
MAX_PLAIN_TAGS = 100


def collins_tag(tag: str) -> str:
    """Part of speech and case, or the detailed part of speech where there is no case."""
    return tag[0] + (tag[1] if tag[4] == "-" else tag[4]) if len(tag) == 15 else tag


def retagged(sentences: list[Sentence], lang: str, use_upos: bool) -> str:
    """Leave one tag of moderate size on each word, in the XPOS column."""

    def retag(row: list[str]) -> list[str]:
        row = list(row)
        xpos = collins_tag(row[XPOS]) if lang == "cs" else row[XPOS]
        row[XPOS] = row[UPOS] if use_upos or xpos == "_" else xpos
        row[FEATS] = "_"
        return row

    return "".join(format_sentence(replace(s, words=list(map(retag, s.words)))) for s in sentences)


def prepare(args: argparse.Namespace, folder: Path) -> dict[str, Path]:
    splits = {name: list(read_treebank(getattr(args, name))) for name in ("train", "dev", "test")}
    splits["crossing"] = list(filter(has_crossing_arc, splits["test"]))
    n_tags = len({row[XPOS] for sentence in splits["train"] for row in sentence.words})
    use_upos = args.lang != "cs" and n_tags > MAX_PLAIN_TAGS
    files = {name: folder / f"{name}.conllu" for name, sentences in splits.items() if sentences}
    for name, path in files.items():
        path.write_text(retagged(splits[name], args.lang, use_upos), encoding="utf-8")
    return files


class Study:
    """Trains each model when a table first needs it."""

    def __init__(self, args: argparse.Namespace, folder: Path) -> None:
        self.args, self.folder, self.files = args, folder, prepare(args, folder)

    def load(self, name: str, **settings: object) -> spacy.Language:
        output, steps = self.folder / str(NAMES.index(name)), 10 * self.args.epochs
        if not output.exists():
            flags = {f"components.mst_parser.{k}": v for k, v in (COMMON | MODELS[name]).items()}
            flags |= {
                "training.dropout": 0.0,
                "training.max_steps": steps,
                "training.eval_frequency": steps,
            }
            overrides = [f"--{key}={json.dumps(value)}" for key, value in flags.items()]
            train(
                "given_tags",
                self.files["train"],
                self.files["dev"],
                self.args.lang,
                output,
                overrides,
            )
        config = {"components": {"mst_parser": {"multiple_parents": False, **settings}}}
        return spacy.load(output / "model-last", config=config)

    def accuracy(self, name: str, split: str = "test") -> list[str]:
        if split not in self.files:
            return [percent(None)] * 2
        scores = evaluate_pipeline(
            self.load(name), self.files[split], punctuation=self.args.lang != "en"
        )
        return [percent(scores["dep_uas"]), percent(scores["dep_complete"])]

    def orders(self) -> None:
        rows = ([name, *self.accuracy(name)] for name in NAMES[:4])
        print_table("Orders", ["Model", "Accuracy", "Complete"], rows)

    def learners(self) -> None:
        titles = {NAMES[4]: NAMES[4], "single-best MIRA": NAMES[2], **{n: n for n in NAMES[5:]}}
        print_table(
            "First-order learners, on all sentences and on those with a crossing arc",
            ["Learner", "Accuracy", "Complete", "Crossing: accuracy", "Complete"],
            ([t, *self.accuracy(n), *self.accuracy(n, "crossing")] for t, n in titles.items()),
        )

    def parents(self) -> None:
        graphs = {name: self.load(name) for name in (NAMES[1], NAMES[3])}
        graphs["with multiple parents"] = self.load(NAMES[3], multiple_parents=True)
        scores = {name: evaluate_pipeline(nlp, self.files["test"]) for name, nlp in graphs.items()}
        rows = (
            [name, *(percent(s[f"arc_{part}"]) for part in "prf")] for name, s in scores.items()
        )
        print_table("Arcs", ["Model", "P", "R", "F"], rows)

    def climbing(self) -> None:
        def runner(**settings: object):
            nlp = self.load(NAMES[3], **settings)
            corpus = create_corpus(self.files["test"], given_tags=True, given_sentences=True)
            docs = [example.predicted for example in corpus(nlp)]
            return lambda: nlp.get_pipe("mst_parser").predict(docs)

        times = race({"projective": runner(max_changes=0), "climbing": runner()}, 41)
        added = ratio(times["climbing"], times["projective"]) - 1
        print(f"\nHill climbing adds {added:.1%} to the time of projective parsing.")


def main() -> None:
    tables = ["orders", "learners", "parents", "climbing"]
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "dev", "test"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--lang", required=True)
    parser.add_argument("--epochs", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        study = Study(args, Path(scratch))
        for table in args.only:
            getattr(study, table)()


if __name__ == "__main__":
    main()
