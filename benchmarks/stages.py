"""Where a pipeline's time goes."""

import statistics
import time
from collections import Counter, deque
from contextlib import ExitStack
from unittest.mock import patch

import spacy

from spacy_mst import MSTLemmatizer
from spacy_mst.decode._decoder import Decoder
from spacy_mst.parser._network import TreeNetwork
from spacy_mst.parser._parser import Parser
from spacy_mst.parser._scorer import PartScorer
from spacy_mst.pipeline import _tagger
from spacy_mst.pipeline.encoders import _bilstm, _transformer
from spacy_mst.tagger._tagger import Tagger

STAGES = {
    "tokenizer": (spacy.Language, "make_doc"),
    "BiLSTM": (_bilstm, "encode_words"),
    "transformer": (_transformer, "encode_pieces"),
    "the network's tags": (_tagger, "score_columns"),
    "the network's arcs": (TreeNetwork, "score"),
    "tagger": (Tagger, "tag"),
    "lemmatizer": (MSTLemmatizer, "_lemmatize"),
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
            timed("all", lambda: deque(nlp.pipe(texts), 0))()
            spent[-1]["reading and writing Docs"] = 2 * spent[-1]["all"] - spent[-1].total()
    order = [*STAGES, "reading and writing Docs", "all"]
    return {stage: statistics.median(times[stage] for times in spent[1:]) for stage in order}
