import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_mst.text._spelling import AS_WRITTEN, STANDARD_SPELLING, Spelling, learn_spelling

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=500)
TEXTS = st.text("ae. \n’…ﬁ—ｶﾞﺑ\u00a0\u00ad\u200b\u200c\u0301\u0628\u0958", max_size=12)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("She’ll Sheʼll She´ll She`ll", "She'll She'll She'll She'll"),
        ("“a” „a“ «a» ‘a’", '"a" "a" "a" \'a\''),
        ("a‐b a‑b 1–2 −3 a—b", "a-b a-b 1-2 -3 a--b"),
        ("So… ⁉", "So... !?"),
        ("10\u202f000\u00a0a\u3000b", "10 000 a b"),
        ("ﬁne eﬀort ĳs ﻻ", "fine effort ijs لا"),
        ("Ｗｉｎ９８！＂ ｶﾞ", 'Win98!" ガ'),
        ("\ufeffwith\u00adout\u200e a\u200db\u2060c e\u00ad\u0301", "without abc é"),
        ("\u200d\u200c", ""),
    ],
)
def test_a_variant_has_its_plain_form(text, plain):
    assert STANDARD_SPELLING(text) == plain
    assert AS_WRITTEN(text) == text


@pytest.mark.parametrize(
    "text", ["می\u200cخواهم", "क्\u200dष", "ന്\u200d", "👩\u200d💻", "x² ½ œ ™ น้ำ 。、", "a\n\tb"]
)
def test_what_is_spelling_stays(text):
    assert STANDARD_SPELLING(text) == text


@SEEDED
@given(TEXTS)
def test_each_stretch_of_the_plain_text_comes_from_its_stretch_of_the_original(text):
    plain, sources = STANDARD_SPELLING.align(text)
    assert plain == STANDARD_SPELLING(text) == unicodedata.normalize("NFC", plain)
    sources = range(len(text) + 1) if sources is None else sources.tolist()
    assert (len(sources), sources[-1]) == (len(plain) + 1, len(text))
    assert list(sources) == sorted(sources)
    for place, character in enumerate(plain):
        if character.isspace():
            assert text[sources[place]].isspace()
            assert STANDARD_SPELLING(text[: sources[place]]) == plain[:place]


def uses(**counts):
    marks = {"low": "„", "high": "“", "straight": '"', "curly": "it’s", "plain": "it's"}
    return {(marks[key.split("_")[0]], key.split("_")[1]): n for key, n in counts.items()}


@pytest.mark.parametrize(
    ("counts", "text", "expected"),
    [
        (uses(low_opens=300, high_closes=300), "„a“ «a»", '„a“ "a"'),
        (uses(high_opens=30, straight_opens=600, straight_closes=600), "“", '"'),
        (uses(high_opens=300, high_closes=300, straight_opens=200, straight_closes=200), "“", '"'),
        (uses(curly_verb=5000, plain_verb=3), "it’s", "it's"),
        (uses(curly_verb=500, plain_verb=500), "it’s", "it's"),
        ({("--", "dash"): 50}, "a—b", "a--b"),
        ({("-", "dash"): 50}, "a—b", "a-b"),
        ({("-", "dash"): 20, ("e-mail", "noun"): 200, ("—", "dash"): 200}, "— –", "— -"),
    ],
)
def test_a_variant_is_kept_only_where_the_treebank_uses_it_in_its_own_way(counts, text, expected):
    spelling = learn_spelling(counts)
    assert spelling(text) == Spelling.from_json(spelling.exceptions)(text) == expected
