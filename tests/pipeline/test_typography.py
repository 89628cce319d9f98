import re

import pytest
import spacy
from pipelines import assert_valid, parse_file, train
from spacy.attrs import NORM, ORTH
from spacy.tokens import Doc

VARIANTS = {
    "quotes": lambda text: re.sub(r'"(?=\w)', "“", text).replace('"', "”").replace("'", "’"),
    "dashes": lambda text: text.replace(" - ", " — ").replace("-", "‑"),
    "ellipses": lambda text: text.replace("...", "…"),
    "spaces": lambda text: text.replace(" t", "\u00a0t").replace(" 0", "\u20030"),
    "ligatures": lambda text: text.replace("fi", "ﬁ").replace("st", "ﬆ"),
    "full width": lambda text: re.sub("[!-~]", lambda c: chr(ord(c[0]) + 0xFEE0), text),
    "soft hyphens": lambda text: re.sub(r"(\w\w)(?=\w)", "\\1\u00ad", text),
    "joiners": lambda text: text.replace("e", "e\u200d"),
    "direction marks": lambda text: "\ufeff" + text.replace(" ", "\u200e \u200f"),
    "invisible tokens": lambda text: text.replace(" the ", " \u200b \ufe0f the ") + " \u200b",
}
OWN_TEXTS = [
    "She'll call - or won't she... \"It's a well-known fish,\" said www.first.org at 10:30.",
    "kalimoo voit 10 000 balas du tarinu... Le baka prend des rikus à nusi.",
]


def words(doc):
    found = [token for token in doc if token.pos_ != "SPACE"]
    return [
        (token.pos_, token.tag_, token.lemma_, token.dep_, found.index(token.head))
        for token in found
    ]


@pytest.fixture(scope="module")
def contracted(contracted_model):
    return spacy.load(contracted_model)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_parses_as_the_plain_text_and_keeps_its_spelling(nlp, contracted, texts, name):
    cases = [*((nlp, text) for text in [OWN_TEXTS[0], *texts[:40]]), (contracted, OWN_TEXTS[1])]
    assert any(VARIANTS[name](text) != text for _, text in cases)
    for pipeline, text in cases:
        doc = pipeline(VARIANTS[name](text))
        assert doc.text == VARIANTS[name](text)
        assert words(doc) == words(pipeline(text)), doc


def test_given_words_and_spacys_tokens_are_read_in_plain_spelling_too(nlp):
    plain = nlp(Doc(nlp.vocab, ["She", "'ll", "find", "it", "."], [0, 1, 1, 0, 0]))
    forms = ["\u200b", "She", "\u2060", "’ll", "ﬁnd", "\u200b\u00ad", "i\u00adt", "．"]
    doc = nlp(Doc(nlp.vocab, forms, [0, 0, 0, 1, 1, 0, 0, 0]))
    assert words(doc) == words(plain)
    assert [(doc[i].head.i, doc[i].dep_) for i in (0, 2, 5)] == [(1, "dep"), (1, "dep"), (4, "dep")]


def test_a_line_of_invisible_characters_is_a_blank_line(nlp):
    assert len(list(nlp("The old\n\u200b\ndog barked").sents)) == 2


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("came—saw", ["came", "—", "saw"]),
        ("see a.org/b\u200bc", ["see", "a.org/b\u200bc"]),
        ("so... so…", ["so", "...", "so", "…"]),
        ("👩\u200d💻 \u200b\u200b\n\u200fdog", ["👩\u200d💻", "\u200b\u200b", "\n", "\u200fdog"]),
        ("dog" + "\u200b" * 5000, ["dog", "\u200b" * 5000]),
    ],
    ids=["long dash", "address", "ellipsis", "invisible", "very long"],
)
def test_where_tokens_end(nlp, text, tokens):
    assert [token.text for token in nlp.make_doc(text)] == tokens


def test_a_full_width_mark_ends_an_address(nlp):
    assert [nlp.make_doc(f"a.org/b{comma}c")[0].text for comma in ",，"] == ["a.org/b,c", "a.org/b"]


def test_a_special_case_matches_its_variants_unless_they_have_their_own(default_model):
    tokenizer = spacy.load(default_model).tokenizer
    tokenizer.add_special_case("y'all", [{ORTH: "y'", NORM: "you"}, {ORTH: "all"}])
    tokenizer.add_special_case("of'fi", [{ORTH: "of'f"}, {ORTH: "i"}])
    assert [token._.mst_form for token in tokenizer("y’a\u00adll")] == ["you", "a\u00adll"]
    assert tokenizer("of'ﬁ").text == "of'ﬁ"
    tokenizer.add_special_case("y’all", [{ORTH: "y’all"}])
    assert [token.text for token in tokenizer("y’all y'all")] == ["y’all", "y'", "all"]


def test_the_output_has_each_spelling_and_is_valid(nlp, tmp_path):
    text = "She’ll ﬁnd the \u200b dog with\u00adout “help”…"
    (tmp_path / "in.txt").write_text(text, encoding="utf-8")
    parse_file(lambda: nlp, tmp_path / "in.txt", tmp_path / "out")
    assert f"# text = {text}\n" in (tmp_path / "out").read_text(encoding="utf-8")
    assert_valid(tmp_path / "out", "en")


def test_a_distinction_that_the_treebank_makes_is_learned_and_saved(tmp_path):
    """Only the quote's shape tells which of its two neighbours it hangs from."""
    rows = "1\ta\ta\tX\t_\t_\t0\troot\t_\t_\n2\t{0}\t{0}\tPUNCT\t_\t_\t{1}\tpunct\t_\t_\n"
    rows += "3\tb’\tb’\tX\t_\t_\t1\tflat\t_\t_\n\n"
    path = tmp_path / "quotes.conllu"
    path.write_text((rows.format("„", 3) + rows.format("“", 1)) * 100, encoding="utf-8")
    paths = {"paths.train": str(path), "paths.dev": str(path), "training.max_steps": 20}
    nlp = spacy.load(train("default", tmp_path, paths))
    assert [nlp(f"a {quote} b'")[1].head.i for quote in "„“"] == [2, 0]
    lemmas = [token.lemma_ for token in nlp(Doc(nlp.vocab, ["b’", "b'", "c’"]))]
    assert lemmas == ["b’", "b'", "c’"]
