import random

import numpy as np
import pytest
from pipelines import SAMPLE
from scoring import random_treebank, write_arcs

from spacy_mst import evaluate_pipeline
from spacy_mst.evaluate._records import ROOT, UNATTACHED
from spacy_mst.evaluate._shapes import crossing_arcs, depths
from spacy_mst.evaluate._trees import Trees
from spacy_mst.formats._input import read_treebank

GROUPINGS = "by_arc_length", "by_sentence_length", "by_depth", "by_crossing"


@pytest.mark.parametrize("seed", range(30))
def test_depths_and_crossings_are_those_of_their_definitions(seed):
    rng, heads, starts, expected_depths, crossings = random.Random(seed), [], [], [], []
    for size in rng.choices(range(1, 9), k=3):
        order, start = rng.sample(range(size), size), len(heads)
        own, depth = {order[0]: ROOT}, {order[0]: 0}
        for placed, word in enumerate(order[1:], 1):
            own[word] = UNATTACHED if rng.random() < 0.1 else rng.choice(order[:placed])
            depth[word] = -1 if depth.get(own[word], -1) < 0 else depth[own[word]] + 1
        arcs = {word: sorted((word, head)) for word, head in own.items() if head != UNATTACHED}
        for word in range(size):
            a, b = arcs.get(word, (word, word))
            crossings.append(any(a < c < b < d or c < a < d < b for c, d in arcs.values()))
            heads.append(own[word] + start * (own[word] >= 0))
            starts.append(word == 0)
            expected_depths.append(depth[word])
    trees = Trees(None, np.array(starts), np.array(heads), [], [])
    assert depths(trees).tolist() == expected_depths
    assert crossing_arcs(trees).tolist() == crossings


def test_each_figure_of_a_small_case(tmp_path):
    gold = write_arcs(tmp_path / "gold.conllu", "3/obj 0/root 2/xcomp 2/punct")
    predicted = write_arcs(tmp_path / "out.conllu", "2/obj 0/root 2/ccomp 2/punct")
    figures = evaluate_pipeline(predicted, gold)
    assert figures["by_label"]["obj"] == {
        "p": 0,
        "r": 0,
        "f": 0,
        "correct": 0,
        "predicted": 1,
        "gold": 1,
    }
    assert figures["by_label"]["ccomp"] == {
        "p": 0,
        "r": None,
        "f": 0,
        "correct": 0,
        "predicted": 1,
        "gold": 0,
    }

    def groups(name):
        found = figures[name].items()
        return {
            k: (own["words"], own["dep_uas"], own["dep_las"]) for k, own in found if own["words"]
        }

    assert groups("by_arc_length") == {"root": (1, 1, 1), "1": (1, 1, 0), "2": (2, 0.5, 0.5)}
    assert groups("by_depth") == {"root": (1, 1, 1), "1": (2, 1, 0.5), "2": (1, 0, 0)}
    assert groups("by_sentence_length") == {"1-5": (4, 0.75, 0.5)}
    assert groups("by_crossing") == {"not crossing": (1, 1, 0), "crossing": (3, 2 / 3, 2 / 3)}
    assert figures["by_vocabulary"] is None
    assert figures["confusions"] == {
        "label": [{"gold_label": "xcomp", "predicted_label": "ccomp", "count": 1}],
        "head": [
            {"gold_label": "obj", "gold_head_upos": "X", "predicted_head_upos": "X", "count": 1}
        ],
        "upos": [],
    }


@pytest.mark.parametrize("seed", range(3))
def test_the_breakdowns_add_up_to_the_scores_when_the_words_differ(tmp_path, seed):
    rng = random.Random(seed)
    chunks = ["".join(rng.sample("abcdefghijklmnop", rng.randint(1, 4))) for _ in range(200)]
    predicted, other, gold = files = [tmp_path / f"{name}.conllu" for name in "abc"]
    for file in files:
        file.write_text(random_treebank(rng, chunks))
    report = tmp_path / "report.html"
    figures = evaluate_pipeline(predicted, gold, raw_text=True, against=other, report=report)
    assert "parses better" in report.read_text("utf-8")
    assert figures["against"] == evaluate_pipeline(other, gold, raw_text=True)
    for score, found in figures["differences"].items():
        assert found["difference"] == pytest.approx(figures[score] - figures["against"][score])
        assert found["low"] <= found["difference"] <= found["high"]

    for score, name in ("pos_acc", "by_upos"), ("dep_las", "by_label"):
        rows = figures[name].values()
        right, found, wanted = (
            sum(r[key] for r in rows) for key in ("correct", "predicted", "gold")
        )
        assert figures[score] == pytest.approx(2 * right / (found + wanted))
    for name in GROUPINGS:
        groups = [group for group in figures[name].values() if group["words"]]
        assert sum(group["words"] for group in groups) == wanted
        assert sum(group["words"] * group["dep_las"] for group in groups) == pytest.approx(right)


def test_unknown_words_are_those_that_training_lacked(nlp, given_tags_model):
    def forms(split):
        return [row[1] for s in read_treebank(SAMPLE / f"{split}.conllu") for row in s.words]

    known, gold = set(forms("train")), SAMPLE / "test.conllu"
    unknown = sum(form not in known for form in forms("test"))
    assert evaluate_pipeline(nlp, gold)["by_vocabulary"]["unknown"]["words"] == unknown > 0
    assert evaluate_pipeline(given_tags_model, gold)["by_vocabulary"] is None
    assert (
        evaluate_pipeline(gold, gold, against=nlp)["by_vocabulary"]["unknown"]["words"] == unknown
    )
