"""The time left in training."""

import io

import pytest
import spacy

from spacy_mst.pipeline._logger import make_logger

SCORED = {"epoch": 0, "step": 0, "losses": {}, "other_scores": {}, "score": 0.5}


def log(monkeypatch, max_steps=1000, **settings):
    """Return the lines that a run logs in its first 100 steps, of two seconds each."""
    nlp, out, clock = spacy.blank("en"), io.StringIO(), [0]
    nlp.config["training"]["max_steps"] = max_steps
    monkeypatch.setattr("spacy_mst._progress.time.monotonic", lambda: clock[0])
    log_step, close = make_logger(**settings)(nlp, out)
    for step in range(100):
        clock[0] += 2
        log_step(None if step else SCORED)
    close()
    return out.getvalue().splitlines()


def test_a_log_has_the_scores_and_each_minute_the_time_left(monkeypatch):
    _, _, scores, *lines = log(monkeypatch)
    assert scores.split() == ["0", "0", "0.50"]
    assert lines == [
        "Training:   1%, 00:16 gone, 33:04 left",
        "Training:   4%, 01:16 gone, 32:04 left",
        "Training:   7%, 02:16 gone, 31:04 left",
        "Training:  10%, 03:16 gone, 30:04 left",
    ]


@pytest.mark.parametrize("settings", [{"max_steps": 0}, {"progress_bar": False}])
def test_no_time_is_given_for_an_open_run_or_on_request(monkeypatch, settings):
    assert len(log(monkeypatch, **settings)) == 3
