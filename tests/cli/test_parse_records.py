"""`parse` on records, and into the formats that hold whole texts."""

import json
import re

import pytest
import spacy
from pipelines import analysis, assert_valid
from spacy.tokens import Doc, DocBin
from stored import read_docs, read_lines

from spacy_mst import parse_columns
from spacy_mst.formats._input import read_treebank

RECORDS = [
    {"id": "a b/1", "text": " Mary wants to sing.  We can't.\n\nIt rained", "stars": 5},
    {"id": 7, "text": "", "stars": None},
    {"id": "x\n# y", "text": "Tom sang and danced.", "tokens": ["mine"]},
]
TEXTS = [record["text"] for record in RECORDS]


def write(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


@pytest.fixture
def corpus(tmp_path):
    return write(tmp_path / "corpus.jsonl", RECORDS)


def tree(doc):
    return [(t.text, t.lemma_, t.pos_, t.tag_, str(t.morph), t.head.i, t.dep_) for t in doc]


def test_conllu_has_a_document_for_each_record(mst, default_model, corpus, tmp_path):
    conllu = mst("parse", default_model, corpus).stdout
    assert re.findall("(?m)^# (?:new|sent_id).*", conllu) == [
        *["# newdoc id = a b/1", "# newpar", "# sent_id = a%20b%2F1:1", "# sent_id = a%20b%2F1:2"],
        *["# newpar", "# sent_id = a%20b%2F1:3", "# newdoc id = x%0A# y"],
        *["# newpar", "# sent_id = x%0A#%20y:1"],
    ]
    assert "# empty_doc id = 7\n# newdoc id = x" in conllu
    mst("parse", default_model, corpus, "-o", tmp_path / "out.conllu")
    assert_valid(tmp_path / "out.conllu", "en")


def test_token_ranges_count_in_each_record(mst, default_model, corpus):
    conllu = mst("parse", default_model, corpus, "--token-ranges").stdout
    assert re.search(r"\tMary\t.*SpacesBefore=\\s\|TokenRange=1:5\n", conllu)
    assert re.search(r"\tTom\t.*\tTokenRange=0:3\n", conllu)


def test_format_text_reads_any_file_as_prose(mst, default_model, corpus):
    assert '# text = {"' in mst("parse", default_model, corpus, "--format", "text").stdout


def test_jsonl_keeps_the_fields_and_gives_the_docs(mst, full_model, full, corpus, tmp_path):
    mst("parse", full_model, corpus, "-o", tmp_path / "out.jsonl", "--confidence")
    rows = read_lines(tmp_path / "out.jsonl")
    assert [(row["id"], row.get("stars")) for row in rows] == [
        ("a b/1", 5),
        (7, None),
        ("x\n# y", None),
    ]
    assert rows[2]["record_tokens"] == ["mine"]
    for row, expected in zip(rows, full.pipe(TEXTS), strict=True):
        doc = Doc(spacy.blank("en").vocab).from_json(row)
        assert (doc.text, tree(doc)) == (expected.text, tree(expected))
        assert row["sents"] == expected.to_json()["sents"]
        probs = [token._.head_prob for token in expected]
        assert [token._.head_prob for token in doc] == pytest.approx(probs, abs=1e-3)
        assert [token.get("extra_parents", "") for token in row["tokens"]] == [
            "|".join(f"{parent.i}:{label}" for parent, label in token._.parents[1:])
            for token in expected
        ]


def test_spacy_reads_the_json_of_a_word_that_is_a_space(mst, contracted_model, tmp_path):
    texts = [f"kiki à{gap}baba du chat à{gap}" for gap in (" ", "  ", " \n", "\r\n", "\n", "\t ")]
    write(tmp_path / "in.jsonl", [{"text": text} for text in texts])
    mst("parse", contracted_model, tmp_path / "in.jsonl", "-o", tmp_path / "out.jsonl")
    rows = read_lines(tmp_path / "out.jsonl")
    docs = [Doc(spacy.blank("xx").vocab).from_json(row) for row in rows]
    assert [doc.text for doc in docs] == texts
    assert all(sum(t.head == t for t in sentence) == 1 for doc in docs for sentence in doc.sents)
    assert [row["id"] for row in rows] == list("123456")
    assert {"de", "le"} <= {token.get("form") for token in rows[0]["tokens"]}


def test_a_docbin_has_the_docs_of_pipe(mst, full_model, full, corpus, tmp_path):
    mst("parse", full_model, corpus, "-o", tmp_path / "out.spacy")
    docs = read_docs(tmp_path / "out.spacy", spacy.blank("en").vocab)
    assert list(map(analysis, docs)) == list(map(analysis, full.pipe(TEXTS)))
    assert [doc.user_data["id"] for doc in docs] == [record["id"] for record in RECORDS]
    again = mst("parse", full_model, tmp_path / "out.spacy").stdout
    assert again == mst("parse", full_model, corpus).stdout


def test_a_docbin_keeps_its_words_and_entities(mst, default_model, tmp_path):
    doc = Doc(spacy.blank("en").vocab, words=["New York", "sleeps"], ents=["B-CITY", "O"])
    DocBin(docs=[doc]).to_disk(tmp_path / "in.spacy")
    mst("parse", default_model, tmp_path / "in.spacy", "-o", tmp_path / "out.jsonl")
    [row] = read_lines(tmp_path / "out.jsonl")
    assert row["ents"] == [{"start": 0, "end": 8, "label": "CITY"}]
    assert sorted(token["dep"] == "ROOT" for token in row["tokens"]) == [False, True]


def test_parquet_has_the_columns_and_the_ids(mst, full_model, full, corpus, tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    mst("parse", full_model, corpus, "-o", tmp_path / "out.parquet", "--confidence")
    found = parquet.read_table(tmp_path / "out.parquet").to_pydict()
    assert set(zip(found["doc"], found.pop("doc_id"), strict=True)) == {(0, "a b/1"), (2, "x\n# y")}
    [table] = parse_columns(full, TEXTS)
    assert found == {name: column.tolist() for name, column in table.items()}
    spans = zip(found["doc"], found["start"], found["end"], strict=True)
    assert [TEXTS[doc][start:end] for doc, start, end in spans] == found["form"]
    mst("parse", full_model, "-", "-o", tmp_path / "none.parquet", "--confidence", stdin="")
    schemas = (parquet.read_schema(tmp_path / f"{name}.parquet") for name in ("none", "out"))
    assert next(schemas) == next(schemas)


@pytest.mark.parametrize("suffix", [".jsonl", ".spacy"])
def test_a_treebank_gives_a_doc_for_each_sentence(mst, default_model, gold, tmp_path, suffix):
    output, vocab = tmp_path / f"out{suffix}", spacy.blank("en").vocab
    mst("parse", default_model, gold, "-o", output, "--keep-heads")
    if suffix == ".spacy":
        docs = [(doc.user_data["id"], doc) for doc in read_docs(output, vocab)]
    else:
        docs = [(row["id"], Doc(vocab).from_json(row)) for row in read_lines(output)]
    found = [(id, [0 if t.head == t else t.head.i + 1 for t in doc]) for id, doc in docs]
    assert found == [(sentence.id_comment(), sentence.heads()) for sentence in read_treebank(gold)]


@pytest.mark.parametrize(("format", "count"), [("text", 2), ("lines", 3), ("words", 3)])
def test_prose_gives_a_record_for_each_paragraph_or_line(
    mst, default_model, tmp_path, format, count
):
    options = "-o", tmp_path / "out.jsonl", "--format", format
    mst("parse", default_model, "-", *options, stdin="We left\nand ran .\n\nGo .")
    rows = read_lines(tmp_path / "out.jsonl")
    assert [row["id"] for row in rows] == list("123"[:count])
    assert rows[-1]["text"].strip() == "Go ."


def test_a_folder_of_records_goes_into_one_file_or_into_a_folder(mst, default_model, tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in" / "a.jsonl", RECORDS[:1])
    (tmp_path / "in" / "b.csv").write_text("text\nGo.\n")
    mst("parse", default_model, tmp_path / "in", "-o", tmp_path / "all.jsonl")
    assert [row["id"] for row in read_lines(tmp_path / "all.jsonl")] == ["a b/1", "b.csv/1"]
    mst("parse", default_model, tmp_path / "in", "-o", tmp_path / "out")
    start = "# newdoc id = b.csv/1\n# newpar\n# sent_id = b.csv:1:1\n"
    assert (tmp_path / "out" / "b.csv.conllu").read_text().startswith(start)


@pytest.mark.parametrize(
    ("options", "exit_code", "message"),
    [
        (["--text-field", "body"], 1, "The fields are 'id', 'text', 'stars'"),
        (["--id-field", "id", "--format", "text"], 1, "--id-field needs records"),
        (["--keep-heads"], 1, "needs a treebank"),
        (["--token-ranges"], 2, "CoNLL-U"),
    ],
)
def test_options_are_obeyed_or_refused(mst, default_model, corpus, options, exit_code, message):
    output = corpus.with_name("out.jsonl")
    result = mst("parse", default_model, corpus, "-o", output, *options, exit_code=exit_code)
    assert message in result.stderr
    assert list(corpus.parent.iterdir()) == [corpus]


def test_a_field_that_a_docbin_cannot_hold_is_named(mst, default_model, tmp_path):
    corpus = write(tmp_path / "in.jsonl", [*RECORDS, {"id": "big", "text": "", "n": 10**30}])
    result = mst("parse", default_model, corpus, "-o", tmp_path / "out.spacy", exit_code=1)
    assert "the record 'big'" in result.stderr
