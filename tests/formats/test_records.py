"""Reading records from JSON Lines, tables, Parquet and DocBins."""

import datetime
import gzip
import json
import zlib

import pytest
import spacy
from spacy.tokens import Doc, DocBin, Span

from spacy_mst._errors import InputError
from spacy_mst.formats import _docbin, _lines, _records
from spacy_mst.formats._input import Format, open_input
from spacy_mst.formats._records import FieldNames, with_own_fields
from spacy_mst.parse._record_files import read_records

CLEAN = 'id,text\n7,"Yes, we; can"\n8,\n9,"A ""b""\nc"\n'
EXPECTED = [("7", "Yes, we; can"), ("8", ""), ("9", 'A "b"\nc')]
SEMICOLONS = 'id;text\n7;"Yes, we; can"\n8;\n9;"A ""b""\nc"\n'


@pytest.fixture
def read(tmp_path):
    def get(name, content, *wanted, **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        file = open_input(tmp_path / name, fallback=Format.TEXT, **options)
        return list(read_records(file, FieldNames(*wanted), is_whole=True))

    return get


def pairs(records):
    return [(record.id, record.text) for record in records]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        "Reviews, spring\n\n" + SEMICOLONS,
        "Text,\n,\n" + CLEAN,
        CLEAN.replace("8,\n", ",\n\n8,\n") + ",\n,\n",
        CLEAN.replace("id,text", " ID ,Text"),
        'id,text,,\n7,"Yes, we; can",,\n8,,,\n9,"A ""b""\nc",,\n',
        'id\ttext\n7\tYes, we; can\n8\t\n9\t"A ""b""\nc"',
        'id|text\n7|Yes, we; can\n8|\n9|"A ""b""\nc"',
        CLEAN.replace(',"', ', "').replace(",text", ", text"),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(read, content):
    assert pairs(read("a.CSV", content)) == EXPECTED


def test_a_tsv_need_not_escape_its_quotes(read):
    texts = ['"Go," she said.', '"Never closed', 'An inch is 1".', "Last"]
    content = "id\ttext\n" + "".join(f"{n}\t{text}\n" for n, text in enumerate(texts))
    assert [record.text for record in read("a.tsv", content)] == texts


def test_a_single_column_keeps_its_commas(read):
    assert pairs(read("a.csv", 'text\nYes, we\n"No, they"\n')) == [
        (None, "Yes, we"),
        (None, "No, they"),
    ]


def test_no_cell_is_lost(read):
    [record] = read("a.csv", ",text,note,note,id\n0,Go,a,b,\n")
    assert record.fields == {"column_1": "0", "note": "a", "note_4": "b", "id": ""}
    assert record.id == "line-2"


def test_a_table_and_a_treebank_are_told_apart(tmp_path):
    row = "1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\n"
    for content, format in (row, Format.CONLLU), ("id\ttext\ta\tb\tc\td\n" + row, Format.TSV):
        (tmp_path / "a.tsv").write_text("# note\n" + content)
        assert open_input(tmp_path / "a.tsv", fallback=Format.TEXT).format is format


def test_json_lines_are_recognised_under_any_name(read):
    content = '\n{"Text": "Go", "id": 1, "x": [NaN]}\n\n{"Text": null, "id": "b"}'
    first, second = read("a.txt", content)
    assert (first[:3], second[:2]) == (("Go", "1", {"id": 1, "x": [None]}), ("", "b"))


def test_a_record_may_be_longer_than_a_line(read, monkeypatch):
    monkeypatch.setattr(_lines, "MAX_LINE_CHARS", 70_000)
    text = "é" * 200_000
    assert read("a.jsonl", json.dumps({"text": text}))[0].text == text
    assert read("a.csv", f"id,text\n1,{text}")[0].text == text
    monkeypatch.setattr(_records, "MAX_RECORD_CHARS", 100_000)
    with pytest.raises(InputError, match="line 2: the record has more than 100,000"):
        read("a.csv", None)


@pytest.mark.parametrize(
    ("name", "content", "wanted", "message"),
    [
        ("a.jsonl", '{"text": "a"}\n\n{"text": "b"', (), "line 3: this is not JSON"),
        ("a.jsonl", '{"text": "a"}\n["b"]', (), "line 2: this is no JSON object"),
        ("a.json", '[\n  {\n    "text": "a"\n  }\n]', (), "line 1: .* one whole object on each"),
        ("a.jsonl", '{"text": "a"}\n{"body": "b"}', (), "line 2: it has no field 'text'.* 'body'"),
        ("a.jsonl", '{"text": 7}', (), "line 1: 'text' is '7', not a string"),
        ("a.jsonl", '{"text": "\\ud83d"}', (), "line 1: .* half of a surrogate pair"),
        ("a.jsonl", '{"text": "\\u0000"}', (), "line 1: .* NUL"),
        ("a.jsonl", '{"a": "", "b": ""}', (), "line 1: .* The fields are 'a', 'b'.* --text-field"),
        ("a.jsonl", '{"text": ""}', (None, "key"), "--id-field is 'key', but there is none"),
        ("a.csv", "Title\n\na;b\n1;2\n", ("c",), "line 3: --text-field is 'c'.* are 'a', 'b'"),
        ("a.csv", "No header here\nNor here\n", (), "line 1: no field is named 'text'"),
        ("a.csv", CLEAN + "10,Yes, we\n", (), "line 6: the row has 3 cells.* ',' needs quotes"),
        ("a.csv", CLEAN + '10,"Open\n11,b\n', (), "line 6: a quoted cell is not closed"),
        ("a.csv", CLEAN + "Total: 3\n", (), "line 6: it has no field 'text'"),
        ("a.spacy", "Go.", (), "this is not a DocBin"),
        ("a.spacy", zlib.compress(b"\x81\xa1a\x01"), (), "this is not a DocBin"),
        ("a.spacy", DocBin().to_bytes()[:-9], (), "this is not a DocBin"),
        ("a.spacy", DocBin().to_bytes(), ("body",), "leave out --text-field"),
    ],
)
def test_bad_records_are_named(read, name, content, wanted, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(name, content, *wanted)


def test_a_text_has_a_limit(read):
    with pytest.raises(InputError, match="line 1: the text has more than 1,000,000 characters"):
        read("a.jsonl", json.dumps({"text": "a" * 1_000_001}))


def test_a_field_whose_name_is_taken_gets_another():
    fields = {"tokens": 1, "record_tokens": 2, "id": 3}
    assert with_own_fields(fields, ["tokens"]) == {
        "record_record_tokens": 1,
        "record_tokens": 2,
        "id": 3,
    }


def test_parquet_has_any_types(read, tmp_path):
    pyarrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    columns = {"key": [5, None], "body": ["Go", None], "day": [datetime.date(2020, 1, 2), None]}
    parquet.write_table(pyarrow.table(columns), tmp_path / "a.parquet")
    first, second = read("a.parquet", None, "body", "key")
    assert first[:3] == ("Go", "5", {"key": 5, "day": "2020-01-02"})
    assert second[:2] == ("", "record-2")
    with pytest.raises(InputError, match=r"a.parquet, record 1: 'key' is '5', not a string"):
        read("a.parquet", None, "key")
    with pytest.raises(InputError, match="--encoding is for text"):
        read("a.parquet", None, encoding="cp1252")
    with pytest.raises(InputError, match="cannot read it as Parquet"):
        read("a.parquet", (tmp_path / "a.parquet").read_bytes()[:-20])


def test_a_docbin_is_joined_and_read_as_spacy_does_it(tmp_path, monkeypatch):
    monkeypatch.setattr(_docbin, "_CHUNK_BYTES", 50)
    nlp = spacy.blank("en")
    docs = [nlp(f"Text {number} is {'long ' * number}") for number in range(40)] + [nlp("")]
    docs[3].cats, docs[4].user_data["id"] = {"a": 1.0}, "four"
    docs[5].spans["x"], docs[6].ents = [Span(docs[5], 0, 2, "S")], [Span(docs[6], 1, 2, "E")]
    docs.append(Doc(nlp.vocab, words=["No", "spaces"], lemmas=["no", "space"]))
    parts = map(_docbin.dump_docs, (docs[:10], [], docs[10:]))
    (tmp_path / "ours").write_bytes(b"".join(_docbin.join_docbins(parts, tmp_path)))
    DocBin(store_user_data=True, docs=docs).to_disk(tmp_path / "theirs")

    def content(docs):
        return [(doc.to_json(), doc.user_data, doc.has_unknown_spaces) for doc in docs]

    by_spacy = DocBin().from_disk(tmp_path / "ours").get_docs(spacy.blank("en").vocab)
    assert content(by_spacy) == content(docs)
    for name in "ours", "theirs":
        assert content(_docbin.read_docs(tmp_path / name, _lines.Meter())) == content(docs)
    monkeypatch.setattr(_docbin, "_MAX_BYTES", 1000)
    with pytest.raises(InputError, match=r"no \.spacy file of more than"):
        list(_docbin.join_docbins([_docbin.dump_docs(docs)], tmp_path))
