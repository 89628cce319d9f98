"""Reading records from JSON Lines, tables, Parquet and DocBins."""

import csv
import datetime
import gzip
import json
import random
import zlib
from pathlib import Path

import pytest
from spacy.tokens import DocBin

from spacy_mst._errors import InputError
from spacy_mst.formats import _lines, _records
from spacy_mst.formats._input import Format, open_input
from spacy_mst.formats._records import FieldNames, with_own_fields
from spacy_mst.formats._table import TableOptions
from spacy_mst.parse import _items
from spacy_mst.parse._inputs import list_inputs
from spacy_mst.parse._items import InputOptions, Tally, read_items

CASES = Path(__file__).parents[1] / "cases" / "records"
CLEAN = 'id,text\n7,"Yes, we; can"\n8,\n9,"A ""b""\nc"\n'
EXPECTED = [("7", "Yes, we; can"), ("8", ""), ("9", 'A "b"\nc')]
SEMICOLONS = 'id;text\n7;"Yes, we; can"\n8;\n9;"A ""b""\nc"\n'


@pytest.fixture
def read(tmp_path):
    def get(name, content, *wanted, header=None, quotes=None, tally=None, **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = TableOptions(header, quotes)
        own = InputOptions(fields=FieldNames(*wanted), table=table, with_fields=True, **options)
        inputs = list_inputs(path, own.format)
        return [item for file in inputs for item in read_items(file, own, tally or Tally())[1]]

    return get


def pairs(records):
    return [(record.name, record.text) for record in records]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "\ufeff" + CLEAN.replace("\n", "\r\n").replace("\r\nc", "\nc"),
        gzip.compress(CLEAN.encode(), mtime=0),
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
        ("1", "Yes, we"),
        ("2", "No, they"),
    ]


def test_no_cell_is_lost(read):
    [record] = read("a.csv", ",text,note,note,id\n0,Go,a,b,\n")
    assert record.fields == {"column_1": "0", "note": "a", "note_4": "b", "id": ""}
    assert (record.id, record.name) == (None, "line-2")


def test_a_table_and_a_treebank_are_told_apart(tmp_path):
    row = "1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\n"
    for content, format in (row, Format.CONLLU), ("id\ttext\ta\tb\tc\td\n" + row, Format.TSV):
        (tmp_path / "a.tsv").write_text("# note\n" + content)
        assert open_input(tmp_path / "a.tsv", fallback=Format.TEXT).format is format


def test_json_lines_are_recognised_under_any_name(read):
    content = '\n{"Text": "Go", "id": 1, "x": [NaN]}\n\n{"Text": null, "id": "b"}'
    first, second = read("a.txt", content)
    assert pairs([first, second]) == [("1", "Go"), ("b", "")]
    assert (first.id, first.fields) == (1, {"id": 1, "x": [None]})


def test_a_record_may_be_longer_than_a_line(read, monkeypatch):
    monkeypatch.setattr(_lines, "MAX_LINE_CHARS", 70_000)
    text = "é" * 200_000
    assert read("a.jsonl", json.dumps({"text": text}))[0].text == text
    assert read("a.csv", f"id,text\n1,{text}")[0].text == text
    monkeypatch.setattr(_records, "MAX_RECORD_CHARS", 100_000)
    with pytest.raises(InputError, match="line 2: the record has more than"):
        read("a.csv", None)


@pytest.mark.parametrize(
    ("name", "content", "wanted", "message"),
    [
        ("a.jsonl", '{"text": "a"}\n\n{"text": "b"', (), "line 3: this is not JSON"),
        ("a.jsonl", '{"text": "a"}\n["b"]', (), "line 2: this is no JSON object"),
        ("a.json", '[\n  {\n    "text": "a"\n  }\n]', (), "line 1: .* one whole object on each"),
        ("a.jsonl", '{"text": 7}', (), "line 1: 'text' is '7', not a string"),
        ("a.jsonl", '{"text": "\\ud83d"}', (), "line 1: .* half of a surrogate pair"),
        ("a.jsonl", '{"text": "\\u0000"}', (), "line 1: .* NUL"),
        ("a.jsonl", '{"a": "", "b": ""}', (), "line 1: .* The fields are 'a', 'b'.* --text-field"),
        ("a.jsonl", '{"text": ""}', (None, "key"), "--id-field is 'key', but there is none"),
        ("a.csv", "Title\n\na;b\n1;2\n", ("c",), "line 3: --text-field is 'c'.* are 'a', 'b'"),
        ("a.csv", "No header here\nNor here\n", (), "line 1: no field is named 'text'"),
        ("a.csv", CLEAN + "10,Yes, we\n", (), "line 6: .* 2 columns, and this row 3.* ',' needs"),
        ("a.csv", CLEAN + '10,"Open\n11,b\n', (), "line 6: a quoted cell is not closed"),
        ("a.csv", CLEAN + "Total: 3\n", (), "line 6: the table has 2 columns, and this row 1"),
        ("a.csv", "1,text,Send one.\n2,call,Late.\n", (), "line 1: .* the header or a record"),
        ("a.csv", "2,Send one.\n4,Late.\n", ("2",), "line 1: .* '2' could name the text"),
        ("a.csv", "id,text\n4,Late.\n", ("2",), "line 1: .* 'text' could name the text"),
        ("a.csv", "a,b;c\nd,e;f\n", ("2",), "line 1: the delimiter may be ',' or ';'"),
        ("a.csv", "Made,today\n" + CLEAN, (), "line 1: .* If line 2 is the header"),
        ("a.tsv", 'id\ttext\na\t"Open\nb\t27"\n', (), "line 2: .* --quotes .* --no-quotes"),
        ("a.jsonl", json.dumps({"text": "", "id": "x" * 2**20}), (), "line 1: its id has more"),
        ("a.csv", "text" + ",a" * 10**6, (), "line 1: there are more than 10,000 fields"),
        ("a.csv", "text,a\n" + '"\n",' * (10**6 + 1), (), "line 2: the row has more than"),
        ("a.spacy", "Go.", (), "this is not a DocBin"),
        ("a.spacy", zlib.compress(b"\x81\xa1a\x01"), (), "this is not a DocBin"),
        ("a.spacy", DocBin().to_bytes()[:-9], (), "this is not a DocBin"),
        ("a.spacy", DocBin().to_bytes(), ("body",), "leave out --text-field"),
    ],
    ids=lambda value: str(value)[:30],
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
    assert pairs([first, second]) == [("5", "Go"), ("record-2", "")]
    assert first.fields == {"key": 5, "day": "2020-01-02"}
    with pytest.raises(InputError, match=r"a.parquet, record 1: 'key' is '5', not a string"):
        read("a.parquet", None, "key")
    with pytest.raises(InputError, match="--encoding is for text"):
        read("a.parquet", None, encoding="cp1252")
    with pytest.raises(InputError, match="cannot read it as Parquet"):
        read("a.parquet", (tmp_path / "a.parquet").read_bytes()[:-20])


ANIMALS = ["Dogs bark.", "Cats sleep.", "Birds sing."]
READINGS = {
    "open_quote.tsv": (
        "1234",
        ['"Best screen ever, said nobody', "The stand wobbles.", 'I wanted the 27"', "It works."],
    ),
    "pandas_index.csv": ("1234", ["First.", "Second.", "Text", "Last."]),
    "three_rows.tsv": ("12", ["Great food", "0"]),
    "hash_column.tsv": ("12", ANIMALS[:2]),
    "tab_in_cell.csv": ("12", ["Hello\tworld.", "Second."]),
    "leading_spaces.csv": ("1", ["  Two spaces lead."]),
    "empty_text.csv": ("123", ["First row.", "", "Third row."]),
    "late_id.jsonl": (["line-1", "a7", "1"], ["No id here.", *ANIMALS[:2]]),
    "missing_text.jsonl": ("123", ["Dogs bark.", "", "Cats sleep."]),
    "nan_text.jsonl": ("123", ["Good.", "", "Fine."]),
    "float_id.parquet": (["7", "record-2", "record-3"], ANIMALS),
    "binary_id.parquet": ([f"{n:032}" for n in (1, 2, 3)], ANIMALS),
    "binary_text.parquet": ("123", ANIMALS),
    "with_readme": ("123", ANIMALS),
}


@pytest.mark.parametrize("name", READINGS)
def test_each_record_comes_with_its_id_and_its_text(read, name):
    assert pairs(read(CASES / name, None)) == list(zip(*READINGS[name], strict=True))


def test_a_row_as_full_as_the_data_is_no_title(read):
    for name in "cell_named_text.csv", "no_header.csv":
        with pytest.raises(InputError, match=r"line 1: no field is named 'text'.* column's number"):
            read(CASES / name, None)
    assert pairs(read(CASES / "cell_named_text.csv", None, "body"))[1] == ("2", "Hello there.")
    records = read(CASES / "no_header.csv", None, "3", "1")
    assert pairs(records)[::2] == [("1", "We loved it."), ("3", "Send a new one.")]
    assert records[2].fields == {"id": "3", "column_2": "text"}


def test_options_settle_what_a_table_leaves_open(read):
    table = 'id\ttext\na\t"Open\nb\t27"\n'
    assert pairs(read("a.tsv", table, quotes=True)) == [("a", "Open\nb\t27")]
    assert pairs(read("a.tsv", table, quotes=False)) == [("a", '"Open'), ("b", '27"')]
    assert pairs(read("a.csv", "0,1\n7,Go.\n", "1", "0", header=True)) == [("7", "Go.")]
    assert pairs(read("a.csv", "2,Go.\n", "2", header=False)) == [("1", "Go.")]
    assert pairs(read("a.tsv", '7\t"Go," I said.\n8\tNo.\n', "2"))[0] == ("1", '"Go," I said.')
    with pytest.raises(InputError, match="no field is named 'text'"):
        read("a.tsv", CLEAN, format=Format.TSV)
    with pytest.raises(InputError, match="--no-quotes needs a table"):
        read("a.jsonl", "", quotes=False)


def test_a_dataset_has_its_partitions_and_its_times(read):
    assert [record.text for record in read(CASES / "spark", None, "body")] == ANIMALS
    assert read(CASES / "partitions", None)[0].fields == {"lang": "en"}
    assert read(CASES / "int96.parquet", None)[0].fields["valid_to"].startswith("9999-12-31")
    assert read(CASES / "nanoseconds.parquet", None)[0].fields["at"].endswith("T22:13:20.123456789")
    assert len(read(CASES / "records.jsonl.zst", None)) > 0


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nested.jsonl", "line 1: .* nested more than 100"),
        ("expands.parquet", "record 1: the text"),
    ],
)
def test_a_small_file_with_a_huge_record_is_refused(read, name, message):
    with pytest.raises(InputError, match=message):
        read(CASES / name, None)


def test_an_id_far_into_a_file_is_kept_and_never_confused_with_a_number(read, monkeypatch):
    monkeypatch.setattr(_items, "_RECORDS_AHEAD", 1)
    start = '{"text": "a"}\n{"text": "b"}\n'
    found = read("a.jsonl", start + '{"Text": "c", "ID": 9}\n{"text": "d"}')
    assert pairs(found) == [("1", "a"), ("2", "b"), ("9", "c"), ("line-4", "d")]
    with pytest.raises(InputError, match="line 3: its id is 2, but the records before it"):
        read("a.jsonl", start + '{"text": "c", "id": 2}')


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.jsonl", b'{"text": "a"}\n{"text\n{"text": 5}\n{"text": "\xe9"}\n{"text": "e"}'),
        ("a.csv", b'n,text\nv,a\nw,"b"x\nx,c,c\ny,\xe9\nz,e'),
    ],
)
def test_broken_records_can_be_skipped_and_keep_their_numbers(read, name, content):
    found = read(name, content, skip_broken=True, tally=(tally := Tally()))
    assert (pairs(found), tally.broken) == ([("1", "a"), ("5", "e")], 3)


def write_with_csv(path, columns, delimiter, chance):
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    with path.open("w", encoding=chance.choice(["utf-8", "utf-8-sig"]), newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([columns, *zip(*columns.values(), strict=True)])


def write_with_pandas(path, columns, delimiter, chance):
    table = pytest.importorskip("pandas").DataFrame(columns)
    table.to_csv(path, sep=delimiter, index=chance.random() < 0.5)


def write_with_polars(path, columns, delimiter, chance):
    pytest.importorskip("polars").DataFrame(columns).write_csv(path, separator=delimiter)


@pytest.mark.parametrize("write", [write_with_csv, write_with_pandas, write_with_polars])
def test_random_tables_come_back_exactly(read, tmp_path, write):
    pieces = [
        *" \t\n\",;|#'\\",
        "\r\n",
        '""',
        "text",
        "id",
        "Go",
        "é😀",
        "\u2028",
        "sep=",
        "1",
        "NaN",
    ]
    for seed in range(400):
        chance = random.Random(seed)
        size, delimiter = chance.randrange(1, 8), chance.choice(",;\t|")

        def cells(chance=chance, size=size):
            return ["".join(chance.choices(pieces, k=chance.randrange(6))) for _ in range(size)]

        numbers = chance.sample(range(1000), size)
        ids = chance.choice([numbers, [f"r{number}" for number in numbers]])
        columns = [("id", ids), ("text", cells()), ("City, State", cells()), ("#", cells())]
        columns = dict(chance.sample(own := columns[: chance.randrange(2, 5)], len(own)))
        path = tmp_path / ("a.tsv" if delimiter == "\t" else "a.csv")
        write(path, columns, delimiter, chance)
        assert pairs(read(path, None)) == list(zip(map(str, ids), columns["text"], strict=True)), (
            seed
        )


def test_random_prose_comes_back_from_a_tsv_without_quoting(read):
    for seed in range(400):
        chance = random.Random(seed)
        quotes = ["", "", '"']
        texts = [
            f"{chance.choice(quotes)}Go {chance.choice(quotes)}on{chance.choice(quotes)}"
            for _ in range(chance.randrange(1, 8))
        ]
        table = "id\ttext\n" + "".join(f"{n}\t{text}\n" for n, text in enumerate(texts))
        assert [record.text for record in read("a.tsv", table)] == texts, seed
