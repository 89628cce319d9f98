"""What is dropped of a further treebank, given how each trial comes out."""

import numpy as np
import pytest

from spacy_mst.train.treebanks import _trials
from spacy_mst.train.treebanks._conventions import ANNOTATIONS


@pytest.mark.parametrize(
    ("trials", "taught"),
    [
        (["+ + + + +"], "UPOS XPOS FEATS lemmas trees"),
        (["+ - + + +", "+ + + + +"], "UPOS FEATS lemmas trees"),
        (["+ - + + +", "+ - + + +", "+ + + + +"], "trees"),
        (["- + + + +", "- + + + +"], "trees"),
        (["- + + + -"], ""),
    ],
)
def test_a_source_loses_annotations_until_no_score_falls(monkeypatch, trials, taught):
    gains = [[int(f"{sign}1") for sign in trial.split()] for trial in trials]
    results = (np.tile(own, (10, 1)) for own in [[0] * len(ANNOTATIONS), *gains])
    monkeypatch.setattr(_trials, "_cross_validate", lambda *_: next(results))
    assert _trials.choose_taught([None] * 10, list, ANNOTATIONS, False) == taught.split()
