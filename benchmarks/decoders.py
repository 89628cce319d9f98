"""Compare the decoders on one trained parser: accuracy, speed, and how often they are optimal."""

import argparse
import time
from pathlib import Path

import numpy as np
import spacy
from common import percent, print_table

from spacy_mst.corpus._reader import create_corpus
from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.features._words import make_words
from spacy_mst.jobs._evaluating import evaluate_pipeline
from spacy_mst.parser._network import no_vectors
from spacy_mst.parser._parser import chunks

DECODERS = [
    Decoder("ilp", time_limit=60.0),
    Decoder("dual"),
    Decoder("hill_climb"),
    Decoder("hill_climb", start="chu_liu_edmonds"),
    Decoder("eisner"),
]


def compare(model: Path, gold: Path):
    nlp = spacy.load(model)
    pipe = nlp.get_pipe("mst_parser")
    corpus = create_corpus(gold, given_tags=True, given_sentences=True)
    tokens = pipe._read([example.predicted for example in corpus(nlp)])
    parser = pipe._trained_parser()
    starts = tokens.preset == 1
    runs = [(tokens.rows[here], starts[here]) for here in chunks(starts)]
    batches = [parser.search(make_words(*run), no_vectors(run[0]))[0].parts for run in runs]
    optimum = None
    for decoder in DECODERS:
        trees, proofs = zip(*map(decoder.solve, batches), strict=True)
        scores = np.concatenate(list(map(tree_scores, batches, trees)))
        optimum = scores if optimum is None else optimum
        settings = {key: getattr(decoder, key) for key in ("start", "time_limit")}
        config = {"components": {"mst_parser": {"decoder": decoder.name, **settings}}}
        other = spacy.load(model, config=config)
        accuracy = evaluate_pipeline(other, gold)
        docs = [example.predicted for example in corpus(other)]
        start = time.perf_counter()
        other.get_pipe("mst_parser").predict(docs)
        speed = len(tokens.words) / (time.perf_counter() - start)
        proves = decoder.name in ("dual", "ilp")
        yield [
            decoder.name + ("" if decoder.start == "eisner" else f" from {decoder.start}"),
            *(percent(accuracy[key]) for key in ("dep_uas", "dep_las")),
            f"{speed:,.0f}",
            percent(np.mean(scores >= optimum - 1e-6)),
            percent(np.concatenate(proofs).mean() if proves else None),
        ]


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("model", type=Path, help="a pipeline trained with given_tags.cfg")
    arguments.add_argument("gold", type=Path)
    args = arguments.parse_args()
    header = ["Decoder", "UAS", "LAS", "Words/s", "Optimal %", "Proved %"]
    print_table(str(args.gold), header, compare(args.model, args.gold))
