"""Time `spacy mst parse` as a whole process on a large corpus, on an idle machine."""

import argparse
import csv
import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet
import spacy
from common import count_words, paragraphs, print_table, race, ratio, run, sentences
from spacy.tokens import DocBin

COPIES = 10
# Without -I, the earlier release would import the checkout that is the working directory.
PARSE = "-I", "-m", "spacy", "mst", "parse"


def write_records(path: Path, texts: list[str]) -> Path:
    """Write texts in the format of the path's suffix."""
    rows = [{"id": number, "text": text} for number, text in enumerate(texts)]
    if path.suffix == ".parquet":
        pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path)
    elif path.suffix == ".spacy":
        DocBin(docs=spacy.blank("xx").pipe(texts)).to_disk(path)
    elif path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("id", "text"), *enumerate(texts)])
    else:
        lines = map(json.dumps, rows) if path.suffix == ".jsonl" else (f"{t}\n" for t in texts)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def speeds(args: argparse.Namespace, scratch: Path) -> Iterator[list[object]]:
    n_words, output = COPIES * count_words(args.treebank), scratch / "out.conllu"
    cases = {
        "Paragraphs": (paragraphs(args.treebank) * COPIES, ".txt"),
        "One-sentence records": (sentences(args.treebank) * COPIES, ".jsonl"),
    }
    for name, (texts, suffix) in cases.items():
        own, prose = (write_records(scratch / f"in{each}", texts) for each in (suffix, ".txt"))
        command = *PARSE, args.model, own, "-o", output
        runners = {
            "one": lambda command=command: run(*command),
            "two": lambda command=command: run(*command, "--workers", 2),
        }
        if args.release:  # It reads no records.
            python, model = args.release
            earlier = *PARSE, model, prose, "-o", output
            runners["release"] = lambda earlier=earlier, python=python: run(*earlier, python=python)
        times = race(runners, args.rounds, warms_up=False)
        gain = f"{ratio(times['release'], times['one']):.2f}" if args.release else "–"
        rate = n_words / statistics.median(times["one"])
        yield [name, f"{rate:,.0f}", gain, f"{ratio(times['one'], times['two']):.2f}"]


def memory(args: argparse.Namespace, scratch: Path) -> Iterator[list[object]]:
    texts = sentences(args.treebank)
    pairs = (
        (".txt", ".conllu"),
        (".csv", ".conllu"),
        *((s, s) for s in (".jsonl", ".parquet", ".spacy")),
    )
    for source, target in pairs:
        command, output = (*PARSE, args.model), scratch / f"out{target}"
        once, often = (
            run(*command, write_records(scratch / f"in{source}", texts * copies), "-o", output)
            for copies in (1, COPIES)
        )
        yield [source, target, round(once.megabytes), round(often.megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path, help="its `# text` lines are read ten times")
    parser.add_argument("model", type=Path)
    parser.add_argument(
        "--release", nargs=2, metavar=("PYTHON", "MODEL"), help="an earlier release to race"
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=["speed", "memory"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # This compiles any kernels, which must not be timed.
        first = write_records(Path(folder, "first.txt"), paragraphs(args.treebank))
        for python, model in filter(None, [(None, args.model), args.release]):
            run(*PARSE, model, first, python=python)
        if args.only != "memory":
            header = ["Input", "Words/s", "Times the release", "Two workers"]
            print_table("Whole processes", header, speeds(args, Path(folder)))
        if args.only != "speed":
            header = ["From", "To", "Peak MB, once", "Ten times"]
            print_table("One-sentence records", header, memory(args, Path(folder)))


if __name__ == "__main__":
    main()
