import gzip
import lzma
import re
import shutil
import unicodedata

import pytest
import spacy
from pipelines import assert_valid

FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(1, 10)
TEXT = "The dog can't find its ball. She wants to sing.\n\nWe\tmet at the café\nin May.\n"


def rows(conllu):
    return [line.split("\t") for line in conllu.split("\n") if re.match(r"\d+\t", line)]


def column(conllu, *indices):
    return [[row[index] for index in indices] for row in rows(conllu)]


def comments(conllu, name):
    return re.findall(rf"(?m)^# {name} = (.*)$", conllu)


def blank(conllu, *indices):
    lines = [line.split("\t") for line in conllu.split("\n")]
    return "\n".join(
        "\t".join("_" if index in indices else cell for index, cell in enumerate(line))
        for line in lines
    )


@pytest.fixture
def parse(mst):
    return lambda model, text, *options: mst("parse", model, "-", *options, stdin=text).stdout


def test_raw_text_becomes_valid_conllu(mst, full_model, tmp_path):
    output = tmp_path / "out.conllu"
    mst("parse", full_model, "-", "-o", output, "--confidence", stdin=TEXT)
    conllu = output.read_text("utf-8")
    assert " ".join(comments(conllu, "text")) == " ".join(TEXT.split())
    assert comments(conllu, "text")[-1].startswith("We met")
    assert conllu.count("# newpar") == 2
    assert "\tcan't\t_\t" in conllu
    assert_valid(output, "en")


def test_multiword_tokens_get_range_rows(parse, contracted_model):
    output = parse(contracted_model, "Le baba voit des babis à babu . du.", "--format", "lines")
    found = [line.split("\t") for line in output.splitlines() if line[:1].isdigit()]
    assert [(row[0], row[FORM], row[MISC]) for row in found[5:8] + found[-4:-1]] == [
        *[("6-7", "à", "_"), ("6", "a", "_"), ("7", "a", "_")],
        *[("10-11", "du", "SpaceAfter=No"), ("10", "de", "_"), ("11", "le", "_")],
    ]


def test_given_tokens_are_split_on_request(parse, mst, contracted_model):
    line, options = "Le baba voit (des) babis du babu.\n", ["--format", "words"]
    assert [row[FORM] for row in rows(parse(contracted_model, line, *options))] == line.split()
    output = parse(contracted_model, line, *options, "--split-multiwords")
    assert [row[FORM] for row in rows(output)] == line.replace("du", "de le").split()
    assert "\n6-7\tdu\t" in output
    assert comments(output, "text") == [line.strip()]
    refused = mst("parse", contracted_model, "-", "--split-multiwords", stdin=line, exit_code=2)
    assert "needs --format words" in refused.output


def test_the_output_is_what_the_pipeline_says(parse, default_model):
    text = TEXT.split("\n")[0]
    expected = [
        [t.text, t.pos_, t.tag_, str(0 if t.head == t else t.head.i - s.start + 1), t.dep_.lower()]
        for s in spacy.load(default_model)(text).sents
        for t in s
    ]
    assert column(parse(default_model, text), FORM, UPOS, XPOS, HEAD, DEPREL) == expected


def test_lines_and_words_fix_the_sentences(parse, default_model):
    text = "It rained. We left.\n\n \nI can't\n"
    by_line = parse(default_model, text, "--format", "lines")
    assert comments(by_line, "text") == ["It rained. We left.", "I can't"]
    assert len(rows(by_line)) == 9
    by_word = parse(default_model, text, "--format", "words")
    assert [row[FORM] for row in rows(by_word)] == text.split()
    assert comments(by_word, "sent_id") == ["1", "2"]


@pytest.mark.parametrize(
    "variant",
    [
        lzma.compress(TEXT.encode()),
        TEXT.replace("\n", " \t\r\n").encode("utf-8-sig"),
        TEXT.replace("\n\n", "\n\n\n").replace("\n", "\r").strip().encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=range(4),
)
def test_variants_of_a_text_parse_alike(parse, default_model, variant):
    assert parse(default_model, variant) == parse(default_model, TEXT)


def test_a_code_page_is_named_or_refused(mst, parse, default_model):
    data = TEXT.encode("cp1252")
    assert parse(default_model, data, "--encoding", "cp1252") == parse(default_model, TEXT)
    error = mst("parse", default_model, "-", stdin=data, exit_code=1).stderr
    assert re.fullmatch(r"Error: standard input, line 3: .*--encoding.*\n", error)


def test_accents_keep_their_spelling_and_do_not_change_the_tree(parse, default_model):
    text = "Zoë saw the café. Her résumé is naïve."
    for source in text, blank(parse(default_model, text), UPOS, XPOS, FEATS, HEAD, DEPREL):
        expected = unicodedata.normalize("NFD", parse(default_model, source))
        output = parse(default_model, unicodedata.normalize("NFD", source))
        # A predicted lemma is composed.
        assert blank(output, LEMMA) == blank(expected, LEMMA)
        assert unicodedata.normalize("NFD", output) == expected


def test_only_the_predicted_columns_change(parse, default_model, gold):
    odd = "# sent_id = odd\n# text = Odd\n# A note\n" + "".join(
        f"{n}\t{form}\tx\tN|n\tT\tb|a\t_\t_\t_\tA=b c\n"
        for n, form in enumerate(["10 000", "_", "#", "a\u2028b", " "], 1)
    )
    source = f"{gold.read_text('utf-8')}{odd}\n"
    output = parse(default_model, source)
    assert blank(output, HEAD, DEPREL) == blank(source, HEAD, DEPREL, DEPS)
    assert all(row[HEAD].isdigit() for row in rows(output))


def test_the_old_analysis_is_neither_used_nor_kept(parse, default_model, full_model, gold):
    source = gold.read_text("utf-8")
    empty_node = "0.1\tis\t_\t_\t_\t_\t_\t_\t1:dep\t_\n"
    old = parse(full_model, source, "--confidence").replace("\n1\t", f"\n{empty_node}1\t", 1)
    assert parse(default_model, old) == parse(default_model, blank(source, HEAD, DEPREL, DEPS))


def test_missing_tags_are_predicted(parse, default_model, gold):
    source = gold.read_text("utf-8")
    for missing in [UPOS, XPOS, FEATS], [FEATS], [XPOS]:
        output = parse(default_model, blank(source, *missing))
        pairs = zip(column(output, *missing), column(source, *missing), strict=True)
        assert sum(a == b for a, b in pairs) > 0.7 * len(rows(source))


def test_a_word_without_features_keeps_none_if_others_have_some(parse, default_model):
    source = "1\tIt\t_\tPRON\tPRP\tCase=Nom\t_\t_\t_\t_\n2\tis\t_\tAUX\tVBZ\t_\t_\t_\t_\t_\n"
    assert rows(parse(default_model, source))[1][FEATS] == "_"
    assert rows(parse(default_model, blank(source, FEATS)))[1][FEATS] != "_"


def test_the_files_tags_win_over_a_component_that_overwrites(
    parse, given_tags_model, gold, tmp_path
):
    nlp = spacy.load(given_tags_model)
    nlp.add_pipe("attribute_ruler", first=True).add([[{}]], {"POS": "X", "TAG": "FW"})
    nlp.to_disk(tmp_path)
    assert parse(tmp_path, gold.read_bytes()) == parse(given_tags_model, gold.read_bytes())


def test_deps_hold_the_tree_and_the_extra_parents(parse, full_model, gold):
    train = gold.with_name("train.conllu").read_bytes()
    words = rows(parse(full_model, train))
    for row in words:
        label = dict(arc.split(":", 1) for arc in row[DEPS].split("|"))[row[HEAD]]
        may_be_enhanced = row[DEPREL].partition(":")[0] in ("acl", "advcl", "conj", "nmod", "obl")
        assert label == row[DEPREL] or (may_be_enhanced and label.startswith(f"{row[DEPREL]}:"))
    assert any(row[DEPS].endswith(":obl:in") for row in words)
    assert any("|" in row[DEPS] for row in words)
    overridden = parse(full_model, train, "--components.mst_parser.multiple_parents", "false")
    assert {row[DEPS] for row in rows(overridden)} == {"_"}


def test_the_least_certain_sentences_come_first(parse, full_model, gold):
    source = gold.read_bytes()
    assert "HeadProb" not in parse(full_model, source)
    in_order = parse(full_model, source, "--confidence")
    assert all(re.search(r"HeadProb=[01]\.\d{3}$", row[MISC]) for row in rows(in_order))
    ranked = parse(full_model, source, "--uncertain-first")
    assert comments(ranked, "parse_confidence") == sorted(comments(in_order, "parse_confidence"))
    assert sorted(ranked.split("\n\n")) == sorted(in_order.split("\n\n"))
    assert ranked != in_order


def test_heads_and_labels_can_be_kept(parse, default_model):
    given = [("The", 0, "_"), ("dog", "_", "_"), ("ate", 2, "my:own"), ("it", 1, "_")]
    source = "".join(
        f"{n}\t{form}\t_\t_\t_\t_\t{head}\t{label}\t_\t_\n"
        for n, (form, head, label) in enumerate(given, 1)
    )
    arcs = column(parse(default_model, source, "--keep-heads"), HEAD, DEPREL)
    assert (arcs[0], arcs[2], arcs[3][0]) == (["0", "root"], ["2", "my:own"], "1")
    assert arcs[1][0] in ("1", "4")
    assert arcs[3][1] != "_"


def test_the_output_may_be_the_input(mst, parse, default_model, gold, tmp_path):
    path = tmp_path / "in.conllu.gz"
    path.write_bytes(gzip.compress(gold.read_bytes()))
    mst("parse", default_model, path, "-o", path)
    assert gzip.decompress(path.read_bytes()).decode() == parse(default_model, gold.read_bytes())


def test_an_error_leaves_the_output_as_it_was(mst, default_model, gold, tmp_path):
    path = tmp_path / "in.conllu"
    path.write_bytes(content := gold.read_bytes() + b"1\tbroken\n")
    result = mst("parse", default_model, path, "-o", path, exit_code=1)
    assert f"in.conllu, line {len(content.splitlines())}: expected 10 columns" in result.stderr
    assert path.read_bytes() == content


def test_empty_input_gives_empty_output(parse, default_model):
    assert parse(default_model, " \n\n") == ""


@pytest.mark.parametrize(
    ("options", "exit_code", "message"),
    [
        (["--keep-heads"], 1, "needs a treebank"),
        (["--components.mst_parser.decoder", "guess"], 1, "guess"),
        (["--uncertain-first"], 1, "confidence = true"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], 2, "choose --workers or"),
        (["--colour"], 2, "No such option: --colour"),
        (["more.txt"], 1, "Standard input must be the only input"),
    ],
)
def test_misuse_is_explained(mst, default_model, options, exit_code, message):
    result = mst("parse", default_model, "-", *options, stdin=TEXT, exit_code=exit_code)
    assert message in result.stderr


def test_a_parser_that_needs_tags_refuses_text(mst, given_tags_model):
    assert "tag" in mst("parse", given_tags_model, "-", stdin=TEXT, exit_code=1).stderr


def test_a_model_that_cannot_parse_is_refused_by_name(mst, default_model, tmp_path):
    assert "absent: cannot load" in mst("parse", "absent", "-", stdin="", exit_code=1).stderr
    spacy.blank("en").to_disk(tmp_path / "blank")
    assert "no parser" in mst("parse", tmp_path / "blank", "-", stdin="", exit_code=1).stderr
    damaged = shutil.copytree(default_model, tmp_path / "damaged")
    (damaged / "tokenizer").write_bytes(b"\x81")
    assert "damaged: cannot load" in mst("parse", damaged, "-", stdin="", exit_code=1).stderr
