"""Compare English pipelines with a teacher, and with a UD treebank's subjects and objects.

Each reads the treebank's raw text, eight sentences to a Doc. With --race, they are also timed.
"""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import spacy
from common import paragraphs, percent, print_table, ratio
from spacy.tokens import Doc, DocBin
from spacy.util import minibatch

from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.formats._docs import with_surface_text
from spacy_mst.train.distill._report import use_quicker_products
from spacy_mst.train.treebanks._references import Reading, read_references

SENTENCES_PER_DOC = 8
# UD's labels and spaCy's English ones.
ROLES = {"obj": "object", "dobj": "object"}
ROLES |= dict.fromkeys(("nsubj", "nsubj:pass", "nsubjpass"), "subject")
COLUMNS = ["Heads and labels", "Tags", "Lemmas", "Sentences", "Noun chunks", "Entities"]
ROUNDS, WORDS_PER_ROUND = 5, 14_000


def read_gold(treebank: Path) -> list[Doc]:
    references = read_references(spacy.blank("en").vocab, treebank, Reading(), SENTENCES_PER_DOC)
    return list(map(with_surface_text, references))


def teachers_docs(teacher: str, gold: Sequence[Doc], cache: Path) -> list[Doc]:
    """Return the teacher's analysis of the gold text, which is kept for the next run."""
    if not cache.exists():
        cache.parent.mkdir(parents=True, exist_ok=True)
        DocBin(docs=spacy.load(teacher).pipe(doc.text for doc in gold)).to_disk(cache)
    return list(DocBin().from_disk(cache).get_docs(spacy.blank("en").vocab))


def arguments(docs: Iterable[Doc]) -> set[tuple[int, int, int, str]]:
    """Return each verb's subjects and objects, by their Doc and the offsets of both words."""
    return {
        (number, token.head.idx, token.idx, ROLES[token.dep_])
        for number, doc in enumerate(docs)
        for token in doc
        if token.dep_ in ROLES and token.head.pos_ == "VERB"
    }


def against_gold(docs: Sequence[Doc], gold: Sequence[Doc]) -> str:
    found, wanted = arguments(docs), arguments(gold)
    return percent(2 * len(found & wanted) / (len(found) + len(wanted)) if wanted else None)


def compare(teacher: str, models: list[str], treebank: Path, cache: Path) -> Iterator[list[str]]:
    gold = read_gold(treebank)
    references = teachers_docs(teacher, gold, cache / Path(teacher).name / f"{treebank.stem}.spacy")
    yield [Path(teacher).name, *["–"] * len(COLUMNS), against_gold(references, gold)]
    for model in models:
        docs = list(spacy.load(model).pipe(doc.text for doc in gold))
        scores = score_agreement(docs, references)
        yield [model, *(percent(scores.get(name)) for name in COLUMNS), against_gold(docs, gold)]


def race(models: list[str], treebanks: list[Path]) -> Iterator[list[str]]:
    """Time the pipelines in turn. Each round has new paragraphs, and the first is a warm-up."""
    pipelines = {model: spacy.load(model) for model in models}
    texts = [text for treebank in treebanks for text in paragraphs(treebank)]
    size = WORDS_PER_ROUND * len(texts) // sum(len(text.split()) for text in texts)
    for nlp in pipelines.values():
        use_quicker_products(nlp, texts[:size])
    speeds: dict[str, list[float]] = {model: [] for model in models}
    for _, batch in zip(range(ROUNDS + 1), minibatch(texts, size), strict=False):
        for model, nlp in pipelines.items():
            start = time.perf_counter()
            words = sum(map(len, nlp.pipe(batch)))
            speeds[model].append(words / (time.perf_counter() - start))
    for model, own in speeds.items():
        times = ratio(own[1:], speeds[models[0]][1:])
        yield [model, f"{sum(own[1:]) / len(own[1:]):,.0f}", f"{times:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("teacher")
    parser.add_argument("models", nargs="+", help="Speeds are relative to the first.")
    parser.add_argument("--treebanks", nargs="*", type=Path, default=[])
    parser.add_argument("--cache", type=Path, default=Path("teacher_docs"))
    parser.add_argument("--race", nargs="+", type=Path, help="Treebanks whose text is timed.")
    args = parser.parse_args()
    for treebank in args.treebanks:
        rows = compare(args.teacher, args.models, treebank, args.cache)
        print_table(treebank.name, ["Pipeline", *COLUMNS, "Gold subjects and objects"], rows)
    if args.race:
        print_table("Speed", ["Pipeline", "Words/s", "Times"], race(args.models, args.race))


if __name__ == "__main__":
    main()
