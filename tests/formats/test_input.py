import bz2
import csv
import gzip
import io
import lzma
import re
import sys
from pathlib import Path

import pytest

from spacy_mst._errors import InputError
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import Format, open_input, read_treebank
from spacy_mst.formats._output import write_text

CLEAN = """\
# sent_id = 1
# text = Søren can't go.
1 | Søren | Søren | PROPN | NNP | Number=Sing | 4 | nsubj | _ | _
2-3 | can't | _ | _ | _ | _ | _ | _ | _ | _
2 | ca | can | AUX | MD | _ | 4 | aux | _ | _
3 | n't | not | PART | RB | _ | 4 | advmod | _ | _
4 | go | go | VERB | VB | _ | 0 | root | _ | SpaceAfter=No
5 | . | . | PUNCT | . | _ | 4 | punct | _ | _

# sent_id = 2
1 | Été | été | NOUN | NN | _ | 0 | root | _ | _
2 | # | # | SYM | # | _ | 1 | dep | _ | _
3 | _ | _ | SYM | NFP | _ | 1 | dep | _ | _

""".replace(" | ", "\t")


def each_row(change):
    return re.sub(r"(?m)^\d.*$", lambda match: change(match[0]), CLEAN)


def reread(path, **options):
    return "".join(map(format_sentence, read_treebank(path, **options)))


VARIANTS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "a mark further down": CLEAN.replace("# sent_id = 2", "\ufeff# sent_id = 2"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final blank line": CLEAN[:-1],
    "no final newline": CLEAN[:-2],
    "ctrl-z": CLEAN + "\x1a",
    "extra blank lines": "\n\n" + CLEAN.replace("\n\n", "\n\n\n\n"),
    "a blank line after a comment": CLEAN.replace("= 2\n", "= 2\n\n"),
    "trailing spaces": CLEAN.replace("\n", "  \n"),
    "trailing tabs": CLEAN.replace("\n", "\t\t\n"),
    "a separator of tabs": CLEAN.replace("\n\n", "\n" + "\t" * 9 + "\n"),
    "a separator of spaces": CLEAN.replace("\n\n", "\n  \n"),
    "padded cells": each_row(lambda row: row.replace("\t", " \t ")),
    "empty cells": each_row(lambda row: row.replace("\t_\t_", "\t\t") if row[0] != "3" else row),
    "spaces for tabs": each_row(lambda row: row.replace("\t", "   ")),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "spaces in FEATS": CLEAN.replace("Number=Sing", "Number= Sing"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_is_recognised_and_reads_as_the_clean_file(write, variant):
    file = open_input(write(VARIANTS[variant], "no-suffix"), fallback=Format.TEXT)
    assert "".join(map(format_sentence, file.sentences())) == CLEAN


def test_a_line_end_and_a_character_may_straddle_two_reads(write):
    for padding in range(8):
        comment = "# " + "x" * padding + "é" * 32764
        path = write(f"{comment}\n{CLEAN}".replace("\n", "\r\n"))
        assert reread(path) == f"{comment}\n{CLEAN}"


@pytest.mark.parametrize("variant", ["clean", "gzip", "xz"])
def test_standard_input(monkeypatch, write, variant):
    data = write(VARIANTS[variant]).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert reread(Path("-")) == CLEAN


def test_a_folder_is_read_in_name_order_without_its_other_files(write, tmp_path):
    first, second = CLEAN.split("\n\n", 1)
    write(gzip.compress(second.encode()), "b/two.conllu.gz")
    write(first, "a.conllu")
    write("Read me.", "README.md")
    write(b"\0", "._a.conllu")
    assert reread(tmp_path) == CLEAN


def test_the_quotes_of_a_spreadsheet_are_undone(write):
    clean = '# text = ",\n1 | " | " | X | _ | _ | 0 | root | _ | _\n'
    clean += "2 | , | , | X | _ | A=b,c | 1 | dep | _ | _\n\n"
    rows = [line.split(" | ") for line in clean.splitlines()]
    for quoting in csv.QUOTE_MINIMAL, csv.QUOTE_ALL:
        saved = io.StringIO()
        csv.writer(saved, "excel-tab", quoting=quoting).writerows(rows[:-1])
        assert reread(write(saved.getvalue())) == clean.replace(" | ", "\t")


@pytest.mark.parametrize(
    ("encoding", "line"), [("cp1252", 2), ("utf-16", 1), ("utf-16-be", 1), ("utf-32", 1)]
)
def test_any_other_encoding_needs_the_option(write, encoding, line):
    path = write(CLEAN.encode(encoding))
    assert reread(path, encoding=encoding) == CLEAN
    with pytest.raises(InputError, match=rf"input\.conllu, line {line}: .*--encoding utf-16"):
        reread(path)


@pytest.mark.parametrize("encoding", ["UTF8", "utf-16-le"])
def test_a_mark_is_no_text(write, encoding):
    assert reread(write(f"\ufeff{CLEAN}".encode(encoding)), encoding=encoding) == CLEAN


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_what_is_written_compressed_is_read(tmp_path, suffix):
    write_text(path := tmp_path / f"a.conllu{suffix}", [CLEAN * 9])
    assert path.stat().st_size < len(CLEAN) * 2
    assert reread(path) == CLEAN * 9
    assert reread(path.rename(tmp_path / "unnamed")) == CLEAN * 9
    (tmp_path / "cut").write_bytes((tmp_path / "unnamed").read_bytes()[:-12])
    with pytest.raises(InputError, match="cut: its compressed data is damaged"):
        reread(tmp_path / "cut")


@pytest.mark.parametrize("encoding", ["klingon", "zip"])
def test_an_unknown_encoding_is_refused(write, encoding):
    with pytest.raises(InputError, match="unknown encoding"):
        reread(write(CLEAN), encoding=encoding)


@pytest.mark.parametrize("ending", ["", " | _ | _", " | 0 | ROOT", " | - | -"])
@pytest.mark.parametrize("separator", ["\t", " "])
def test_conll_x_and_its_first_eight_columns(write, ending, separator):
    row = f"1 | Ja | ja | N | NC | a|b | 0 | ROOT{ending}\n".replace(" | ", separator)
    [sentence] = open_input(write(row, "old.txt"), fallback=Format.TEXT).sentences()
    assert sentence.words == [["1", "Ja", "ja", "N", "NC", "a|b", "0", "ROOT", "_", "_"]]
    assert sentence.tree() == ([0], ["root"])


@pytest.mark.parametrize(
    ("labels", "expected"),
    [("SBJ | ROOT | P\n", ["SBJ", "root", "P"]), ("", ["dep", "root", "dep"])],
)
def test_the_format_of_mstparser(write, labels, expected):
    block = f"# | won | .\nNN | VBD | .\n{labels}2 | 0 | 2\n\n"
    sentences = list(read_treebank(write(block * 2, "train.ulab")))
    assert [(row[1], row[4]) for row in sentences[1].words] == [
        ("#", "NN"),
        ("won", "VBD"),
        (".", "."),
    ]
    assert sentences[1].tree() == ([2, 0, 2], expected)


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ("a | b\nX\n0 | 1", "line 6: 1 columns for 2 words"),
        ("a | b\nX | X\n0 | 7", "line 7: HEAD is '7'"),
        ("a | b\nX | X", "line 5: expected rows"),
    ],
)
def test_errors_in_the_format_of_mstparser(write, broken, message):
    with pytest.raises(InputError, match=message):
        reread(write(f"a | b\nX | X\n0 | 1\n\n{broken}\n", "train.ulab"))


@pytest.mark.parametrize(
    "form", ["10 000", "a\u2028b", "a\x85b\x0c", " ", "\xa0", '"', '""', '"a"', "#x"]
)
def test_odd_forms_come_through(write, form):
    text = f"1\t{form}\t_\tX\t_\t_\t0\troot\t_\tNote=a b\n\n# The end.\n"
    assert reread(write(text)) == text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\taux\t_\t_", "\taux\t_", "line 5: expected 10 columns.*found 9"),
        ("\taux\t_\t_", "\taux", "line 5: expected 10 columns.*found 8"),
        ("\taux\t_\t_", "\taux\t_\t_\tx", "line 5: expected 10 columns.*found 11"),
        ("2\tca\tcan\tAUX\tMD\t_\t4\taux\t_\t_", "2 c a can AUX MD _ 4 aux _ _", "line 5: .*11"),
        ("\tca\t", "\t\t", "line 5: FORM is empty"),
        ("4\taux", "four\taux", "line 5: HEAD is 'four'"),
        ("4\taux", "-1\taux", "line 5: HEAD is '-1'"),
        ("4\taux", "²\taux", "line 5: HEAD is '²'"),
        ("4\taux", "6\taux", "line 5: HEAD is '6' in a sentence of 5 words"),
        ("4\taux", "9" * 5000 + "\taux", "line 5: HEAD is '9{40}…'"),
        ("4\taux", "2\taux", "line 5: .*cycle"),
        ("0\troot\t_\tSp", "5\troot\t_\tSp", "line 7: .*cycle"),
        ("3\tn't", "4\tn't", "line 6: ids are out of order: expected 3, found '4'"),
        ("2-3", "3-4", "line 4: ids are out of order"),
        ("2-3", "2-9", "line 8: the sentence ends before"),
        ("\n\n# sent_id = 2", "", "line 9: .*blank line missing"),
        ("aux\t_", "aux\taux", "line 5: DEPS has 'aux'"),
        ("aux\t_", "aux\t9:aux", "line 5: DEPS has head 9"),
        ("\tca\t", "\t\0\t", "line 5: .*binary"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_names_file_line_and_cause(write, old, new, message):
    with pytest.raises(InputError, match=rf"input\.conllu, {message}"):
        reread(write(CLEAN.replace(old, new)), uses_deps=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no sentences"),
        (b"# only a comment\n", "no sentences"),
        (bytes(range(256)), "binary"),
        (gzip.compress(CLEAN.encode())[:-20], "compressed data is damaged"),
    ],
    ids=range(4),
)
def test_files_that_hold_no_treebank(write, content, message):
    with pytest.raises(InputError, match=rf"input\.conllu.*{message}"):
        reread(write(content))


def test_a_missing_file_and_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        reread(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no files"):
        reread(tmp_path)


@pytest.mark.parametrize(
    "broken",
    [
        "# text = Hi\n1 Hi\n",
        "1 | Hi | hi | INTJ | UH | _ | 0\n",
        "1 | Hi | INTJ\n",
        "1,Hi,hi,INTJ,UH,_,0,root,_,_\n",
        "1;Hi;hi;INTJ;UH;_;0;root;_;_\n",
        "ID FORM\n1 Hi hi INTJ UH _ 0 root _ _\n",
    ],
)
def test_broken_conllu_is_not_taken_for_text(write, broken):
    with pytest.raises(InputError, match="columns"):
        list(open_input(write(broken, "input.txt"), fallback=Format.TEXT).sentences())


def test_rows_far_into_a_text_are_refused_unless_the_format_is_named(write):
    path = write("Some prose.\n" * 500 + CLEAN, "input.txt")
    with pytest.raises(InputError, match=r"line 503: .*--format"):
        list(open_input(path, fallback=Format.TEXT).lines)
    assert len(list(open_input(path, format=Format.TEXT).lines)) == 514


@pytest.mark.parametrize(
    "text",
    [
        "# A heading\n\n1. Mix it.\n2. Bake it.\n",
        "1\tAnna\tGood morning, all.\n",
        "1 cup of sugar and about 2 eggs\n",
        "12 people came to the hall 3 times.\n",
        "Score\nHome\n0\n\nThat was all.\n\nWe left.\n",
    ],
)
def test_prose_with_numbers_is_text(write, text):
    assert open_input(write(text, "input.txt"), fallback=Format.TEXT).format is Format.TEXT
