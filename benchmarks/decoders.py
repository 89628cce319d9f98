"""Compare the decoders on one trained parser: accuracy, speed, and how often they are optimal."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import spacy
from common import create_corpus, percent, print_table, race

from spacy_mst import evaluate_pipeline
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.parser._network import no_vectors
from spacy_mst.parser._parser import chunks
from spacy_mst.text._words import make_words

# The first of each list is exact over all trees, and the next over projective ones.
HIGHER_ORDER = [
    {"decoder": "ilp", "time_limit": 60.0},
    {"decoder": "eisner"},
    *({"decoder": "cube_pruning", "beam": beam} for beam in (1, 8, 64)),
    {"decoder": "hill_climb"},
    {"decoder": "hill_climb", "start": "chu_liu_edmonds"},
    {"decoder": "dual"},
]
FIRST_ORDER = [{"decoder": name} for name in ("chu_liu_edmonds", "eisner", "one_endpoint_crossing")]


def compare(model: Path, gold: Path):
    nlp = spacy.load(model)
    pipe = nlp.get_pipe("mst_parser")
    corpus = create_corpus(gold, given_tags=True, given_sentences=True)
    docs = [example.predicted for example in corpus(nlp)]
    tokens, parser = pipe.trained().read(docs), pipe.trained().parser
    starts = tokens.preset == 1
    runs = [(tokens.rows[here], starts[here]) for here in chunks(starts)]
    batches = [parser.search(make_words(*run), no_vectors(run[0]))[0].parts for run in runs]
    choices = FIRST_ORDER if pipe.settings.parts == ["arc"] else HIGHER_ORDER
    others = [
        spacy.load(model, vocab=nlp.vocab, config={"components": {"mst_parser": settings}})
        for settings in choices
    ]
    pipes = [other.get_pipe("mst_parser") for other in others]
    seconds = race({str(i): partial(own.predict, docs) for i, own in enumerate(pipes)}, 5)
    scores = []
    for settings, other, own, times in zip(choices, others, pipes, seconds.values(), strict=True):
        decoder = own.settings.make_decoder()
        trees, proofs = zip(*map(decoder.solve, batches), strict=True)
        scores.append(np.concatenate(list(map(tree_scores, batches, trees))))
        accuracy = evaluate_pipeline(other, gold)
        yield [
            ", ".join(map(str, settings.values())),
            *(percent(accuracy[key]) for key in ("dep_uas", "dep_las")),
            f"{len(tokens.words) / np.median(times):,.0f}",
            percent(np.mean(scores[-1] >= scores[0] - 1e-6)),
            percent(np.mean(scores[-1] >= scores[1] - 1e-6) if decoder.projective else None),
            percent(np.concatenate(proofs).mean() if decoder.name in ("dual", "ilp") else None),
        ]


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("model", type=Path, help="a pipeline trained with given_tags.cfg")
    arguments.add_argument("gold", type=Path)
    args = arguments.parse_args()
    header = ["Decoder", "UAS", "LAS", "Words/s", "Optimal %", "Best projective %", "Proved %"]
    print_table(str(args.gold), header, compare(args.model, args.gold))
