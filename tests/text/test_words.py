from zlib import crc32

import pytest

from spacy_mst.text._words import describe_form


def test_composed_and_decomposed_accents_are_one_word():
    assert describe_form("Cafe\u0301") == describe_form("Caf\u00e9") != describe_form("Cafe")


@pytest.mark.parametrize(
    ("form", "texts"),
    [
        ("Win98s", "Win98s win00s Xxxddx w wi win win00 s 0s 00s n00s in00s"),
        ("Žluťoučký", "Žluťoučký žluťoučký Xxx ž žl žlu žluťo ý ký čký učký oučký"),
        ("?!!!", "?!!! ?!!! ?!! ? ?! ?!! ?!!! ! !! !!! ?!!! ?!!!"),
    ],
)
def test_a_form_is_described_as_saved_weights_expect(form, texts):
    assert describe_form(form)[:12] == [crc32(text.encode()) for text in texts.split()]
