"""`evaluate --report` and `--against`."""

import json

import pytest
from pages import Page

MARKUP = "<script>&amp;"


def test_the_table_the_json_and_the_report_agree(mst, default_model, gold, tmp_path):
    report, scores = tmp_path / "report.html", tmp_path / "scores.json"
    printed = mst("evaluate", default_model, gold, "--report", report, "-o", scores).stdout
    page, figures = Page(report), json.loads(scores.read_text())
    assert page.shows(printed.splitlines())
    assert ["LAS", f"{100 * figures['dep_las']:.2f}"] in page.rows
    for name, row in *figures["by_label"].items(), *figures["by_upos"].items():
        counts = [str(row[key]) for key in ("gold", "predicted", "correct")]
        assert [name, *counts, f"{100 * row['p']:.2f}"] in [cells[:5] for cells in page.rows]
    for name in "arc_length", "sentence_length", "depth", "crossing", "vocabulary":
        for group in filter(lambda group: group["words"], figures[f"by_{name}"].values()):
            assert f"LAS {100 * group['dep_las']:.2f}" in page.texts
    assert page.texts.count("Gold") > len(figures["confusions"]["label"]) > 0


def test_a_report_needs_no_network_and_keeps_text_as_text(mst, tmp_path):
    def write(name, *arcs):
        words = "שלום", MARKUP, "עולם" * 5
        rows = (
            f"{n}\t{form}\t_\t{MARKUP}{arc[0]}\t_\t_\t{arc[0]}\t{arc[1:]}\t0:root\tHeadProb=x\n"
            for n, (form, arc) in enumerate(zip(words, arcs, strict=True), 1)
        )
        (tmp_path / name).write_text(f"# sent_id = {MARKUP}\n{''.join(rows)}\n", "utf-8")
        return tmp_path / name

    gold = write("a&b.conllu", "0root", f"1{MARKUP}", "1obj")
    predicted = write("out.conllu", "0root", "3obj", f"1{MARKUP}")
    mst("evaluate", predicted, gold, "--against", gold, "--report", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not {"script", "link", "img"} & {tag for tag, _ in page.elements}
    links = [v for _, own in page.elements for k, v in own.items() if k.endswith(("href", "src"))]
    ids = [own["id"] for _, own in page.elements if "id" in own]
    assert len(ids) == len(set(ids))
    assert set(links) <= {f"#{each}" for each in ids}
    assert {MARKUP, f"{MARKUP}1", str(gold)} <= set(page.texts)
    assert {own["direction"] for _, own in page.elements if "direction" in own} == {"rtl"}


def test_overrides_are_for_the_first_pipeline_and_tags_for_both(mst, default_model, gold, tmp_path):
    pruned = "--components.mst_parser.model.max_heads", 1
    arguments = "evaluate", default_model, gold, "--against", default_model, "--given-tags"
    figures = json.loads(mst(*arguments, "-o", "-", *pruned).stdout)
    assert figures["differences"]["dep_uas"]["difference"] < 0
    assert figures["pos_acc"] == figures["against"]["pos_acc"] == 1
    printed = mst(*arguments, "--report", tmp_path / "report.html", *pruned).stdout
    assert "95% interval" in printed
    assert Page(tmp_path / "report.html").shows(printed.splitlines())


def test_two_files_are_tested_against_gold_from_standard_input(mst, gold):
    result = mst("evaluate", gold, "-", "--against", gold, "-o", "-", stdin=gold.read_bytes())
    assert json.loads(result.stdout)["differences"]["dep_las"]["p_value"] == 1


@pytest.mark.parametrize(
    ("options", "exit_code", "message"),
    [
        (["--report", "scores.json"], 2, ".html"),
        (["--report", "a.html", "-o", "a.html"], 2, "two files"),
        (["--against", "gold.conllu", "--given-tags"], 2, "need a pipeline"),
        (["--against", "absent", "--report", "a.html"], 1, "absent: cannot load"),
        (["--against", "other.conllu", "--report", "a.html"], 1, "other.conllu, line 1 has 'x'"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(mst, tmp_path, monkeypatch, options, exit_code, message):
    monkeypatch.chdir(tmp_path)
    for name, form in ("gold", "w"), ("other", "x"):
        (tmp_path / f"{name}.conllu").write_text(f"1\t{form}\t_\t_\t_\t_\t0\troot\t_\t_\n")
    result = mst("evaluate", "gold.conllu", "gold.conllu", *options, exit_code=exit_code)
    assert message in " ".join(result.output.replace("│", " ").split())
    assert len(list(tmp_path.iterdir())) == 2
