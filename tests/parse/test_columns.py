"""`parse_columns` must give what `nlp.pipe` gives."""

import random
from itertools import count, islice

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_mst import parse_columns
from spacy_mst.formats._tags import decode_tags
from spacy_mst.parse import _steps
from spacy_mst.pipeline import _tokenizer

NAMES = "doc sentence id form lemma upos xpos feats head deprel start end".split()  # noqa: SIM905
ODD = [
    "",
    " ",
    "\n\n",
    "  We can't.\n\nDr. Who left...  ",
    "a.",
    "See www.a.org — 1,5 😀",
    "e\u0301",
]


def rows(nlp, texts, names=NAMES):
    tables = parse_columns(nlp, texts)
    return [row for t in tables for row in zip(*(t[name].tolist() for name in names), strict=True)]


def rows_of_docs(docs):
    found = []
    for number, doc in enumerate(docs):
        words = [[token for token in own if token._.mst_form.strip()] for own in doc.sents]
        for place, sentence in enumerate(filter(None, words)):
            for id, token in enumerate(sentence, 1):
                upos, feats = decode_tags(token.pos_, str(token.morph))
                tags = token.lemma_ or "_", upos, token.tag_ or "_", feats
                is_root = token.head == token
                arc = (0, "root") if is_root else (sentence.index(token.head) + 1, token.dep_)
                span = token.idx, token.idx + len(token)
                found.append((number, place, id, token._.mst_form, *tags, *arc, *span))
    return found


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ["default", "full", "accurate", "contracted"])
def test_the_parses_are_those_of_pipe(request, texts, monkeypatch, name, threads):
    config = {"components.mst_parser.threads": threads}
    nlp = spacy.load(request.getfixturevalue(f"{name}_model"), config=config)
    texts = [*texts[:40], *ODD, "Le baba voit du chat à  kiki à", "à\ndu", " ".join(texts[:30])]
    expected = rows_of_docs(nlp.pipe(texts))
    for constant in "_BATCH_CHARACTERS", "_NETWORK_BATCH_CHARACTERS":
        monkeypatch.setattr(_steps, constant, 700)
    assert rows(nlp, iter(texts)) == expected


@pytest.mark.parametrize("name", ["accurate", "contracted"])
def test_a_pipeline_of_our_own_parts_makes_no_doc(request, monkeypatch, name):
    nlp = spacy.load(request.getfixturevalue(f"{name}_model"))
    monkeypatch.setattr(_tokenizer, "doc_of_batch", None)
    monkeypatch.setattr(nlp, "pipe", None)
    assert rows(nlp, ["Zzyzx left"], ["form"]) == [("Zzyzx",), ("left",)]
    assert "Zzyzx" not in nlp.vocab


@pytest.mark.parametrize("seed", range(4))
def test_no_text_of_a_batch_affects_another_ones_tokens(contracted_model, default_model, seed):
    nlp, chance = spacy.load([contracted_model, default_model][seed % 2]), random.Random(seed)
    nlp.tokenizer.add_special_case("gimme", [{"ORTH": "gim", "NORM": "give"}, {"ORTH": "me"}])
    pieces = [
        *"  \n\r.,'-—aà1\u0301\u200b😀",
        "du",
        "Dr.",
        "can't",
        "gimme",
        "10 000",
        "a.org",
        "ﬁ",
    ]
    texts = ["".join(chance.choices(pieces, k=chance.randrange(8))) for _ in range(400)]
    assert rows(nlp, texts) == rows(nlp, map(nlp.make_doc, texts))


def test_probabilities_and_graphs_get_columns(full, texts):
    words = [token for doc in full.pipe(texts) for token in doc]
    probs, graphs = zip(*rows(full, texts, ["head_prob", "deps"]), strict=True)
    assert list(probs) == [token._.head_prob for token in words]
    assert [cell.count("|") + 1 for cell in graphs] == [len(token._.parents) for token in words]
    assert any("|" in cell for cell in graphs)


def test_any_other_pipeline_goes_through_docs(default_model, stock_teacher, texts):
    mixed = spacy.load(default_model)
    mixed.add_pipe("entity_ruler").add_patterns([{"label": "DUO", "pattern": "Tom and Ann"}])
    assert rows(mixed, ["Tom and Ann left"], ["entity"]) == [
        ("B-DUO",), ("I-DUO",), ("I-DUO",), ("O",),
    ]  # fmt: skip
    assert rows(mixed, texts) == rows_of_docs(mixed.pipe(texts))
    stock = spacy.load(stock_teacher, exclude=["merge_noun_chunks"])
    assert rows(stock, texts[:20]) == rows_of_docs(stock.pipe(texts[:20]))


def test_sourced_components_keep_their_own_strings(default_model, texts):
    source, nlp = spacy.load(default_model), spacy.blank("en")
    for name in source.pipe_names:
        nlp.add_pipe(name, source=source)
    texts = [*texts[:20], "Zebras were grazing."]
    assert rows(nlp, texts) == rows_of_docs(nlp.pipe(texts))


def test_a_doc_keeps_its_words_and_tags(nlp):
    doc = Doc(nlp.vocab, words=["New York", "sleeps"], pos=["INTJ", ""])
    assert rows(nlp, [doc], ["form", "upos"])[0] == ("New York", "INTJ")


def test_a_tagged_doc_brings_the_taggers_doubts(nlp, texts):
    texts = [" ".join(reversed(text.split())) for text in texts]
    assert rows(nlp, nlp.pipe(texts, disable=["mst_parser"])) == rows(nlp, texts)


def test_a_disabled_encoder_is_named(accurate_model):
    nlp = spacy.load(accurate_model, disable=["tok2vec"])
    with pytest.raises(ValueError, match="without its vectors"):
        rows(nlp, ["Go."])


def test_an_endless_stream_is_parsed_as_it_comes(nlp):
    first, second = islice(parse_columns(nlp, (f"Go {number}." for number in count())), 2)
    assert second["doc"][0] == first["doc"][-1] + 1


def test_pandas_polars_and_pyarrow_take_a_batch(full):
    pandas, polars, pyarrow = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    [table] = parse_columns(full, ["", "We can't go.\n\nIt rained."])
    expected = {name: column.tolist() for name, column in table.items()}
    assert pandas.DataFrame(table).to_dict("list") == expected
    assert polars.DataFrame(table).to_dict(as_series=False) == expected
    assert polars.DataFrame(table)["lemma"].dtype == polars.String
    assert pyarrow.table(table).to_pydict() == expected
    assert all(type(column) is np.ndarray for column in table.values())


def test_misuse_is_named(nlp):
    assert list(parse_columns(nlp, ["", " "])) == []
    with pytest.raises(TypeError, match="in a list"):
        parse_columns(nlp, "One text.")
    with pytest.raises(TypeError, match="Text 1 is a float"):
        list(parse_columns(nlp, ["Go.", float("nan")]))
    with pytest.raises(ValueError, match="has no parser"):
        parse_columns(spacy.blank("en"), [])
