"""`spacy mst distill --treebank`."""

import re
import shutil

import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK
from teachers import QUICK, STEPS, sample_paragraphs
from ud_server import archive, sample_files

from spacy_mst import distill_pipeline, evaluate_pipeline

PARAGRAPHS = sample_paragraphs()


@pytest.fixture
def text(tmp_path):
    leaked = sample_paragraphs("dev")[0].upper(), f"Look: {sample_paragraphs('test')[0]} See?"
    paragraphs = [*PARAGRAPHS, *leaked, "They sold a gimmick."]
    (tmp_path / "text.txt").write_text("\n\n".join(paragraphs), encoding="utf-8")
    return tmp_path / "text.txt"


def changed_sample(folder, pattern, replacement):
    for file in shutil.copytree(SAMPLE, folder).glob("*.conllu"):
        changed, count = re.subn(pattern, replacement, file.read_text("utf-8"), flags=re.MULTILINE)
        assert count or "train" not in file.name
        file.write_text(changed, "utf-8")
    return folder


def test_the_treebank_gives_the_tokens_the_scores_and_the_credit(
    mst, default_model, text, ud, tmp_path
):
    ud.publish(archive(sample_files()), "2.10")
    teacher = spacy.load(default_model)
    teacher.tokenizer.add_special_case("bridge", [{"ORTH": "bri"}, {"ORTH": "dge"}])
    teacher.meta["license"] = "MIT"
    teacher.to_disk(tmp_path / "teacher")
    options = ["--treebank", "English-Sample", "--release", "2.10", "--config", "fast"]
    options += [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    printed = mst("distill", tmp_path / "teacher", text, "-o", tmp_path / "out", *options).stdout
    student = spacy.load(tmp_path / "out" / "model-best")
    assert [token.text for token in student("A bridge.")] == ["A", "bridge", "."]
    assert "left out as the treebank's dev or test text: 2\n" in printed
    for split, table in zip(("dev", "test"), printed.split("from raw text:")[1:], strict=True):
        gold = SAMPLE / f"{split}.conllu"
        las = [evaluate_pipeline(nlp, gold, raw_text=True)["dep_las"] for nlp in (teacher, student)]
        row = next(line for line in table.splitlines() if line.startswith("LAS"))
        assert row.split()[1:] == [f"{100 * score:.2f}" for score in las]
    assert student.meta["performance"]["dep_las"] == pytest.approx(las[1])
    assert las[1] > 0.5
    assert "Agreement" not in printed
    source, of_teacher = student.meta["sources"]
    assert (source["name"], of_teacher["name"]) == ("UD English-Sample r2.10", "en_pipeline 0.0.0")
    assert student.meta["license"] == f"{source['license']} and MIT"
    assert (tmp_path / "out" / "model-best" / "LICENSES_SOURCES").read_text("utf-8").strip()


def test_the_treebank_has_the_last_word(default_model, text, tmp_path):
    treebank = changed_sample(tmp_path / "treebank", r"\tthe\tthe\t", "\tthe\tTHE\t")
    for file in treebank.glob("*.conllu"):
        renamed = file.read_text("utf-8").replace("\tCC\t", "\tCONJ\t").replace("\tcc\t", "\tand\t")
        file.write_text(renamed, "utf-8")
    overrides = QUICK | {"nlp.tokenizer.learned": False}
    student = distill_pipeline(
        default_model, text, tmp_path / "out", treebank=treebank, config="fast", overrides=overrides
    )
    doc = student("She saw the cat and the dog.")
    assert (doc[2].lemma_, doc[4].tag_) == ("THE", "CONJ")
    assert not any("\tCC\t" in label for label in student.get_pipe("mst_tagger").labels)
    assert "cc" not in student.get_pipe("mst_parser").labels
    assert type(student.tokenizer) is type(spacy.blank("en").tokenizer)


def test_a_teacher_with_other_tags_teaches_only_trees(default_model, text, tmp_path, capsys):
    treebank = changed_sample(tmp_path / "treebank", r"^(\d+(\t[^\t]+){3}\t)", r"\1x")
    (treebank / "dev.conllu").unlink()
    (treebank / "test.conllu").unlink()
    student = distill_pipeline(
        default_model, text, tmp_path / "out", treebank=treebank, config="fast", overrides=QUICK
    )
    assert all("\tx" in label for label in student.get_pipe("mst_tagger").labels)
    printed = capsys.readouterr().out
    assert "Not carried over: the teacher's tags" in printed
    assert "held out" in printed
    assert "treebank's dev file" in student.meta["description"]


def test_the_teachers_entities_are_learned_though_the_treebank_has_none(
    default_model, stock_teacher, text, tmp_path
):
    teacher = spacy.load(default_model)
    stock = spacy.load(stock_teacher)
    stock.replace_listeners("tok2vec", "ner", ["model.tok2vec"])
    teacher.add_pipe("ner", source=stock)
    teacher.to_disk(tmp_path / "teacher")
    overrides = SMALL_NETWORK | QUICK | dict.fromkeys(STEPS, 150)
    student = distill_pipeline(
        tmp_path / "teacher", text, tmp_path / "out", treebank=SAMPLE, overrides=overrides
    )
    assert student.pipe_factories["ner"] == "mst_ner"
    assert [entity.text for entity in student("She saw the dog.").ents] == ["She"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--treebank", "absent"], "absent: there is no such file"),
        (["--release", "2.10"], "--release is for the UD name in --treebank"),
        (["--nlp.tokenizer.learned", "false"], "decide --nlp.tokenizer"),
        (["--treebank", SAMPLE, "--nlp.tokenizer.absent", "1"], "absent"),
    ],
)
def test_faults_are_found_before_any_labelling(mst, default_model, text, options, message):
    out = text.parent / "out"
    assert message in mst("distill", default_model, text, "-o", out, *options, exit_code=1).stderr
    assert not (out / "shards").exists()


def test_a_teacher_with_other_labels_is_refused(mst, stock_teacher, text, tmp_path):
    result = mst("distill", stock_teacher, text, "-o", tmp_path, "--treebank", SAMPLE, exit_code=1)
    assert re.search("train.conllu: it lacks the teacher's labels .*pobj", result.stderr)
    assert not (tmp_path / "shards").exists()
