import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst.formats._tags import decode_tags, encode_tags


def through_a_doc(upos, feats):
    pos, morph = encode_tags(upos, feats)
    [token] = Doc(Vocab(), ["word"], pos=[pos], morphs=[morph])
    return decode_tags(token.pos_, str(token.morph))


@pytest.mark.parametrize("upos", ["NOUN", "_", "N", "$,", "a=b|%7C", "SPACE"])
@pytest.mark.parametrize(
    "feats",
    ["_", "Number=Sing|NumType=Card", "PronType=Int,Rel", "c|a|b", "a=1|a=2", "pos=x", "a||=,%"],
)
def test_columns_come_back_from_a_doc(upos, feats):
    assert through_a_doc(upos, feats) == (upos, feats)


def test_ud_tags_are_held_natively():
    assert encode_tags("NOUN", "Case=Nom") == ("NOUN", "Case=Nom")


@settings(derandomize=True, deadline=None)
@given(st.text("aB=|,%_7C", min_size=1), st.text("aB=|,%_7C"))
def test_any_tags_that_are_not_pairs_come_back(upos, feats):
    assert through_a_doc(upos, f"z|{feats}") == (upos, f"z|{feats}")
