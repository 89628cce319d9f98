"""Rerun the comparisons of McDonald et al. (2005) and McDonald and Pereira (2006).

Every model has the papers' features, plain argmax, no dropout and the file's own tags.
"""

import argparse
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import spacy
from common import percent, print_table, race, ratio, train

from spacy_mst.corpus._conllu import format_sentence
from spacy_mst.corpus._formats import read_treebank
from spacy_mst.corpus._reader import create_corpus
from spacy_mst.corpus._sentence import FEATS, UPOS, XPOS, Sentence
from spacy_mst.jobs._evaluating import evaluate_pipeline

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
COMMON = {"model.features": "papers", "tags": ["xpos"], "loss_augmented": False}
MOST_PLAIN_TAGS = 100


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


def has_crossing_arc(sentence: Sentence) -> bool:
    arcs = [sorted(arc) for arc in enumerate(sentence.tree()[0], 1) if arc[1] >= 0]
    return any(a < c < b < d for a, b in arcs for c, d in arcs)


def prepare(args: argparse.Namespace, folder: Path) -> dict[str, Path]:
    splits = {name: list(read_treebank(getattr(args, name))) for name in ("train", "dev", "test")}
    splits["crossing"] = list(filter(has_crossing_arc, splits["test"]))
    n_tags = len({row[XPOS] for sentence in splits["train"] for row in sentence.words})
    use_upos = args.lang != "cs" and n_tags > MOST_PLAIN_TAGS
    files = {name: folder / f"{name}.conllu" for name, sentences in splits.items() if sentences}
    for name, path in files.items():
        path.write_text(retagged(splits[name], args.lang, use_upos), encoding="utf-8")
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "dev", "test"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--lang", required=True)
    parser.add_argument("--epochs", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        files, paths = prepare(args, Path(scratch)), {}
        for number, (name, settings) in enumerate(MODELS.items()):
            flags = {f"components.mst_parser.{k}": v for k, v in (COMMON | settings).items()}
            flags |= {"training.dropout": 0.0, "training.max_steps": 10 * args.epochs}
            flags |= {"training.eval_frequency": 10 * args.epochs}
            overrides = [f"--{key}={json.dumps(value)}" for key, value in flags.items()]
            output = Path(scratch) / str(number)
            train("given_tags", files["train"], files["dev"], args.lang, output, overrides)
            paths[name] = output / "model-last"
        report(paths, files, args.lang)


def report(paths: dict[str, Path], files: dict[str, Path], lang: str) -> None:
    def load(name: str, **settings: object) -> spacy.Language:
        settings.setdefault("multiple_parents", False)
        config = {f"components.mst_parser.{key}": value for key, value in settings.items()}
        return spacy.load(paths[name], config=config)

    def accuracy(name: str, split: str = "test") -> list[str]:
        if split not in files:
            return [percent(None)] * 2
        scores = evaluate_pipeline(load(name), files[split], punctuation=lang != "en")
        return [percent(scores["dep_uas"]), percent(scores["dep_complete"])]

    def arcs(nlp: spacy.Language) -> list[str]:
        scores = evaluate_pipeline(nlp, files["test"])
        return [percent(scores[f"arc_{part}"]) for part in "prf"]

    names = list(MODELS)
    print_table("Orders", ["Model", "Accuracy", "Complete"], ([n, *accuracy(n)] for n in names[:4]))
    learners = {names[4]: names[4], "single-best MIRA": names[2], **{n: n for n in names[5:]}}
    print_table(
        "First-order learners, on all sentences and on those with a crossing arc",
        ["Learner", "Accuracy", "Complete", "Crossing: accuracy", "Complete"],
        ([title, *accuracy(n), *accuracy(n, "crossing")] for title, n in learners.items()),
    )
    graphs = {name: load(name) for name in (names[1], names[3])}
    graphs["with multiple parents"] = load(names[3], multiple_parents=True)
    print_table("Arcs", ["Model", "P", "R", "F"], ([n, *arcs(nlp)] for n, nlp in graphs.items()))

    def runner(decoder: str):
        nlp = load(names[3], decoder=decoder)
        corpus = create_corpus(files["test"], given_tags=True, given_sentences=True)
        docs = [example.predicted for example in corpus(nlp)]
        return lambda: nlp.get_pipe("mst_parser").predict(docs)

    times = race({decoder: runner(decoder) for decoder in ("eisner", "hill_climb")}, 21)
    added = ratio(times["hill_climb"], times["eisner"]) - 1
    print(f"\nHill climbing changes the time of projective parsing by {added:+.1%}.")


if __name__ == "__main__":
    main()
