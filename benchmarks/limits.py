"""Time and peak memory on extreme input, and of `k_best` in a long Doc."""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import spacy
from common import paragraphs, print_table, run

LONG_LINE_BYTES = 200_000_000
ONE_DOC = """
import spacy, sys
from spacy.tokens import Doc
nlp, words = spacy.load(sys.argv[1]), open(sys.argv[2], encoding="utf-8").read().split()
starts = [i == 0 for i in range(len(words))] if len(words) <= 600 else None
nlp(Doc(nlp.vocab, words=words, sent_starts=starts))
"""


def inputs(corpus: str) -> dict[str, str]:
    words = [word.lower() for word in corpus.split() if word.isalpha()]
    chosen = random.Random(0).choices(words, k=50_000)
    return {
        "one word": "word",
        "5,000 words, no punctuation": " ".join(chosen[:5000]),
        "50,000 words, no punctuation": " ".join(chosen),
        "a run of 1,000,000 letters": "a" * 1_000_000,
    }


def parsing_costs(model: Path, corpus: str, path: Path, long_line: bool) -> Iterator[list[object]]:
    def measure(name: str, text: str, runs: int = 2, status: int = 0) -> list[object]:
        path.write_text(text, encoding="utf-8")
        command = "-m", "spacy", "mst", "parse", model, path
        cost = min(run(*command, status=status) for _ in range(runs))
        return [name, f"{cost.seconds:.2f}", round(cost.megabytes)]

    for name, text in inputs(corpus).items():
        yield measure(name, text)
    rows = "".join(f"{number}\tword" + "\t_" * 8 + "\n" for number in range(1, 1_000_001))
    yield measure("a CoNLL-U sentence of 1,000,000 words, refused", rows, status=1)
    if long_line:
        line = corpus.replace("\n\n", " ") * (LONG_LINE_BYTES // len(corpus) + 1)
        yield measure("200 MB on one line, one run", line, runs=1)


def doc_costs(model: Path, corpus: str, path: Path) -> Iterator[list[object]]:
    """The command cuts its input into Docs, but a program may pass a whole book as one."""
    for size in (1, 600, 100_000):
        path.write_text(" ".join(corpus.split()[:size]), encoding="utf-8")
        cost = min(run("-c", ONE_DOC, model, path) for _ in range(2))
        yield [size, f"{cost.seconds:.2f}", round(cost.megabytes)]


def k_best_costs(model: Path, texts: list[str]) -> Iterator[list[object]]:
    """Time the same first sentences in ever longer Docs."""
    nlp = spacy.load(model)
    nlp.max_length = sum(map(len, texts)) * 2
    parser = nlp.get_pipe("mst_parser")
    for size in (10, 100, 1000):
        doc = nlp("\n\n".join(texts[:size]))
        sentences, seconds = list(islice(doc.sents, 50)), []
        for _ in range(3):
            start = time.perf_counter()
            for sentence in sentences:
                parser.k_best(sentence, 5)
            seconds.append(time.perf_counter() - start)
        yield [len(doc), f"{1000 * min(seconds) / len(sentences):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a pipeline that takes raw text")
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--long-line", action="store_true", help="also parse 200 MB on one line")
    args = parser.parse_args()
    texts = paragraphs(args.treebank)
    print_table("k_best, k = 5", ["Tokens", "Ms a sentence"], k_best_costs(args.model, texts))
    with tempfile.TemporaryDirectory() as scratch:
        corpus, path = "\n\n".join(texts) + "\n\n", Path(scratch) / "input.txt"
        title = "One Doc, which up to 600 words is one sentence"
        print_table(title, ["Words", "Seconds", "Peak MB"], doc_costs(args.model, corpus, path))
        rows = parsing_costs(args.model, corpus, path, args.long_line)
        print_table("Whole process, the faster of two runs", ["Input", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
