import contextlib
import unicodedata

import pytest
import spacy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pipelines import assert_one_tree_per_sentence, assert_valid, parse_file
from toy_treebanks import NOUNS

from spacy_mst import evaluate_pipeline
from spacy_mst._errors import InputError
from spacy_mst.formats._input import Format, open_input
from spacy_mst.formats._sentence import FORM, NO_HEAD
from spacy_mst.parse import _job, _loading
from spacy_mst.train._convert import convert_treebank

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
# NUL marks a binary file, and the other two are dropped where they mark a file's start or end.
CHARACTERS = st.characters(codec="utf-8", exclude_characters="\0\ufeff\x1a")
AWKWARD = st.sampled_from(
    [*" \t\n\r#_|.\u2028\x85\xa0\u0301\u0958\u1100\u1161\u0f73\u200b\u00ad…ﬁ—", "\n\n", "It"]
)
MULTIWORDS = st.sampled_from(
    [" du ", "DES", " à", " à ", "a\u0300 ", "İnoo ", "10 000", "a.io", "🇲"]
)
CELLS = [b"", b"_", b"0", b"1", b"3", b"99", b"-1", b"1-2", b"1.1", b"2:x", b"=", b" ", b"#", b"\n"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("extreme")


def parse(nlp, folder, data, **options):
    """Parse, read the output back, and check that each sentence is one tree."""
    (folder / "in").write_bytes(data)
    parse_file(lambda: nlp, folder / "in", folder / "out.conllu", **options)
    sentences = list(open_input(folder / "out.conllu").sentences())
    for sentence in sentences:
        assert sentence.heads().count(0) == 1
        assert NO_HEAD not in sentence.heads()
    return sentences


@SEEDED
@given(
    st.lists(CHARACTERS | AWKWARD, max_size=40).map("".join),
    st.sampled_from([Format.TEXT, Format.LINES, Format.WORDS]),
)
@example("\u0958.\u0958 e\u0301\u0323. \u2000\u0301", Format.TEXT)
def test_any_text_gives_trees_that_read_back(nlp, folder, text, format):
    sentences = parse(nlp, folder, text.encode(), format=format, confidence=True)
    assert_spell(sentences, text)


def assert_spell(sentences, text):
    spelled = "".join(row[FORM] for sentence in sentences for row, _ in sentence.tokens())
    assert "".join(spelled.split()) == "".join(text.split())
    assert all(sentence.text_comment() == sentence.spelled_text() for sentence in sentences)


def test_any_text_keeps_its_characters_and_gives_valid_conllu(contracted_model, folder):
    nlp, texts = spacy.load(contracted_model), []

    @settings(SEEDED, max_examples=500)
    @given(st.lists(CHARACTERS | AWKWARD | MULTIWORDS | MULTIWORDS, max_size=30).map("".join))
    def check(text):
        texts.append(text)
        doc = nlp(text)
        assert doc.text == text
        assert_one_tree_per_sentence(doc)
        assert_spell(parse(nlp, folder, text.encode(), format=Format.TEXT), text)

    check()
    # UD wants NFC, and the output keeps the input's spelling.
    composed = unicodedata.normalize("NFC", "\n\n".join(texts)).encode()
    for format in (Format.TEXT, Format.LINES):
        sentences = parse(nlp, folder, composed, format=format)
        assert sum(len(sentence.multiwords) for sentence in sentences) > 300
        assert_valid(folder / "out.conllu", "ud")


@SEEDED
@given(st.data())
def test_a_mutated_treebank_gives_a_result_or_our_own_error(nlp, folder, sample, data):
    start = b"\n\n".join((sample / "test.conllu").read_bytes().split(b"\n\n")[:2])
    lines = [line.split(b"\t") for line in start.split(b"\n")]
    for _ in range(data.draw(st.integers(1, 3))):
        cells = data.draw(st.sampled_from(lines))
        index = data.draw(st.integers(0, 9))
        new = data.draw(st.lists(st.sampled_from(CELLS) | st.binary(max_size=3), max_size=2))
        cells[index : index + max(len(new), 1)] = new
    mutated = b"\n".join(map(b"\t".join, lines))
    try:
        parse(nlp, folder, mutated, keep_heads=data.draw(st.booleans()))
    except InputError as error:
        # An error in reading our own output back would name another file.
        if not str(error).startswith(str(folder / "in")):
            raise
    with contextlib.suppress(InputError):
        convert_treebank(folder / "in", folder / "out.spacy")
        evaluate_pipeline(folder / "in", folder / "in", raw_text=data.draw(st.booleans()))


@pytest.mark.parametrize("format", [Format.TEXT, Format.LINES, Format.WORDS])
def test_a_huge_token_and_a_huge_sentence_lose_nothing(default_model, folder, format):
    nlp = spacy.load(default_model)
    text = "(a:." * 5000 + " " + "x" * 100_000
    assert_spell(parse(nlp, folder, text.encode(), format=format), text)
    nlp.tokenizer = spacy.blank("en", vocab=nlp.vocab).tokenizer
    words = ["(a:." * 250_001, *["the", "dog", "and"] * 500]
    sentences = parse(nlp, folder, " ".join(words).encode(), format=format)
    assert [row[FORM] for sentence in sentences for row in sentence.words] == words
    assert format is Format.TEXT or len(sentences) == 1


def test_the_vocabulary_stays_small_and_the_output_the_same(default_model, folder, monkeypatch):
    text = "\n\n".join(f"The dog{name} saw a cat{name}." for name in NOUNS[:300])
    (folder / "in").write_text(text)

    def run():
        get_pipeline = _loading.PipelineLoader(str(default_model))
        before = len(get_pipeline().vocab.strings)
        parse_file(get_pipeline, folder / "in", folder / "out.conllu")
        return (folder / "out.conllu").read_bytes(), len(get_pipeline().vocab.strings) - before

    expected, growth = run()
    monkeypatch.setattr(_loading, "_MAX_NEW_STRINGS", 400)
    monkeypatch.setattr(_job, "_SHARD_CHARACTERS", 1000)
    output, bounded_growth = run()
    assert output == expected
    assert bounded_growth <= 400 < growth


@pytest.mark.parametrize("format", [Format.LINES, Format.WORDS])
@pytest.mark.parametrize(
    ("line", "limit"),
    [(b"a " * 100_001, "100,000 words"), (b"a" * 2_000_001, "2,000,000 characters")],
    ids=["words", "characters"],
)
def test_a_line_that_is_too_long_for_a_sentence_is_refused(nlp, folder, format, line, limit):
    with pytest.raises(InputError, match=f"line 3: .* more than {limit}"):
        parse(nlp, folder, b"Go.\n\n" + line, format=format)
