"""Where the time of `parse_columns` goes, and what `nlp.pipe` adds to it."""

import statistics
import time
from collections import Counter, deque
from contextlib import ExitStack
from unittest.mock import patch

import spacy
from common import race, ratio

from spacy_mst import MSTLemmatizer, MSTTokenizer, parse_columns
from spacy_mst.decode._decoder import Decoder
from spacy_mst.parser._network import TreeNetwork
from spacy_mst.parser._parser import Parser
from spacy_mst.parser._scorer import PartScorer
from spacy_mst.pipeline import _tagger
from spacy_mst.pipeline.encoders import _bilstm, _transformer
from spacy_mst.tagger._tagger import Tagger

STAGES = {
    "tokenizer": (MSTTokenizer, "_tokenize"),
    "BiLSTM": (_bilstm, "encode_words"),
    "transformer": (_transformer, "encode_pieces"),
    "the network's tags": (_tagger, "score_columns"),
    "the network's arcs": (TreeNetwork, "score"),
    "tagger": (Tagger, "tag"),
    "lemmatizer": (MSTLemmatizer, "_add_lemmas"),
    "sentence boundaries": (Parser, "segment"),
    "vine and pruner": (PartScorer, "first_pass"),
    "scores of parts": (PartScorer, "score"),
    "decoder": (Decoder, "solve"),
    "labels": (Parser, "analyse"),
}


def time_stages(nlp: spacy.Language, texts: list[str], rounds: int) -> dict[str, float]:
    spent: list[Counter[str]] = []

    def timed(stage, function):
        def call(*args, **kwargs):
            start = time.perf_counter()
            result = function(*args, **kwargs)
            spent[-1][stage] += time.perf_counter() - start
            return result

        return call

    with ExitStack() as patches:
        for stage, (owner, name) in STAGES.items():
            patches.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        for _ in range(rounds + 1):
            spent.append(Counter())
            timed("all", lambda: deque(parse_columns(nlp, texts), 0))()
            spent[-1]["describing words, and the columns"] = (
                2 * spent[-1]["all"] - spent[-1].total()
            )
    order = [*STAGES, "describing words, and the columns", "all"]
    stages = {stage: statistics.median(times[stage] for times in spent[1:]) for stage in order}
    runners = {
        "pipe": lambda: deque(nlp.pipe(texts), 0),
        "columns": lambda: deque(parse_columns(nlp, texts), 0),
    }
    times = race(runners, rounds)
    return stages | {
        "more in nlp.pipe": stages["all"] * (ratio(times["pipe"], times["columns"]) - 1)
    }
