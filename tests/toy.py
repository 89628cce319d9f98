"""Random sentences and weights, for the layers that know nothing of spaCy."""

import numpy as np

from spacy_mst._settings import MAX_CLASSES, table_size
from spacy_mst.linear._tables import Table
from spacy_mst.linear._weights import start_from
from spacy_mst.parser._model_settings import ParserModelSettings
from spacy_mst.parser._scorer import PartScorer
from spacy_mst.parser._templates import PARSER_SETS
from spacy_mst.text._words import N_COLUMNS, describe_form, describe_tags, one_sentence

BITS = 14
N_LABELS = 5
_FORMS = ["the", "cat", "sat", "on", ",", "and", "Mats", "7"]
_TAGS = [
    ("DET", "DT", "Case=Nom|Number=Sing"),
    ("NOUN", "NN", "Case=Acc|Number=Sing"),
    ("VERB", "VB", "VerbForm=Fin"),
    ("ADP", "IN", ""),
    ("PUNCT", ",", ""),
    ("CCONJ", "CC", ""),
]


def rows_of(forms, tags):
    described = [
        describe_form(form) + describe_tags(*tag) for form, tag in zip(forms, tags, strict=True)
    ]
    return np.array([row + [0] * (N_COLUMNS - len(row)) for row in described], np.uint32)


def random_rows(random, length):
    tags = [_TAGS[i] for i in random.integers(len(_TAGS), size=length)]
    return rows_of(random.choice(_FORMS, length), tags)


def random_heads(random, length):
    order = random.permutation(length) + 1
    heads = np.full(length + 1, -1, np.int32)
    for place, word in enumerate(order):
        heads[word] = order[random.integers(place)] if place else 0
    return heads


def random_weights(random, spread=0.05):
    values = random.normal(0, spread, table_size(BITS)).astype(np.float32)
    values[:MAX_CLASSES] = 0
    return start_from(Table(values, 1.0))


class Toy:
    """One random sentence with a random gold tree, and a model with random weights."""

    def __init__(self, seed, parts, *, length=6, max_heads=4, labels_in_search=True):
        self.random = random = np.random.default_rng(seed)
        templates = dict(PARSER_SETS["rich"])
        if not labels_in_search:
            templates["arc_label"] = []
        self.scorer = PartScorer(
            ParserModelSettings(templates, BITS, max_heads, 5.0), parts, ["feats"], True
        )
        self.words = one_sentence(random_rows(random, length))
        self.heads = random_heads(random, length)
        self.labels = random.integers(N_LABELS, size=length + 1).astype(np.int32)
        vine = Table(random.normal(-4, 3, table_size(17)).astype(np.float32), 1.0)
        self.tables = {"pruner": random_weights(random).table, "vine": vine}
        self.weights = random_weights(random)

    def score(self, dropout=None):
        first = self.scorer.first_pass(self.words, self.tables, self.heads)
        return self.scorer.score(first, self.weights.table, N_LABELS, dropout)


def dense(features):
    vector = np.zeros(table_size(BITS))
    np.add.at(vector, features.indices, features.values)
    vector[:MAX_CLASSES] = 0
    return vector
