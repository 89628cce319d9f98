"""Another corpus's tags in a treebank's own, and a trained tagger's columns under new tags."""

from collections import Counter

import pytest

from spacy_mst._settings import MAX_CLASSES
from spacy_mst.tagger._continuing import keep_columns
from spacy_mst.tagger._translation import NO_TAG, TagTranslator

NOMINATIVE = "NOUN", "nn", "Case=Nom"
ACCUSATIVE = "NOUN", "na", "Case=Acc"
MASCULINE, FEMININE = (("ADJ", f"a{gender}", f"Gender={gender}") for gender in "MF")
OWN = {
    ("canis", NOMINATIVE): 5,
    ("canem", ACCUSATIVE): 5,
    ("bonus", MASCULINE): 5,
    ("bona", FEMININE): 5,
    ("enim", ("PART", "p", "")): 5,
    ("et", ("CCONJ", "c", "")): 5,
}
CASES = [
    ("puer", ("NOUN", "A2", "Case=Nom|InflClass=O"), NOMINATIVE),
    ("puerum", ("NOUN", "A2", "Case=Acc|InflClass=O"), ACCUSATIVE),
    # The treebank has no such case.
    ("pueri", ("NOUN", "A2", "Case=Gen|InflClass=O"), ("NOUN", None, None)),
    # The other corpus marks no gender, so only a known word has one.
    ("magna", ("ADJ", "C1", ""), ("ADJ", None, None)),
    ("bona", ("ADJ", "C1", ""), FEMININE),
    ("aut", ("CCONJ", "S", ""), ("CCONJ", "c", "")),
    # The treebank has the last word on its own words, and on which UPOS there are.
    ("enim", ("CCONJ", "S", ""), NO_TAG),
    ("heu", ("INTJ", "U", ""), NO_TAG),
]


@pytest.mark.parametrize(("word", "tag", "expected"), CASES)
def test_a_foreign_tag_gives_what_it_decides(word, tag, expected):
    translate = TagTranslator(OWN, {(form, own): 1 for form, own, _ in CASES})
    assert translate(word, tag) == expected


def test_a_treebank_without_upos_matches_by_xpos():
    own = {("dog", ("", "NN", "")): 1, ("ran", ("", "VBD", "")): 1}
    foreign = {("cat", ("NOUN", "NN", "Number=Sing")): 1, ("sat", ("VERB", "VBD", "")): 1}
    assert TagTranslator(own, foreign)("cat", ("NOUN", "NN", "Number=Sing")) == ("", "NN", "")


def test_columns_keep_their_places():
    earlier, tags = ["upos:X", "upos:NOUN", "xpos:A2"], [NOMINATIVE, ("PART", "", "")]
    wanted = ["upos:NOUN", "upos:PART", "xpos:nn", "feat:Case=Nom"]
    changes = Counter({(("NOUN", "A2", "Case=Nom"), NOMINATIVE): 1})
    columns = keep_columns(earlier, wanted, tags, changes)
    assert columns == ["upos:X", "upos:NOUN", "xpos:nn", "upos:PART", "feat:Case=Nom"]


def test_a_full_tagset_gives_up_its_rarest_column():
    tags = [("NOUN", str(number), "") for number in range(MAX_CLASSES - 1)]
    earlier = ["upos:NOUN", *(f"xpos:{xpos}" for _, xpos, _ in tags)]
    columns = keep_columns(earlier, ["upos:NOUN", "upos:X"], [*tags, ("X", "", "")], Counter())
    assert columns == [*earlier[:-1], "upos:X"]
