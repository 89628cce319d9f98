"""What `parse` writes for other tools: ranges, ids, further columns and pictures."""

import random
import re
from xml.etree import ElementTree

import pytest
import spacy
from pipelines import assert_valid

from spacy_mst.formats import _text
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._ids import LONE_FILE, name_sentences
from spacy_mst.formats._input import read_treebank
from spacy_mst.parse import _job, _steps
from spacy_mst.parse._annotate import parse_prose

PLUS = (
    "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC NER\n"
    "# sent_id = a\n# text = We can't pay\n"
    "1\tWe\twe\tPRON\tPRP\t_\t_\t_\t_\t_\tB x\n"
    "2-3\tcan't\t_\t_\t_\t_\t_\t_\t_\t_\t*\n"
    "2\tca\tcan\tAUX\tMD\t_\t_\t_\t_\t_\tO\n"
    "3\tn't\tnot\tPART\tRB\t_\t_\t_\t_\t_\t_\n"
    "4\tpay\tpay\tVERB\tVB\t_\t_\t_\t_\t_\t7\n\n"
)
BARE = "1\tHello\t_\t_\t_\t_\t_\t_\t_\t_\n\n"


def unescape(value):
    plain = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}
    return re.sub(r"\\(u....|.)", lambda m: plain.get(m[1]) or chr(int(m[1][1:], 16)), value)


def rebuild(path):
    """Put the text together from MISC, and check each range on the way."""
    text = ""
    for sentence in read_treebank(path):
        for row, _ in sentence.tokens():
            misc = dict(item.split("=", 1) for item in row[9].split("|"))
            text += unescape(misc.get("SpacesBefore", ""))
            token = unescape(misc["SpacesInToken"]) if "SpacesInToken" in misc else row[1]
            assert misc["TokenRange"] == f"{len(text)}:{len(text) + len(token)}"
            text += token + unescape(misc.get("SpacesAfter", "" if "SpaceAfter" in misc else " "))
    return text


def odd_text(seed):
    words = ["Le baba", "voit", "du", "à", "a\u0300", "10 000", "10\xa0000", "10  000", "😀", "."]
    words += ["a|b\\n", "\ufeff", "İ", "x" * 300]
    gaps = [*" " * 6, "", "  ", "\t", "\r\n", "\r", "\n\n", "\n\ufeff", " \r\n\r\n ", "\u2028"]
    chance = random.Random(seed)
    return "".join(chance.choice(gaps) + chance.choice(words) for _ in range(150))


def ids(conllu):
    return re.findall(r"(?m)^# sent_id = (.*)", conllu)


@pytest.mark.parametrize("format", ["text", "lines", "words"])
@pytest.mark.parametrize("seed", range(3))
def test_ranges_rebuild_the_text(mst, contracted_model, tmp_path, monkeypatch, format, seed):
    monkeypatch.setattr(_text, "PARAGRAPH_CHARACTERS", 60)
    text = [" ", "\n", "A"][seed] + odd_text(seed) + ["", " \r\n", "\n\x1a"][seed]
    data = text.encode(encoding := ["utf-8", "utf-16", "utf-8-sig"][seed])
    options = "--encoding", encoding, "--format", format, "--token-ranges", "-o", tmp_path / "out"
    mst("parse", contracted_model, "-", *options, stdin=data)
    assert rebuild(tmp_path / "out") == text


@pytest.mark.parametrize("seed", range(3))
def test_text_is_written_from_columns_as_it_is_by_rows(mst, contracted_model, monkeypatch, seed):
    monkeypatch.setattr(_text, "PARAGRAPH_CHARACTERS", 60)
    monkeypatch.setattr(_steps, "_BATCH_CHARACTERS", 100)
    monkeypatch.setattr(_job, "_SHARD_CHARACTERS", 500)
    text = f"du chat {odd_text(seed)} du"
    from_columns = mst("parse", contracted_model, "-", stdin=text).stdout
    lines = (line.lstrip("\ufeff") for line in re.split("\r\n?|\n", text))
    batches = parse_prose(
        spacy.load(contracted_model), (p for p, _ in _text.split_paragraphs(lines))
    )
    rows = [sentence for batch in batches for own in batch.as_rows("") for sentence in own]
    by_rows = "".join(map(format_sentence, name_sentences(rows, LONE_FILE)))
    assert from_columns.replace("# newpar\n", "") == by_rows
    assert "\n1-2\tdu\t" in by_rows


def test_ranges_need_text(mst, default_model, gold):
    assert "needs text" in mst("parse", default_model, gold, "--token-ranges", exit_code=1).stderr


@pytest.mark.parametrize("output", ["all.conllu", "folder"])
def test_a_folder_gets_documents_and_unique_ids(mst, default_model, tmp_path, output):
    files = {
        "a b/c:d.txt": "We left. It rained.",
        "one.conllu": f"# newdoc\n# sent_id = 1\n{BARE}{BARE}",
        "own.conllu": f"# newdoc id = mine\n# sent_id = mine-1\n{BARE}",
        "taken.conllu": f"# sent_id = z.conllu:1\n{BARE}",
        "two.conllu": f"# sent_id = 1\n{BARE}",
        "z.conllu": BARE,
    }
    (tmp_path / "in" / "a b").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "in" / name).write_text(text)
    mst("parse", default_model, tmp_path / "in", "-o", tmp_path / output)
    written = sorted((tmp_path / output).rglob("*.conllu")) or [tmp_path / output]
    conllu = "".join(path.read_text("utf-8") for path in written)
    assert re.findall("# newdoc(.*)", conllu) == [
        f" id = {name}" for name in ("a%20b/c%3Ad.txt", "one.conllu", "mine", *list(files)[3:])
    ]
    assert ids(conllu) == [
        *["a%20b:c%3Ad.txt:1", "a%20b:c%3Ad.txt:2", "one.conllu:1", "one.conllu:line-5", "mine-1"],
        *["taken.conllu:z.conllu:1", "two.conllu:1", "z.conllu:1"],
    ]
    (tmp_path / "joined").write_text(conllu, "utf-8")
    assert_valid(tmp_path / "joined", "en")


def test_documents_with_ranges_are_valid(mst, default_model, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / "in" / name).write_text(" We can't  go.\n\nIt rained.")
    mst("parse", default_model, tmp_path / "in", "-o", tmp_path / "o.conllu", "--token-ranges")
    assert_valid(tmp_path / "o.conllu", "en")


def test_a_missing_id_and_text_are_added(mst, default_model):
    conllu = mst("parse", default_model, "-", stdin=f"# newpar\n# note\n{BARE}{BARE}").stdout
    assert conllu.startswith("# newpar\n# sent_id = 1\n# text = Hello\n# note\n1\t")
    conllu = mst("parse", default_model, "-", stdin=f"{BARE}# sent_id = 1\n{BARE}").stdout
    assert ids(conllu) == ["line-1", "1"]


def test_further_columns_come_through_under_their_header(mst, full_model, tmp_path):
    header = PLUS.splitlines()[0]
    conllu = mst("parse", full_model, "-", "--uncertain-first", stdin=PLUS * 2).stdout
    assert conllu.startswith(header + "\n")
    assert conllu.count("global.columns") == 1
    rows = [line.split("\t") for line in conllu.splitlines() if "\t" in line]
    assert [row[10:] for row in rows] == [["B x"], ["*"], ["O"], ["_"], ["7"]] * 2
    assert [row[6] for row in rows].count("0") == 2


@pytest.mark.parametrize("header", ["junk", "FORM ID"])
@pytest.mark.parametrize("line", [1, 2])
def test_a_header_among_the_rows_stays_a_comment(mst, default_model, header, line):
    lines = [BARE.strip(), BARE.strip().replace("1", "2")]
    lines.insert(line, f"# global.columns = {header}")
    conllu = mst("parse", default_model, "-", stdin=BARE + "\n".join(lines)).stdout
    assert f"# # global.columns = {header}\n" in conllu
    assert ids(mst("parse", default_model, "-", stdin=conllu).stdout) == ["1", "2"]


@pytest.mark.parametrize("space", ["\t", "\n", "\r\n"])
def test_whitespace_in_a_norm_does_not_break_the_columns(mst, default_model, tmp_path, space):
    nlp = spacy.load(default_model)
    nlp.tokenizer.add_special_case(
        "gimme", [{"ORTH": "gim", "NORM": f"gi{space}ve"}, {"ORTH": "me"}]
    )
    nlp.to_disk(tmp_path / "model")
    for format in "text", "lines":
        options = "-o", tmp_path / "out.conllu", "--format", format
        mst("parse", tmp_path / "model", "-", *options, stdin="Now gimme")
        [sentence] = read_treebank(tmp_path / "out.conllu")
        assert [row[1] for row in sentence.words] == ["Now", "gi ve", "me"]


def test_columns_may_be_fewer_and_in_any_order(mst, default_model):
    source = "# global.columns = FORM NER UPOS\n#1\tX\tNUM\nwins\tO\tVERB\n"
    header, *lines = mst("parse", default_model, "-", stdin=source).stdout.splitlines()
    assert header == "# global.columns = FORM NER UPOS ID LEMMA XPOS FEATS HEAD DEPREL DEPS MISC"
    assert lines[:2] == ["# sent_id = 1", "# text = #1 wins"]
    assert [line.split("\t")[:4] for line in lines[2:4]] == [
        ["#1", "X", "NUM", "1"],
        ["wins", "O", "VERB", "2"],
    ]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (PLUS.replace(" FORM", " WORD"), "line 1: global.columns has no FORM"),
        (PLUS.replace(" NER", " MISC"), "line 1: global.columns has 'MISC' twice"),
        (PLUS.replace("\tO\n", "\n"), "line 6: expected 11 columns"),
        (BARE + PLUS, "line 6: the output's first file has no column 'NER'"),
    ],
)
def test_wrong_columns_are_named(mst, default_model, source, message):
    assert message in mst("parse", default_model, "-", stdin=source, exit_code=1).stderr


def test_a_page_marks_second_parents_and_doubts_and_keeps_text_text(mst, full_model, tmp_path):
    text = "Mary wants to sing .\n<script> & {x} </svg> of of the\nשלום עולם טוב\n"
    options = "parse", full_model, "-", "--format", "words"
    mst(*options, "-o", tmp_path / "page.html", stdin=text)
    page = (tmp_path / "page.html").read_text("utf-8")
    body = ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")])

    def of_class(name):
        return [element for element in body.iter() if element.get("class") == name]

    assert [element.text for element in of_class("displacy-word")] == text.split()
    assert [figure.get("dir") for figure in body.iter("figure")] == ["ltr", "ltr", "rtl"]
    conllu = mst(*options, "--confidence", stdin=text).stdout
    rows = [line.split("\t") for line in conllu.splitlines() if "\t" in line]
    doubtful = [row for row in rows if row[6] != "0" and float(row[9].split("=")[1]) < 0.8]
    assert len(of_class("mst-doubtful")) == len(doubtful) > 0
    assert len(of_class("mst-extra")) == sum(row[8].count("|") for row in rows) > 0
