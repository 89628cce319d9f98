"""Race our pipelines against spaCy's parser, UDPipe 1 and ufal.chu_liu_edmonds, on one thread.

Contenders take turns, and a ratio is the median over the rounds. Run it on an idle machine.
"""

import os

from common import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import statistics
import tempfile
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
import peers
import spacy
from common import count_words, paragraphs, percent, print_table, race, ratio, run
from spacy.tokens import Doc
from stages import time_stages
from ufal.chu_liu_edmonds import chu_liu_edmonds as their_chu_liu_edmonds

from spacy_mst.corpus._reader import create_corpus
from spacy_mst.decode import chu_liu_edmonds
from spacy_mst.jobs._evaluating import evaluate_pipeline

Runner = Callable[[], object]
LOAD = "import spacy, sys; nlp = spacy.load(sys.argv[1]); "
PARSE_FILE = (
    LOAD + "list(nlp.pipe(open(sys.argv[2], encoding='utf-8'), batch_size=int(sys.argv[3])))"
)


def piping(nlp: spacy.Language, texts: list, batch_size: int | None = None) -> Runner:
    return lambda: deque(nlp.pipe(texts, batch_size=batch_size), 0)


def parse_race(args: argparse.Namespace, scratch: Path) -> None:
    texts, n_words = paragraphs(args.test), count_words(args.test)
    paths = {"spaCy": args.spacy, "default.cfg": args.default, "fast.cfg": args.fast}
    pipelines = {name: spacy.load(path) for name, path in paths.items() if path}
    trial = race({size: piping(pipelines["spaCy"], texts, size) for size in (8, 32, 256, 1000)}, 1)
    pipelines["spaCy"].batch_size = min(trial, key=trial.get)
    runners = {name: piping(nlp, texts) for name, nlp in pipelines.items()}
    if args.given_tags:
        given = spacy.load(args.given_tags)
        corpus = create_corpus(args.test, given_tags=True, given_sentences=True)
        runners["given_tags.cfg, tagged Docs"] = piping(
            given, [eg.predicted for eg in corpus(given)]
        )
    if args.train:
        runners["UDPipe 1"] = peers.udpipe_runner(args.train, texts, scratch)
    times = race(runners, args.rounds)
    speeds = {name: ratio(times["spaCy"], seconds) for name, seconds in times.items()}
    (scratch / "text").write_text("\n".join(texts), encoding="utf-8")
    las = {
        n: evaluate_pipeline(nlp, args.test, raw_text=True)["dep_las"]
        for n, nlp in pipelines.items()
    }
    memory = {
        name: round(run("-c", PARSE_FILE, paths[name], scratch / "text", nlp.batch_size).megabytes)
        for name, nlp in pipelines.items()
    }
    print_table(
        f"Strings to Docs (spaCy at batch size {pipelines['spaCy'].batch_size})",
        ["Pipeline", "Words/s", "Times spaCy", "Raw-text LAS", "Peak MB"],
        (
            [
                n,
                f"{n_words / statistics.median(t):,.0f}",
                f"{speeds[n]:.1f}",
                percent(las.get(n)),
                memory.get(n, "–"),
            ]
            for n, t in times.items()
        ),
    )
    if args.plot:
        peers.plot(speeds, las, args.plot)


def unseen_text(args: argparse.Namespace, scratch: Path) -> None:
    """Repeating a text fills the caches of words, so this reads a long one once."""
    if not args.train:
        return
    texts, times = paragraphs(args.train), {}
    paths = {"spaCy": args.spacy, "default.cfg": args.default, "fast.cfg": args.fast}

    def runner(name: str) -> Runner:
        nlp, shares = spacy.load(paths[name]), iter(np.array_split(np.array(texts, object), 6))
        return lambda: piping(nlp, list(next(shares)), 32 if name == "spaCy" else None)()

    times = race({name: runner(name) for name, path in paths.items() if path}, 5)
    rows = ([name, f"{ratio(times['spaCy'], seconds):.1f}"] for name, seconds in times.items())
    print_table("A new sixth of the training text each round", ["Pipeline", "Times spaCy"], rows)


def settings(args: argparse.Namespace, scratch: Path) -> None:
    texts, rows = paragraphs(args.test) * 10, []
    two = {f"components.{name}.threads": 2 for name in ("mst_tagger", "mst_parser")}
    pairs = {"two threads": (args.default, two)}
    if args.confidence:
        pairs["confidence off"] = args.confidence, {"components.mst_parser.confidence": False}
    for name, (path, config) in pairs.items():
        plain, changed = spacy.load(path), spacy.load(path, config=config)
        times = race({"plain": piping(plain, texts), name: piping(changed, texts)}, args.rounds)
        rows.append([name, f"{ratio(times['plain'], times[name]):.2f}"])
    print_table("Settings", ["Change", "Times as fast"], rows)


def stages(args: argparse.Namespace, scratch: Path) -> None:
    paths = {name: path for name in ("default", "fast") if (path := getattr(args, name))}
    texts, n_words = paragraphs(args.test), count_words(args.test)
    found = [time_stages(spacy.load(path), texts, args.rounds) for path in paths.values()]
    rows = ([stage, *(f"{f[stage] / n_words * 1e6:.2f}" for f in found)] for stage in found[0])
    print_table("Microseconds a word", ["Stage", *paths], rows)


def lengths(args: argparse.Namespace, scratch: Path) -> None:
    nlp = spacy.load(args.default)
    words = [token.text for text in paragraphs(args.test) for token in nlp.make_doc(text)][:12000]

    def runner(size: int) -> Runner:
        starts = [i % size == 0 for i in range(len(words))]
        return lambda: nlp(Doc(nlp.vocab, words=words, sent_starts=list(starts)))

    times = race({size: runner(size) for size in (10, 25, 50, 100, 300, 600)}, 3)
    row = [f"{statistics.median(seconds) / len(words) * 1e6:.0f}" for seconds in times.values()]
    print_table(
        "Running text cut into sentences", ["Words", *map(str, times)], [["µs a word", *row]]
    )


def spanning_trees(args: argparse.Namespace, scratch: Path) -> None:
    rows = []
    for size in (25, 100, 500):
        arcs = np.random.default_rng(0).normal(size=(5000 // size, size + 1, size + 1))
        flipped = arcs.transpose(0, 2, 1).copy()
        runners = {
            "ours": lambda arcs=arcs: list(map(chu_liu_edmonds, arcs)),
            "theirs": lambda flipped=flipped: list(map(their_chu_liu_edmonds, flipped)),
        }
        times = race(runners, args.rounds)
        rows.append([size, f"{ratio(times['theirs'], times['ours']):.1f}"])
    print_table("Chu-Liu-Edmonds on normal scores", ["Words", "Times ufal's speed"], rows)


def start_up(args: argparse.Namespace, scratch: Path) -> None:
    one, cache = LOAD + "nlp('This is a sentence.')", {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    first = run("-c", one, args.default, env=cache).seconds
    runners = {
        "ours": lambda: run("-c", one, args.default, env=cache),
        "spacy": lambda: run("-c", one, args.spacy),
        "blank": lambda: run("-c", peers.BLANK, "with"),
        "blank without us": lambda: run("-c", peers.BLANK, "without"),
    }
    times = race(runners, args.rounds)
    rows = [
        ["Load and parse a sentence, the first time", f"{first:.1f} s"],
        ["Later, over the spaCy pipeline's time", f"{ratio(times['ours'], times['spacy']):.2f}"],
        [
            "`spacy.blank`, over its time without us",
            f"{ratio(times['blank'], times['blank without us']):.2f}",
        ],
    ]
    print_table("Start-up, as a whole process", ["Case", "Result"], rows)


SECTIONS = {
    f.__name__: f
    for f in (parse_race, unseen_text, settings, stages, lengths, spanning_trees, start_up)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test", type=Path, required=True, help="a treebank with `# text` lines")
    parser.add_argument("--train", type=Path, help="a treebank to train UDPipe on, briefly")
    parser.add_argument("--spacy", type=Path, required=True, help="the spaCy pipeline to race")
    parser.add_argument("--default", type=Path, required=True, help="trained with default.cfg")
    parser.add_argument("--fast", type=Path, help="trained with fast.cfg")
    parser.add_argument("--given-tags", type=Path, help="trained with given_tags.cfg")
    parser.add_argument("--confidence", type=Path, help="trained with confidence = true")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--plot", type=Path, help="where to draw accuracy against speed")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for section in arguments.only:
            SECTIONS[section](arguments, Path(folder))
