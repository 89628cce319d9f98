"""Race our pipelines against spaCy's parser, UDPipe 1 and ufal.chu_liu_edmonds, on one thread.

Contenders take turns, and a ratio is the median over the rounds. Run it on an idle machine.
"""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import statistics
import tempfile
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import peers
import spacy
from common import (
    count_words,
    create_corpus,
    paragraphs,
    percent,
    print_table,
    race,
    race_on_new_text,
    ratio,
    run,
)
from spacy.tokens import Doc
from stages import time_stages
from ufal.chu_liu_edmonds import chu_liu_edmonds as their_chu_liu_edmonds

from spacy_mst import evaluate_pipeline, parse_columns
from spacy_mst.decode import chu_liu_edmonds
from spacy_mst.train.distill._report import set_products, use_quicker_products

Runner = Callable[[], object]
COLUMNS = "parse_columns"
LOAD = "import spacy, sys; nlp = spacy.load(sys.argv[1]); "
PARSE_FILE = (
    LOAD + "list(nlp.pipe(open(sys.argv[2], encoding='utf-8'), batch_size=int(sys.argv[3])))"
)
TIME_FILE = f"""{LOAD}import time
from spacy_mst.train.distill._report import set_products
set_products(nlp, use_blis=sys.argv[5] == "True")
texts = open(sys.argv[2], encoding="utf-8").read().splitlines()
list(nlp.pipe(texts[:10]))  # This loads the kernels.
start = time.perf_counter()
for doc in nlp.pipe(texts, batch_size=int(sys.argv[3])): pass
with open(sys.argv[4], "w") as file: print(time.perf_counter() - start, file=file)
"""


def piping(nlp: spacy.Language, texts: list, batch_size: int | None = None) -> Runner:
    return lambda: deque(nlp.pipe(texts, batch_size=batch_size), 0)


def in_columns(nlp: spacy.Language, texts: list) -> Runner:
    return lambda: deque(parse_columns(nlp, texts), 0)


def our_pipelines(args: argparse.Namespace) -> dict[str, Path]:
    names = "transformer", "accurate", "default", "fast"
    students = {"accurate student": args.accurate_student, "default student": args.default_student}
    paths = {f"{name}.cfg": getattr(args, name) for name in names} | students
    return {name: path for name, path in paths.items() if path}


@cache
def is_blis_quicker(path: Path, test: Path) -> bool:
    return use_quicker_products(spacy.load(path), paragraphs(test))


def load_rival(path: Path, test: Path) -> spacy.Language:
    """Load spaCy's pipeline with the quicker of its two kinds of matrix product."""
    nlp = spacy.load(path)
    set_products(nlp, use_blis=is_blis_quicker(path, test))
    return nlp


@cache
def best_batch_size(path: Path, test: Path) -> int:
    nlp, texts = load_rival(path, test), paragraphs(test)
    times = race({size: piping(nlp, texts, size) for size in (8, 32, 256, 1000)}, 3)
    return min(times, key=lambda size: statistics.median(times[size]))


def load_contenders(args: argparse.Namespace) -> dict[str, spacy.Language]:
    rival = load_rival(args.spacy, args.test)
    rival.batch_size = args.batch_size or best_batch_size(args.spacy, args.test)
    return {"spaCy": rival} | {name: spacy.load(path) for name, path in our_pipelines(args).items()}


def parse_race(args: argparse.Namespace, scratch: Path) -> None:
    texts, n_words = paragraphs(args.test), count_words(args.test)
    pipelines = load_contenders(args)
    runners = {name: piping(nlp, texts) for name, nlp in pipelines.items()}
    runners |= {(name, COLUMNS): in_columns(pipelines[name], texts) for name in our_pipelines(args)}
    if args.given_tags:
        given = spacy.load(args.given_tags)
        corpus = create_corpus(args.test, given_tags=True, given_sentences=True)
        runners[peers.GIVEN_TAGS] = piping(given, [eg.predicted for eg in corpus(given)])
    if args.train:
        runners["UDPipe 1"] = peers.udpipe_runner(args.train, texts, scratch)
    times = race(runners, args.rounds)
    speeds = {name: ratio(times["spaCy"], seconds) for name, seconds in times.items()}
    by_columns = {name: speeds.pop((name, COLUMNS)) for name in our_pipelines(args)}
    (scratch / "text").write_text("\n".join(texts), encoding="utf-8")
    las = {
        n: evaluate_pipeline(nlp, args.test, raw_text=True)["dep_las"]
        for n, nlp in pipelines.items()
    }
    if args.given_tags:
        las[peers.GIVEN_TAGS] = evaluate_pipeline(given, args.test, raw_text=False)["dep_las"]
    memory = {
        name: round(run("-c", PARSE_FILE, nlp.path, scratch / "text", nlp.batch_size).megabytes)
        for name, nlp in pipelines.items()
    }
    products = "BLIS" if is_blis_quicker(args.spacy, args.test) else "numpy's products"
    print_table(
        f"Strings to Docs (spaCy at batch size {pipelines['spaCy'].batch_size}, with {products})",
        ["Pipeline", "Words/s", "Times spaCy", COLUMNS, "LAS", "Peak MB"],
        (
            [
                n,
                f"{n_words / statistics.median(t):,.0f}",
                f"{speeds[n]:.1f}",
                f"{by_columns[n]:.1f}" if n in by_columns else "–",
                percent(las.get(n)),
                memory.get(n, "–"),
            ]
            for n, t in times.items()
            if n in speeds
        ),
    )
    if args.plot:
        peers.plot(speeds, las, args.plot)


def print_speeds(title: str, times: dict[str, list[float]]) -> None:
    rows = ([name, f"{ratio(times['spaCy'], seconds):.1f}"] for name, seconds in times.items())
    print_table(title, ["Pipeline", "Times spaCy"], rows)


def unseen_text(args: argparse.Namespace, scratch: Path) -> None:
    """Repeating a text fills the caches of words, so this reads a long one once."""
    if not args.train:
        return
    times = race_on_new_text(lambda: load_contenders(args), paragraphs(args.train), args.rounds)
    print_speeds("A new sixth of the training text each round", times)


def first_text(args: argparse.Namespace, scratch: Path) -> None:
    """The worst case: the caches are empty, and the lexicons are from another text."""
    paths = {"spaCy": args.spacy, **our_pipelines(args)}
    (scratch / "text").write_text("\n".join(paragraphs(args.test)), encoding="utf-8")
    times: dict[str, list[float]] = defaultdict(list)
    use_blis = is_blis_quicker(args.spacy, args.test)
    for _ in range(args.rounds):
        for name, path in paths.items():
            size = (args.batch_size or 32) if name == "spaCy" else 256
            run("-c", TIME_FILE, path, scratch / "text", size, scratch / "seconds", use_blis)
            times[name].append(float((scratch / "seconds").read_text()))
    print_speeds("The test text, once in a new process", times)


def threads(args: argparse.Namespace, scratch: Path) -> None:
    rows = []
    for name, path in our_pipelines(args).items():
        one = spacy.load(path)
        names = {"tok2vec", "mst_tagger", "mst_parser"}.intersection(one.pipe_names)
        two = {f"components.{pipe}.threads": 2 for pipe in names}
        pipelines = {1: one, 2: spacy.load(path, config=two)}
        rows.append([name])
        for runner, copies in product((piping, in_columns), (10, 1)):
            texts, rounds = paragraphs(args.test) * copies, args.rounds * (3 if copies == 1 else 1)
            times = race({count: runner(nlp, texts) for count, nlp in pipelines.items()}, rounds)
            rows[-1].append(f"{ratio(times[1], times[2]):.2f}")
    header = ["Pipeline", "nlp.pipe: the text ten times", "Once", f"{COLUMNS}: ten times", "Once"]
    print_table("Two threads over one", header, rows)


def confidence(args: argparse.Namespace, scratch: Path) -> None:
    if not args.confidence:
        return
    texts, runners = paragraphs(args.test), {}
    for is_on in (True, False):
        config = {"components.mst_parser.confidence": is_on}
        runners[is_on] = piping(spacy.load(args.confidence, config=config), texts)
    times = race(runners, 3 * args.rounds)
    added = f"{ratio(times[True], times[False]) - 1:.0%}"
    print_table("Confidence", ["Added time"], [[added]])


def stages(args: argparse.Namespace, scratch: Path) -> None:
    paths = our_pipelines(args)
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
    one, env = LOAD + "nlp('This is a sentence.')", {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    first = run("-c", one, args.default, env=env).seconds
    runners = {
        "ours": lambda: run("-c", one, args.default, env=env),
        "spacy": lambda: run("-c", one, args.spacy),
        "blank": lambda: run("-c", peers.BLANK, "with"),
        "blank without us": lambda: run("-c", peers.BLANK, "without"),
    }
    times = race(runners, 4 * args.rounds)  # Whole processes are noisy.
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
    for f in (
        parse_race,
        unseen_text,
        first_text,
        threads,
        confidence,
        stages,
        lengths,
        spanning_trees,
        start_up,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test", type=Path, required=True, help="a treebank with `# text` lines")
    parser.add_argument("--train", type=Path, help="a treebank to train UDPipe on, briefly")
    parser.add_argument("--spacy", type=Path, required=True, help="the spaCy pipeline to race")
    parser.add_argument("--default", type=Path, required=True, help="trained with default.cfg")
    parser.add_argument("--transformer", type=Path, help="trained with transformer.cfg")
    parser.add_argument("--accurate", type=Path, help="trained with accurate.cfg")
    parser.add_argument("--fast", type=Path, help="trained with fast.cfg")
    for name in "accurate", "default":
        parser.add_argument(f"--{name}-student", type=Path, help=f"distilled with {name}.cfg")
    parser.add_argument("--given-tags", type=Path, help="trained with given_tags.cfg")
    parser.add_argument("--confidence", type=Path, help="trained with confidence = true")
    parser.add_argument("--batch-size", type=int, help="spaCy's; by default the best of four")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--plot", type=Path, help="where to draw accuracy against speed")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for section in arguments.only:
            SECTIONS[section](arguments, Path(folder))
