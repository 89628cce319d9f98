"""What a further corpus may teach beside a main one."""

import pytest
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst.train.treebanks._conventions import Conventions

MAIN = Doc(
    Vocab(),
    words=["Cats", "sleep"],
    pos=["NOUN", "VERB"],
    morphs=["Number=Plur", ""],
    lemmas=["cat", "sleep"],
    heads=[1, 1],
    deps=["nsubj", "ROOT"],
)


@pytest.fixture
def further():
    return Doc(
        Vocab(),
        words=["Dogs", "sleep", "Cat", "bark"],
        pos=["NOUN", "VERB", "NOUN", "VERB"],
        tags=["NNS", "VBP", "NN", "VBP"],
        morphs=["Number=Plur", "", "Number=Sing", ""],
        lemmas=["dog", "SLEEP", "cat", "bark"],
        heads=[1, 1, 3, 3],
        deps=["nsubj:pass", "ROOT", "vocative", "ROOT"],
    )


def columns(doc):
    return [(t.pos_, t.tag_, str(t.morph), t.lemma_, t.dep_, t.head.i) for t in doc]


def test_only_what_agrees_is_kept(further):
    conventions = Conventions.of([MAIN])
    assert conventions.foreign_tags(further).tolist() == [False, False, True, False]
    assert conventions.foreign_labels(further).tolist() == [False, False, True, False]
    conventions.conform(further, keeps_tags=True)
    assert columns(further) == [
        ("NOUN", "", "Number=Plur", "dog", "nsubj", 1),
        ("VERB", "", "", "", "ROOT", 1),
        ("", "", "", "", "", 2),
        ("VERB", "", "", "bark", "ROOT", 3),
    ]
    assert [token.is_sent_start for token in further] == [True, False, True, False]


def test_tags_can_be_dropped_altogether(further):
    Conventions.of([MAIN]).conform(further, keeps_tags=False)
    assert {row[:4] for row in columns(further)} == {("",) * 4}


def test_a_main_corpus_with_no_tags_contradicts_none(further):
    before = [row[:4] for row in columns(further)]
    bare = Doc(Vocab(), words=["Cats", "sleep"], heads=[1, 1], deps=["nsubj", "ROOT"])
    Conventions.of([bare]).conform(further, keeps_tags=True)
    assert [row[:4] for row in columns(further)] == before
