"""Training on treebanks in which trees or whole columns are still missing."""

import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK
from schemes import FEW, REST, other_scheme, write
from teachers import SMALL_TABLES

from spacy_mst import evaluate_pipeline, train_pipeline
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import DEPREL, FEATS, HEAD, LEMMA, NO_HEAD, UPOS, XPOS

DEV = SAMPLE / "dev.conllu"
QUICK = SMALL_TABLES | {"training.max_steps": 30, "paths.dev": DEV}


def blank(*columns):
    def change(row):
        for column in columns:
            row[column] = "_"

    return change


def as_udapi_writes(row):
    row[HEAD], row[DEPREL] = "0", "_"


def half_annotated(folder, change):
    parts = write(folder / "a", FEW), write(folder / "b", REST, change)
    (folder / "en_half.conllu").write_bytes(b"".join(part.read_bytes() for part in parts))
    return folder / "en_half.conllu"


@pytest.mark.parametrize("change", [blank(HEAD, DEPREL), as_udapi_writes], ids=["blank", "Udapi"])
def test_sentences_without_trees_do_no_harm(tmp_path, change):
    alone = train_pipeline(write(tmp_path / "en.conllu", FEW), tmp_path / "few", overrides=QUICK)
    nlp = train_pipeline(half_annotated(tmp_path, change), tmp_path / "out", overrides=QUICK)
    assert evaluate_pipeline(nlp, DEV)["dep_las"] > evaluate_pipeline(alone, DEV)["dep_las"] - 0.02


@pytest.mark.parametrize(("config", "sizes"), [("default", {}), ("accurate", SMALL_NETWORK)])
def test_the_first_batch_may_have_no_tree(tmp_path, config, sizes):
    overrides = sizes | QUICK | {"training.max_steps": 2, "components.mst_parser.confidence": True}
    source = half_annotated(tmp_path, blank(HEAD, DEPREL))
    for seed in range(3):
        seeded = overrides | {"system.seed": seed}
        nlp = train_pipeline(source, tmp_path / "out", config=config, overrides=seeded)
        assert nlp("It works.").has_annotation("DEP")


def test_udapis_roots_are_no_tree(mst, default_model, tmp_path):
    source = write(tmp_path / "udapi.conllu", FEW[:5], as_udapi_writes)
    kept, parsed = (mst("parse", default_model, source, *o).stdout for o in (["--keep-heads"], []))
    assert kept == parsed
    assert "no trees to learn" in mst("train", source, "-o", tmp_path / "o", exit_code=1).stderr


@pytest.mark.parametrize(
    ("arcs", "heads"),
    [
        ("0:_ 0:_ 0:_", [NO_HEAD] * 3),
        ("2:det 0:_ 0:_", [2, NO_HEAD, NO_HEAD]),
        ("0:_ 0:root 2:obj", [NO_HEAD, 0, 2]),
        ("2:nsubj 0:_ 2:obj", [2, 0, 2]),
        ("2:_ 0:_ 0:_", [2, 0, 0]),
    ],
)
def test_a_root_without_a_label_is_one_only_in_a_tree(tmp_path, arcs, heads):
    cells = (arc.replace(":", "\t") for arc in arcs.split())
    rows = (f"{n}\tw\t_\t_\t_\t_\t{arc}\t_\t_\n" for n, arc in enumerate(cells, 1))
    (tmp_path / "a.conllu").write_text("".join(rows))
    assert [sentence.heads() for sentence in read_treebank(tmp_path / "a.conllu")] == [heads]


@pytest.mark.parametrize(
    "columns",
    [(LEMMA, XPOS, FEATS), (UPOS,), (UPOS, XPOS, FEATS), (LEMMA, UPOS, XPOS, FEATS), (DEPREL,)],
    ids=["UPOS alone", "no UPOS", "no tags", "trees alone", "no labels"],
)
def test_going_on_keeps_the_columns_that_the_new_data_leaves_blank(full_model, tmp_path, columns):
    source = write(tmp_path / "en_new.conllu", [DEV.read_text("utf-8").strip()], blank(*columns))
    overrides = {"training.max_steps": 30}
    train_pipeline(source, tmp_path / "out", from_model=full_model, overrides=overrides)
    models = full_model, tmp_path / "out" / "model-last"
    before, after = (evaluate_pipeline(model, SAMPLE / "test.conllu") for model in models)
    for score in "pos_acc", "tag_acc", "morph_acc", "lemma_acc":
        assert after[score] > before[score] - 0.04
    assert after["dep_las"] > before["dep_las"] - 0.08  # So few sentences make a parser drift.
    weights = (spacy.load(model).get_pipe("mst_parser")._tables()["extra_arc"] for model in models)
    assert next(weights).weights.tolist() == pytest.approx(next(weights).weights.tolist(), abs=1)


def test_a_blank_column_also_survives_another_scheme(default_model, tmp_path):
    def change(row):
        other_scheme(row)
        row[XPOS] = "_"

    source = write(tmp_path / "en_new.conllu", FEW, change)
    overrides = {"training.max_steps": 30}
    nlp = train_pipeline(source, tmp_path / "out", from_model=default_model, overrides=overrides)
    assert evaluate_pipeline(nlp, DEV)["tag_acc"] > 0.8
    nouns = [tag for tag in nlp.get_pipe("mst_tagger").labels if tag.startswith("NOUN")]
    assert all("Class=2" in tag for tag in nouns)
