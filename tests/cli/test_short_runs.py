"""`--training.max_steps` shortens a run together with its schedule."""

import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK
from spacy.util import registry
from teachers import SMALL_TABLES, sample_paragraphs
from thinc.api import Optimizer

from spacy_mst import distill_pipeline, evaluate_pipeline, train_pipeline
from spacy_mst.train._configs import load_config

SIZES = {name: value for name, value in SMALL_NETWORK.items() if name.startswith("components")}


def rates(config, steps):
    """Return the learning rate at each step."""
    optimizer: Optimizer = registry.resolve({"o": config.interpolate()["training"]["optimizer"]})[
        "o"
    ]
    found = []
    for _ in range(steps + 1):
        found.append(optimizer.learn_rate)
        optimizer.step_schedules()
    return found


@pytest.mark.parametrize("name", ["accurate", "transformer"])
@pytest.mark.parametrize("setting", ["max_steps", "optimizer.learn_rate.total_steps"])
def test_the_rate_rises_and_falls_within_the_run(name, setting):
    config = load_config(name, {f"training.{setting}": 200})
    assert config.interpolate()["training"]["max_steps"] == 200
    found = rates(config, 200)
    assert max(found) == pytest.approx(
        config["training"]["optimizer"]["learn_rate"]["initial_rate"]
    )
    assert found[-1] < 0.01 * max(found)


def test_a_short_student_reads_less_and_ends_its_schedule(default_model, tmp_path, capsys):
    (tmp_path / "text").write_text("\n\n".join(sample_paragraphs()), "utf-8")
    overrides = SIZES | SMALL_TABLES | {"training.max_steps": 40}
    nlp = distill_pipeline(default_model, tmp_path / "text", tmp_path / "out", overrides=overrides)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows if row[1:2] == ["40"]] in (["0"], ["1"])  # The last epoch.
    found = rates(nlp.config, 40)
    assert found[-1] < 0.01 * max(found)


def test_a_run_that_ends_between_evaluations_does_not_keep_its_first_step(tmp_path):
    overrides = SMALL_TABLES | {"training.max_steps": 9}
    best = train_pipeline(SAMPLE, tmp_path, overrides=overrides)
    last = spacy.load(tmp_path / "model-last")
    scores = [evaluate_pipeline(nlp, SAMPLE / "dev.conllu")["dep_las"] for nlp in (best, last)]
    assert scores[0] == scores[1]
