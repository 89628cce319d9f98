"""What a nightly job needs of `parse`, and outputs that must lose nothing."""

import datetime
import json
import re
import shutil
from pathlib import Path

import pytest
import spacy
from pipelines import assert_valid
from spacy.tokens import Doc
from spacy.training.converters import conllu_to_docs
from stored import read_docs, read_lines

from spacy_mst.parse import _job, _parquet_writer

pandas, polars, pyarrow, parquet = map(
    pytest.importorskip, ("pandas", "polars", "pyarrow", "pyarrow.parquet")
)
CASES = Path(__file__).parents[1] / "cases" / "records"


@pytest.fixture
def parse(mst, default_model):
    return lambda *arguments, **options: mst("parse", default_model, *arguments, **options)


def write_jsonl(path, *records):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


@pytest.mark.parametrize(
    "name", ["empty_last.jsonl", "empty_text.csv", "repeated_id.csv", "float_id.parquet"]
)
def test_conllu_is_valid_with_empty_records_and_repeated_ids(parse, tmp_path, name):
    report = parse(CASES / name, "-o", tmp_path / "out.conllu").stderr
    assert_valid(tmp_path / "out.conllu", "en")
    has_empty = "# empty_doc id = 2\n" in (tmp_path / "out.conllu").read_text()
    assert has_empty == ("Records with no text: 1" in report) == name.startswith("empty")


@pytest.mark.parametrize(
    ("input", "output", "options", "message"),
    [
        ("f/r.csv", "f/r.csv", [], "parse writes no .csv"),
        ("f/r.txt", "f/r.txt", [], "would replace this input"),
        ("f/r.parquet", "f/r.parquet", [], "would replace this input"),
        ("f/r.jsonl", "f/r.jsonl", ["--skip-broken"], "would replace this input"),
        ("f", "f/all.jsonl", [], "lies in the input folder"),
        ("f", "out.json", [], "parse writes no .json"),
        ("f", "out.svg", [], "parse writes no .svg"),
        ("f", "out.parquet.gz", [], "Leave out .gz"),
        ("f", "out.spacy", ["--to", "jsonl"], "asks for spacy, but --to for jsonl"),
    ],
)
def test_an_output_destroys_nothing_and_is_what_its_name_says(
    parse, tmp_path, input, output, options, message
):
    write_jsonl(tmp_path / "f" / "r.jsonl", {"text": "Go."})
    shutil.copy(CASES / "float_id.parquet", tmp_path / "f" / "r.parquet")
    for name in "r.csv", "r.txt":
        (tmp_path / "f" / name).write_text("text\nGo.\n")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    refused = parse(tmp_path / input, "-o", tmp_path / output, *options, exit_code=1)
    assert message in refused.stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_every_format_holds_every_word(parse, tmp_path):
    long_word = "x" * 2000
    conllu = (
        (CASES / "contraction.conllu").read_text("utf-8").replace("\tpraia\tp", f"\t{long_word}\tp")
    )
    for suffix in "jsonl", "parquet", "spacy":
        parse("-", "-o", tmp_path / f"out.{suffix}", stdin=conllu)
    forms, lemmas = ["Vou", "a", "a", long_word, "."], ["ir", "a", "o", "praia"]
    table = parquet.read_table(tmp_path / "out.parquet").to_pydict()
    assert (table["form"], table["lemma"][:4]) == (forms, lemmas)
    [doc] = read_docs(tmp_path / "out.spacy", spacy.blank("xx").vocab)
    assert [token._.mst_form for token in doc] == forms
    [row] = read_lines(tmp_path / "out.jsonl")
    tokens = row["all_tokens"]
    assert [t.get("form", row["text"][t["start"] : t["end"]]) for t in tokens] == forms
    assert [token["lemma"] for token in tokens[:4]] == lemmas
    assert [token["head"] for token in tokens] == [token.head.i for token in doc]
    assert Doc(doc.vocab).from_json(row).text == doc.text


def test_parts_of_a_dataset_join_back_to_their_source(parse, tmp_path):
    days = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
    columns = {
        "id": [10, 20, 30],
        "text": ["Go.", "Stop.", "We left."],
        "day": days,
        "n": [1, 1, 2],
    }
    parquet.write_to_dataset(
        pyarrow.table(columns), tmp_path / "in", ["n"], basename_template="p{i}.parquet"
    )
    empty = pyarrow.table(columns).drop_columns(["n"])[:0]
    parquet.write_table(empty, tmp_path / "in" / "n=1" / "empty.parquet")
    (tmp_path / "in" / "_SUCCESS").touch()
    command = tmp_path / "in", "--keep-field", "day", "--keep-field", "n", "-o"
    parse(*command, tmp_path / "all.parquet")
    assert "3 parsed" in parse(*command, tmp_path / "parts", "--to", "parquet").stderr
    assert "3 already done" in parse(*command, tmp_path / "parts", "--to", "parquet").stderr
    source = polars.DataFrame(columns)
    for name in "all.parquet", "parts":
        roots = polars.read_parquet(tmp_path / name).filter(head=0)
        joined = roots.join(source, left_on="doc_id", right_on="id").sort("doc_id")
        assert (joined["day"].to_list(), joined["n"].to_list()) == (days, columns["n"])
        assert joined["file"].to_list() == [f"n={n}/p0.parquet" for n in columns["n"]]
        assert set(pandas.read_parquet(tmp_path / name)["doc_id"]) == {10, 20, 30}


@pytest.mark.parametrize("name", ["float_id.parquet", "binary_id.parquet"])
def test_doc_id_has_the_type_of_the_id(parse, tmp_path, name):
    parse(CASES / name, "-o", tmp_path / "out.parquet")
    ids, source = (parquet.read_table(path) for path in (tmp_path / "out.parquet", CASES / name))
    assert (ids["doc_id"].type, ids["doc_id"][0]) == (source["id"].type, source["id"][0])


def test_a_column_widens_to_the_types_that_come_later(parse, tmp_path, monkeypatch):
    monkeypatch.setattr(_job, "_SHARD_CHARACTERS", 1)
    monkeypatch.setattr(_parquet_writer, "_MAX_GROUP_BYTES", 1)
    values = zip([1, 2, "c"], [None, 2, 2.5], [{"a": 1}, {}, None], strict=True)
    records = ({"text": "Go on", "id": id, "n": n, "head": head} for id, n, head in values)
    options = "--keep-field", "n", "--keep-field", "head", "-o", tmp_path / "out.parquet"
    parse(write_jsonl(tmp_path / "in.jsonl", *records), *options)
    table = parquet.read_table(tmp_path / "out.parquet").to_pydict()
    assert [table[name][::2] for name in ("doc", "doc_id", "n", "record_head")] == [
        *([0, 1, 2], ["1", "2", "c"], [None, 2.0, 2.5], ['{"a": 1}', "{}", None])
    ]


def test_a_kept_field_is_a_comment_and_stays_text(parse, tmp_path):
    record = {"text": "Go.", "stars": 5, "sent_id": "x", "note": "a\n1\tb", "none": None}
    options = [f"--keep-field={name}" for name in record if name != "text"]
    parse(write_jsonl(tmp_path / "in.jsonl", record), *options, "-o", tmp_path / "out.conllu")
    comments = "# newdoc id = 1\n# stars = 5\n# record_sent_id = x\n# note = a%0A1%09b\n# newpar\n"
    assert (tmp_path / "out.conllu").read_text().startswith(comments)
    assert_valid(tmp_path / "out.conllu", "en")
    assert (
        "--keep-field is 'x'" in parse(tmp_path / "in.jsonl", "--keep-field=x", exit_code=1).stderr
    )


def test_several_inputs_are_named_as_cp_would_name_them(parse, tmp_path):
    paths = [
        write_jsonl(tmp_path / name, {"text": "Go."})
        for name in ("a/x.jsonl", "b/x.jsonl", "y.jsonl")
    ]

    def names(*inputs):
        return re.findall("# newdoc id = (.*)/1", parse(*inputs).stdout)

    assert names(tmp_path / "a", paths[2], paths[0]) == ["a/x.jsonl", "y.jsonl"]
    assert names(*paths[:2]) == ["a/x.jsonl", "b/x.jsonl"]
    parse(paths[2], "--to", "jsonl", "-o", tmp_path / "out")
    report = parse(paths[0], paths[2], "--to", "jsonl", "-o", tmp_path / "out").stderr
    assert "1 parsed, 1 already done" in report
    assert sorted(path.name for path in tmp_path.glob("out/*.jsonl")) == ["x.jsonl", "y.jsonl"]
    assert json.loads(parse(paths[2], "--to", "jsonl").stdout)["text"] == "Go."


def test_skipped_records_are_counted(parse, tmp_path):
    path = write_jsonl(tmp_path / "in.jsonl", {"text": 1}, {"text": "Go."}, {"text": []})
    result = parse(path, "--skip-broken")
    assert re.findall("# sent_id = (.*)", result.stdout) == ["2:1"]
    assert f"Skipped as broken: 2. The first: {path}, line 1" in result.stderr
    refused = parse(write_jsonl(path, {"text": 1}), "--skip-broken", exit_code=1)
    assert "all else is broken too" in refused.stderr


@pytest.mark.parametrize("format", ["text", "words"])
def test_entities_are_in_misc_as_spacy_reads_them(mst, default_model, tmp_path, format):
    nlp = spacy.load(default_model)
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "DUO", "pattern": "Tom and Ann"}])
    nlp.to_disk(tmp_path / "model")
    command = "parse", tmp_path / "model", "-"
    conllu = mst(*command, "--format", format, stdin="We met Tom and Ann .").stdout
    [doc] = conllu_to_docs(conllu, no_print=True)
    assert [(entity.text, entity.label_) for entity in doc.ents] == [("Tom and Ann", "DUO")]
    assert mst(*command, stdin=conllu).stdout == conllu
    assert json.loads(mst(*command, "--to", "jsonl", stdin=conllu).stdout)["ents"] == [
        {"start": 7, "end": 18, "label": "DUO"}
    ]


def test_deps_is_refused_only_by_a_job_that_uses_it(mst, default_model, full_model, gold, tmp_path):
    path = tmp_path / "odd.conllu"
    path.write_text(gold.read_text("utf-8").replace("\t0:root\t", "\troot|99:x\t"), "utf-8")
    for suffix in "conllu", "html", "jsonl":
        mst("parse", full_model, path, "--keep-heads", "-o", tmp_path / f"out.{suffix}")
    mst("evaluate", default_model, path)
    assert "malformed" in mst("convert", path, tmp_path / "out.spacy").stdout
    train = "train", path, "-o", tmp_path / "model", "--training.max_steps", 1
    mst(*train)
    for command in (
        ("evaluate", full_model, path),
        (*train, "--components.mst_parser.multiple_parents", "true"),
    ):
        assert re.search(
            r"odd.conllu, line \d+: DEPS has 'root'", mst(*command, exit_code=1).stderr
        )
