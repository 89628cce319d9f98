"""What the benchmarks share: training through spaCy's command, timing, and tables."""

import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import spacy
from threads import ONE_THREAD

from spacy_mst.doc_io._tokens import _forms
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._text import group_paragraphs, paragraph_text

CONFIGS = Path(__file__).parent.parent / "configs"
# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""

create_corpus = spacy.registry.readers.get("spacy_mst.Corpus.v1")


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(
    *arguments: object,
    env: Mapping[str, str] | None = None,
    status: int = 0,
    python: str | None = None,
) -> Cost:
    """Run Python with these arguments in a new process, and return its time and peak memory."""
    command = [python or sys.executable, *map(str, arguments)]
    result = subprocess.run(
        [sys.executable, "-S", "-c", LAUNCHER, *command],
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | dict(env or {}),
    )
    if result.returncode != status:
        raise SystemExit(f"This command ended with {result.returncode}, not {status}: {command}")
    seconds, peak = map(float, result.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def train(
    config: str, train_file: Path, dev_file: Path, lang: str, output: Path, overrides: Sequence[str]
) -> Cost:
    paths = ("--paths.train", train_file, "--paths.dev", dev_file, "--nlp.lang", lang)
    return run("-m", "spacy", "train", CONFIGS / f"{config}.cfg", "-o", output, *paths, *overrides)


def sentences(treebank: Path) -> list[str]:
    lines = treebank.read_text(encoding="utf-8").splitlines()
    return [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]


def paragraphs(treebank: Path) -> list[str]:
    """The `# text` lines, joined ten to a paragraph."""
    texts = sentences(treebank)
    return [" ".join(texts[i : i + 10]) for i in range(0, len(texts), 10)]


def running_text(treebank: Path) -> str:
    """The text as the CoNLL 2018 task gave it, with only the file's own paragraphs and spaces."""
    return "\n\n".join(map(paragraph_text, group_paragraphs(read_treebank(treebank)))) + "\n"


def count_words(treebank: Path) -> int:
    return sum(len(sentence.words) for sentence in read_treebank(treebank))


def has_crossing_arc(sentence: Sentence) -> bool:
    arcs = [sorted(arc) for arc in enumerate(sentence.tree()[0], 1) if arc[1] >= 0]
    return any(a < c < b < d for a, b in arcs for c, d in arcs)


def race(
    runners: Mapping[str, Callable[[], object]], rounds: int, warms_up: bool = True
) -> dict[str, list[float]]:
    """Time each runner in turn, round after round, by default after one round to warm up."""
    seconds: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(rounds + warms_up):
        for name, runner in runners.items():
            start = time.perf_counter()
            runner()
            seconds[name].append(time.perf_counter() - start)
    return {name: times[warms_up:] for name, times in seconds.items()}


def race_on_new_text(
    load: Callable[[], Mapping[str, spacy.Language]], texts: Sequence[str], rounds: int
) -> dict[str, list[float]]:
    """Race pipelines on a new sixth of the texts each round, and load them anew after five."""

    def runner(nlp: spacy.Language) -> Callable[[], None]:
        shares = iter(np.array_split(np.array(texts, object), 6))
        # Our pipelines would otherwise fill the one cache of words for each other.
        forms = cache(_forms.__wrapped__)

        def parse_next_share() -> None:
            with patch("spacy_mst.doc_io._tokens._forms", forms):
                deque(nlp.pipe(list(next(shares))), 0)

        return parse_next_share

    times: dict[str, list[float]] = defaultdict(list)
    for _ in range(-(-rounds // 5)):
        runners = {name: runner(nlp) for name, nlp in load().items()}
        for name, seconds in race(runners, 5).items():
            times[name] += seconds
    return times


def ratio(times: Sequence[float], other_times: Sequence[float]) -> float:
    """The median, over the rounds, of one runner's time over another's."""
    return statistics.median(a / b for a, b in zip(times, other_times, strict=True))


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.2f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
