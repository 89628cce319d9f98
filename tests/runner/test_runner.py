import os
import signal
import time
from functools import partial
from types import SimpleNamespace

import pytest

from spacy_mst._errors import InputError
from spacy_mst.runner import _workers
from spacy_mst.runner._runner import Runner, Task, unpack_result


def evaluated(expression):
    """Work that any process can do, although it cannot import this module."""
    code = f"(m := __import__('spacy_mst.runner._runner', fromlist='_')).pack_result({expression})"
    return partial(eval, code, {})


def test_results_come_in_order_or_as_they_end(tmp_path):
    gate = tmp_path / "gate"
    waiting = f"next(0 for _ in iter(int, 1) if __import__('os').path.exists({str(gate)!r}))"
    tasks = [Task("slow", evaluated(waiting)), Task("quick", evaluated("1"))]
    with Runner(2) as runner:
        ended = runner.run(tasks, in_order=False)
        first = next(ended)
        gate.touch()
        assert [task.name for task, _ in (first, *ended)] == ["quick", "slow"]
        tasks = (Task(str(n), evaluated(n)) for n in range(20))
        results = [unpack_result(done.result()) for _, done in runner.run(tasks, in_order=True)]
        assert results == list(range(20))


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_dead_worker_fails_its_own_task_with_the_cause(tmp_path, caplog):
    tasks = [Task(str(n), evaluated(n), tmp_path / str(n)) for n in range(6)]
    tasks[1] = Task("killer", partial(signal.raise_signal, signal.SIGKILL), tmp_path / "1")
    with Runner(2) as runner:
        errors = [done.exception() for _, done in runner.run(tasks, in_order=True)]
    assert str(errors.pop(1)) == "killer: its worker was killed by SIGKILL, as when memory runs out"
    assert errors == [None] * 5
    assert sorted(os.listdir(tmp_path)) == list("02345")
    assert "A worker was killed by SIGKILL" in caplog.text


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(_workers, "sys", SimpleNamespace(platform="win32"))
    assert _workers.Processes(64).count == 61


def test_dead_dask_workers_are_named_as_the_cause(monkeypatch):
    distributed, dask = map(pytest.importorskip, ("distributed", "dask"))
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(dashboard_address=None, **settings) as cluster,
        Runner(scheduler=cluster.scheduler_address) as runner,
    ):
        [(_, done)] = runner.run([Task("killer", partial(os._exit, 1))], in_order=True)
        with pytest.raises(InputError, match=r"killer: its worker died .* tcp://127.0.0.1"):
            done.result()
        cluster.wait_for_workers(1)
        cluster.scale(0)
        while cluster.scheduler.workers:
            time.sleep(0.05)
        monkeypatch.setattr(_workers, "_SECONDS_WITHOUT_WORKERS", 0)
        with pytest.raises(InputError, match="all of its workers have died or left"):
            list(runner.run([Task("orphan", bytes)], in_order=True))
