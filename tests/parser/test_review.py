from collections import Counter

import numpy as np
import pytest
import spacy
from brute_force import is_tree
from pipelines import SAMPLE

from spacy_mst.formats._docs import make_reference
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import HEAD
from spacy_mst.train.cross_validate._evidence import gather_evidence


def review(nlp, sentences):
    docs = [make_reference(nlp.vocab, [sentence], Counter()) for sentence in sentences]
    heads, labels = map(np.concatenate, zip(*(each.tree() for each in sentences), strict=True))
    return nlp.get_pipe("mst_parser").trained().review(docs, heads, labels)


@pytest.fixture
def sentences():
    return [s for s in read_treebank(SAMPLE / "dev.conllu") if len(s) < 9][:4]


def test_each_change_that_leaves_a_tree_is_scored_as_the_reverse_of_undoing_it(
    default_model, sentences
):
    unpruned = {"components.mst_parser.model.max_heads": 10}
    unpruned["components.mst_parser.model.prune_margin"] = 1000
    nlp = spacy.load(default_model, config=unpruned)
    together, first = review(nlp, sentences), 0
    for sentence in sentences:
        heads = sentence.heads()
        for word, row in enumerate(sentence.words):
            trees = ([-1, *heads[:word], h, *heads[word + 1 :]] for h in range(len(heads) + 1))
            arcs = np.flatnonzero(together.deps == first + word)
            assert together.heads[arcs].tolist() == [t[word + 1] for t in trees if is_tree(t, True)]
            for arc in arcs:
                row[HEAD] = str(together.heads[arc])
                back = review(nlp, [sentence])
                (undo,) = np.flatnonzero((back.deps == word) & (back.heads == heads[word]))
                assert back.tree_gains[undo] == pytest.approx(-together.tree_gains[arc], abs=1e-4)
                assert back.label_gains[undo] == pytest.approx(-together.label_gains[arc], abs=1e-4)
            row[HEAD] = str(heads[word])
        first += len(sentence)
    assert together.tree_gains.mean() < 0
    assert together.label_gains.mean() < 0


def test_a_pipeline_with_a_network_favours_what_it_was_trained_on(accurate_model):
    training = list(read_treebank(SAMPLE / "train.conllu"))
    nlp = spacy.load(accurate_model)
    columns = gather_evidence(
        nlp, nlp.get_pipe("mst_parser").trained(), training[:30], training[:30], training
    )
    assert list(columns) == ["HEAD", "DEPREL", "UPOS"]
    for own in columns.values():
        starts = np.flatnonzero(np.diff(own.words, prepend=-1))
        best = np.maximum.reduceat(own.evidence[:, 0], starts)
        assert np.mean(own.evidence[own.is_annotated, 0] == best) > 0.9
