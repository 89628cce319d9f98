import csv
import json
import shutil
from itertools import islice

import pytest
from pages import Page
from pipelines import SAMPLE
from scoring import assert_equal_to_udeval

from spacy_mst import evaluate_pipeline
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import DEPREL, DEPS, FORM, HEAD, UPOS
from spacy_mst.train.cross_validate import _one_fold

QUICK = (
    *("--folds", 2, "--training.max_steps", 20, "--training.eval_frequency", 20),
    *("--components.mst_parser.model.bits", 17, "--nlp.tokenizer.learned", "false"),
)
RESULTS = "predicted.conllu", "suspects.tsv", "scores.json", "report.html"


def write(path, sentences):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(map(format_sentence, sentences)), "utf-8")
    return path


def read_suspects(folder):
    with (folder / "suspects.tsv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, dialect="excel-tab"))


def contents(folder):
    return [(folder / name).read_bytes() for name in RESULTS]


@pytest.fixture
def sentences():
    return list(islice(read_treebank(SAMPLE / "train.conllu"), 40))


@pytest.fixture
def source(tmp_path, sentences):
    return write(tmp_path / "data" / "small.conllu", sentences)


def test_the_scores_are_udevals_and_planted_errors_come_first(mst, tmp_path):
    sentences = list(read_treebank(SAMPLE / "train.conllu"))
    articles = [(s, row) for s in sentences for row in s.words if row[FORM] == "the"]
    articles = [(s, row) for s, row in articles if len(s) > 10 and row[HEAD] != "1"]
    planted = {}
    errors = ("HEAD", HEAD, "1"), ("DEPREL", DEPREL, "obj"), ("UPOS", UPOS, "VERB")
    for (name, column, wrong), (sentence, row) in zip(errors, articles[3::15], strict=False):
        planted[sentence.id_comment(), row[0]] = name, wrong
        row[column] = wrong
    source, output = write(tmp_path / "data" / "all.conllu", sentences), tmp_path / "out"
    printed = mst("cross-validate", source, "-o", output, *QUICK).stdout

    figures = json.loads((output / "scores.json").read_text())
    assert_equal_to_udeval(figures, output / "predicted.conllu", source)
    low, high = sorted(fold["dep_las"] for fold in figures["folds"])
    assert 0.4 < low < figures["dep_las"] < high < 0.8  # Its own training data would score more.
    spread = figures["dep_las"], (high - low) / 2**0.5, low, high
    page = Page(output / "report.html")
    assert ["LAS", *(f"{100 * value:.2f}" for value in spread)] in page.rows
    assert page.shows(printed.split("\n\n")[1].splitlines()[1:])
    assert "Proposed" in page.texts

    rows, lines = read_suspects(output), source.read_text("utf-8").splitlines()
    first = {(row["sent_id"], row["id"]): (row["column"], row["annotated"]) for row in rows[:6]}
    assert len(planted) == 3
    assert planted.items() <= first.items()
    proposals = {(row["annotated"], row["proposed"]) for row in rows[:6]}
    assert {("obj", "det"), ("VERB", "DET")} <= proposals
    probs = [float(row["p_wrong"]) for row in rows]
    assert probs == sorted(probs, reverse=True)
    for row in rows:
        cells = lines[int(row["line"]) - 1].split("\t")
        assert (row["file"], cells[0]) == (str(source), row["id"])
        assert cells[FORM] in (row["form"], row["form"][1:])
        assert 0 <= float(row["p_proposed"]) <= float(row["p_wrong"]) <= 1


def test_no_fold_trains_on_its_own_sentences_even_from_a_further_treebank(
    mst, source, tmp_path, monkeypatch
):
    seen, run = [], _one_fold.TrainingPlan.run

    def spy(plan, output, **options):
        files = *plan.data.main.train, *plan.data.main.test
        seen.append([{s.id_comment() for s in read_treebank(file)} for file in files])
        return run(plan, output, **options)

    monkeypatch.setattr(_one_fold.TrainingPlan, "run", spy)
    mst("cross-validate", source, "-o", tmp_path / "out", "--also", SAMPLE, *QUICK)
    (training, held_out), second = seen
    assert second == [held_out, training]
    assert len(training) + len(held_out) == len(training | held_out) == 40
    logs = [log.read_text() for log in (tmp_path / "out").glob("folds/*/*.log")]
    assert ["left out as the main treebank's: 40" in log for log in logs] == [True, True]


def test_a_stopped_run_and_two_workers_give_the_same_files(mst, source, tmp_path, monkeypatch):
    whole, stopped = tmp_path / "whole", tmp_path / "stopped"
    mst("cross-validate", source, "-o", whole, "--workers", 2, *QUICK)
    with monkeypatch.context() as patch:
        loaders = iter([_one_fold.load_pipeline, lambda *_: 1 / 0])
        patch.setattr(_one_fold, "load_pipeline", lambda *given: next(loaders)(*given))
        with pytest.raises(ZeroDivisionError):
            mst("cross-validate", source, "-o", stopped, *QUICK)
    left = *stopped.iterdir(), *stopped.glob("*/*/*.result")
    assert [path.name for path in left] == ["folds", "1.result"]
    assert "1 finished, 1 to train" in mst("cross-validate", source, "-o", stopped, *QUICK).stdout
    assert contents(stopped) == contents(whole)

    again = "cross-validate", source, "-o", stopped
    assert "2 finished" in mst(*again, "--full-labels", *QUICK).stdout
    full = evaluate_pipeline(stopped / "predicted.conllu", source, full_labels=True)
    assert json.loads((stopped / "scores.json").read_text())["by_label"] == full["by_label"]
    next(stopped.glob("folds/*/2.result")).write_text("damaged")
    assert "1 finished, 1 to train" in mst(*again, *QUICK).stdout
    assert contents(stopped) == contents(whole)

    assert "0 finished" in mst(*again, *QUICK, "--training.dropout", 0.2).stdout
    source.write_text(source.read_text("utf-8").replace("\tNOUN\t", "\tX\t", 1), "utf-8")
    assert "0 finished" in mst(*again, *QUICK).stdout


def test_a_folder_of_untidy_files_with_no_training_split(mst, sentences, tmp_path):
    folder, output = tmp_path / "data", tmp_path / "out"
    for sentence in sentences:
        sentence.comments = []
        for row in sentence.words:
            row[DEPS] = "_"
    sentences[1].words[0][HEAD:DEPS] = "_", "_"
    sentences[2].words[1][FORM] = "\u200b"
    sentences[3].words[-1][HEAD] = "0"
    sentences[5].words[-1][DEPREL] = "_"
    for row in sentences[4].words:
        row[UPOS:HEAD] = "___"
    write(folder / "a-test.conllu", sentences[:20])
    plus = "".join(map(format_sentence, sentences[20:])).replace("\n", "\tx\n")
    header = "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC MORE\n"
    (folder / "b-test.conllup").write_text(header + plus.replace("\n\tx\n", "\n\n"), "utf-8")

    printed = mst("cross-validate", folder, "-o", output, *QUICK).stdout
    assert "whole documents" in printed
    assert "Sentences not checked: 2." in printed
    predicted = list(read_treebank(output / "predicted.conllu"))
    assert [s.id_comment() for s in predicted] == [str(n) for n in range(1, 41)]
    assert all(sentence.has_whole_tree() for sentence in predicted)
    scores = evaluate_pipeline(output / "predicted.conllu", folder)
    assert json.loads((output / "scores.json").read_text())["dep_las"] == scores["dep_las"]


def test_a_parser_of_given_tags_suspects_no_upos(mst, tmp_path):
    source = SAMPLE / "train.conllu"
    mst("cross-validate", source, "-o", tmp_path, "--config", "given_tags", *QUICK[:-2])
    assert {row["column"] for row in read_suspects(tmp_path)} == {"HEAD", "DEPREL"}
    assert json.loads((tmp_path / "scores.json").read_text())["pos_acc"] == 1


@pytest.mark.parametrize(
    ("options", "exit_code", "message"),
    [
        (["-o", "data"], 1, "choose another --output"),
        (["-o", "out", "--folds", 41], 1, "too few sentences have trees for 41 folds: only 40"),
        (["-o", "out", "--folds", 1], 2, "--folds"),
        (["-o", "out", "--package"], 2, "--package"),
        (["-o", "out", "--lexicon", "absent.tsv"], 1, "absent.tsv"),
        (["-o", "out", "--nlp.pipeline", '["mst_tagger"]'], 1, "needs mst_parser"),
    ],
)
def test_refusals_come_before_any_output(mst, source, monkeypatch, options, exit_code, message):
    monkeypatch.chdir(source.parent.parent)
    assert message in mst("cross-validate", source, *options, exit_code=exit_code).output
    assert [path.name for path in source.parent.parent.rglob("*")] == ["data", source.name]


def test_a_broken_sentence_is_named_by_its_own_file_and_line(mst, tmp_path):
    source = shutil.copy(SAMPLE / "test.conllu", tmp_path)
    with open(source, "r+", encoding="utf-8") as file:
        line = len(file.readlines()) + 1
        file.write("1\tw\t_\t_\t_\t_\t7\tdep\t_\t_\n")
    result = mst("cross-validate", source, "-o", tmp_path / "out", exit_code=1)
    assert f"{source}, line {line}: HEAD is '7'" in result.stderr
