import unicodedata
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_mst.text._addresses import find_addresses
from spacy_mst.text._spelling import STANDARD_SPELLING
from spacy_mst.tokenizer import _characters
from spacy_mst.tokenizer._attributes import PLACE_GRAMMAR, describe_places
from spacy_mst.tokenizer._dictionary import make_dictionary
from spacy_mst.tokenizer._multiwords import _look_up
from spacy_mst.tokenizer._pieces import _distance, cut, find_cuts
from spacy_mst.tokenizer._texts import Texts

SEEDED = settings(derandomize=True, deadline=None, database=None)


def fold(text):
    return _characters.fold(Texts.of([text], STANDARD_SPELLING))


def words(letters, longest):
    return st.text(letters, min_size=1, max_size=longest)


def all_cuts(size):
    return [cuts for count in range(size) for cuts in combinations(range(1, size), count)]


@SEEDED
@given(st.text("aE7 \n\u0301\u0323\u0958\u1100\u1161İ\u212b", max_size=12))
def test_folding_composes_and_knows_where_each_character_came_from(text):
    characters, composed = fold(text), fold(unicodedata.normalize("NFC", text))
    assert characters.spelled() == composed.spelled()
    assert characters.offsets.tolist() == sorted(characters.offsets)
    assert characters.offsets[-1] == len(text)
    for code, offset in zip(characters.spelled(), characters.offsets, strict=False):
        assert (code == " ") == text[offset].isspace()


@SEEDED
@given(st.lists(words("abc", 4), unique=True), st.lists(words("abc", 5), min_size=1))
def test_the_dictionary_finds_its_entries_and_nothing_else(entries, queries):
    ones, ends = np.ones(len(entries), np.int64), np.cumsum(list(map(len, queries)))
    codes, starts = fold("".join(queries)).codes, np.append(0, ends[:-1])
    found, _, _ = _look_up(make_dictionary(entries, ones, ones), ones > 0, codes, starts, ends)
    assert np.maximum(found, -1).tolist() == [
        entries.index(query) if query in entries else -1 for query in queries
    ]


@SEEDED
@given(st.dictionaries(words("ab", 3), st.integers(1, 999), min_size=2), words("ab", 7))
def test_the_gain_of_a_cut_compares_the_cheapest_segmentations(counts, text):
    numbers = np.array(list(counts.values()))
    dictionary = make_dictionary(list(counts), numbers, numbers)
    costs = dict(zip(counts, dictionary.costs.tolist(), strict=True))
    costs |= {letter: min(costs.get(letter, 9), 9) for letter in "ab"}
    totals = {
        cuts: sum(costs.get(piece, np.inf) for piece in cut(text, cuts))
        for cuts in all_cuts(len(text))
    }
    run = np.array([0]), np.array([len(text)]), np.array([True])
    table, _ = describe_places(*fold(text)[:2], *run, dictionary, True)
    for place in range(1, len(text)):
        without = min(total for cuts, total in totals.items() if place not in cuts)
        gain = without - min(total for cuts, total in totals.items() if place in cuts)
        found = table[place, PLACE_GRAMMAR.columns.index("gain")]
        if without == np.inf:
            assert found == 0
        else:
            assert found - 1e-4 <= 7 + np.clip(gain / 2.5, -6, 6) <= found + 1 + 1e-4


@SEEDED
@given(words("abc", 7), st.lists(words("abc", 4), min_size=2, max_size=4).map(tuple))
def test_the_pieces_of_a_token_are_those_nearest_to_its_words(surface, forms):
    def distance(cuts):
        return sum(map(_distance, cut(surface, cuts), forms))

    possible = [cuts for cuts in all_cuts(len(surface)) if len(cuts) == len(forms) - 1]
    cuts = find_cuts(surface, forms)
    if possible:
        assert cuts in possible
        assert distance(cuts) == min(map(distance, possible))
    else:
        assert len(cuts) == (len(surface) if len(forms) == len(surface) + 1 else 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(see http://a.de/b).", ["http://a.de/b"]),
        ("«www.a.fr», <b@c.de>!", ["www.a.fr", "b@c.de"]),
        ("访问https://a.cn/b了解", ["https://a.cn/b"]),
        ("a.co.uk/b, c.org.", ["a.co.uk/b", "c.org"]),
        ("It ended.Come back e.g. at 3.5/5 @home", []),
        ("[https://a.de](https://b.de)", ["https://a.de", "https://b.de"]),
        ("[![x](http://a.de/i.png)](www.b.de/c_(d))", ["http://a.de/i.png", "www.b.de/c_(d)"]),
        ("|http://a.de|http://b.de/c,d", ["http://a.de", "http://b.de/c,d"]),
        ("[a@b.de](mailto:a@b.de), (http://a.de/b)s", ["a@b.de", "mailto:a@b.de", "http://a.de/b"]),
        ("http://a.de/web/http://b.de?c[]=1", ["http://a.de/web/http://b.de?c[]=1"]),
    ],
)
def test_an_address_ends_before_the_text_around_it(text, expected):
    assert [text[start:end] for start, end in find_addresses(text)] == expected
