import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_mst.doc_io._parse_values import get_extra_parents, set_extra_parents, set_head_probs

PROBS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]


@pytest.fixture(params=[True, False], ids=["with probabilities", "without"])
def doc(request):
    doc = Doc(
        spacy.blank("en").vocab,
        words="She left New York and went home .".split(),  # noqa: SIM905
        heads=[1, 1, 3, 1, 5, 1, 5, 1],
        deps=["nsubj", "ROOT", "compound", "obj", "cc", "conj", "advmod", "punct"],
    )
    set_extra_parents(doc, [(0, 5, "nsubj"), (3, 5, "obl")])
    if request.param:
        set_head_probs(doc, np.arange(8), np.array(PROBS))
    return doc


def graph(doc):
    return [(doc[dep].text, doc[parent].text) for dep, parent, _ in get_extra_parents(doc)]


def merge(doc, start, end, **attrs):
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[start:end], attrs=attrs)


def test_a_merged_token_has_the_values_of_its_head_word(doc):
    has_probs = doc[0]._.head_prob is not None
    merge(doc, 2, 4)
    stored = DocBin(store_user_data=True, docs=[doc]).to_bytes()
    for copy in (doc, *DocBin().from_bytes(stored).get_docs(doc.vocab)):
        assert [parent.text for parent, _ in copy[0]._.parents] == ["left", "went"]
        assert copy[2]._.parents == [(copy[1], "obj"), (copy[4], "obl")]
        expected = [0.1, 0.2, *PROBS[3:]] if has_probs else [None] * 7
        assert [token._.head_prob for token in copy] == expected


@pytest.mark.parametrize(
    ("start", "end", "arcs"),
    [
        (4, 7, [("She", "and went home"), ("York", "and went home")]),
        (0, 2, [("York", "went")]),
        (1, 6, []),
        (3, 6, [("She", "York and went")]),
    ],
)
def test_an_arc_follows_its_words_into_a_merge_or_is_dropped(doc, start, end, arcs):
    merge(doc, start, end)
    assert graph(doc) == arcs


def test_the_head_of_the_pieces_stands_for_a_split_word(doc):
    prob = doc[3]._.head_prob
    with doc.retokenize() as retokenizer:
        retokenizer.split(doc[3], ["Yo", "rk"], heads=[(doc[3], 1), doc[1]])
        retokenizer.split(doc[5], ["w", "ent"], heads=[(doc[5], 1), doc[1]])
    assert graph(doc) == [("She", "ent"), ("rk", "ent")]
    assert [token._.head_prob for token in doc[3:5]] == [None, prob]


def test_a_probability_can_be_set_and_exported(doc):
    doc[0]._.head_prob = 1.0
    merge(doc, 2, 4, _={"head_prob": 0.25})
    with doc.retokenize() as retokenizer:
        probs = {"_": [{"head_prob": 0.0}, {"head_prob": 0.75}]}
        retokenizer.split(doc[5], ["ho", "me"], heads=[(doc[5], 1), doc[4]], attrs=probs)
    assert [doc[i]._.head_prob for i in (0, 2, 5, 6)] == [1.0, 0.25, 0.0, 0.75]
    assert graph(doc) == [("She", "went"), ("New York", "went")]
    exported = doc.to_json(underscore=["head_prob"])["underscore_token"]["head_prob"]
    assert {"start": 0, "value": 1.0} in exported


@pytest.mark.parametrize("seed", range(20))
def test_merging_any_subtree_of_a_parse_keeps_its_roots_values(full, texts, seed):
    chance = random.Random(seed)
    doc = full(" ".join(chance.sample(texts, 8)))
    root = chance.choice([t for t in doc if len(list(t.subtree)) > 1 and is_unbroken(t)])
    start, end = root.left_edge.i, root.right_edge.i + 1
    kept = [i for i in range(len(doc)) if i == root.i or not start <= i < end]
    new = [kept.index(i if i in kept else root.i) for i in range(len(doc))]
    probs = [doc[i]._.head_prob for i in kept]
    parents = [{new[parent.i] for parent, _ in doc[i]._.parents} for i in kept]
    merge(doc, start, end)
    assert [token._.head_prob for token in doc] == probs
    for token, expected in zip(doc, parents, strict=True):
        expected -= {t.i for t in token.subtree} - {token.head.i}
        assert sorted(parent.i for parent, _ in token._.parents) == sorted(expected)


def is_unbroken(token):
    return [t.i for t in token.subtree] == list(range(token.left_edge.i, token.right_edge.i + 1))


def test_parsing_a_merged_doc_leaves_nothing_of_the_first_parse(full):
    doc = full("Mary wants to leave the old town")
    merge(doc, 4, 7)
    starts = {token.idx for token in full.get_pipe("mst_parser")(doc)}
    assert {key[2] for key in doc.user_data if key[1] != "mst_tag_doubt"} <= starts


def run(program, *arguments):
    result = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()


def test_a_programs_own_extensions_stay_and_we_work_without_the_names(full_model):
    program = """
import sys, spacy
from spacy.tokens import Token
Token.set_extension("parents", default="mine")
Token.set_extension("head_prob", default="mine")
nlp = spacy.load(sys.argv[1])
doc = nlp.make_doc("Mary wants to leave.")
doc[0]._.head_prob = "set"
doc = nlp(doc)
assert {token._.parents for token in doc} == {"mine"}
assert [token._.head_prob for token in doc[:2]] == ["set", "mine"]
assert 0 < doc[:]._.parse_confidence <= 1

from spacy_mst import parse_columns
[table] = parse_columns(nlp, [nlp.make_doc(doc.text)])
assert sum(table["head_prob"].tolist()) / len(doc) == doc[:]._.parse_confidence
from spacy_mst.doc_io._batch import read_whole_batch
assert read_whole_batch([doc]).head_probs.tolist() == table["head_prob"].tolist()
"""
    run(program, full_model)


def test_a_pipeline_unpickled_in_a_new_process_has_the_extensions(full, tmp_path):
    (tmp_path / "nlp").write_bytes(pickle.dumps(full))
    program = """
import pickle, sys
doc = pickle.load(open(sys.argv[1], "rb"))("Mary wants to leave.")
assert doc[0]._.parents and doc[0]._.head_prob and doc[:]._.parse_confidence
assert doc[0]._.mst_form == "Mary"
"""
    run(program, tmp_path / "nlp")
