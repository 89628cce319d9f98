import sys
import threading
from functools import partial
from itertools import count

import numpy as np
import pytest
import spacy
from pipelines import analysis

from spacy_mst._batching import batch_by_size
from spacy_mst.pipeline.base._threads import run_in_order


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("spacy_mst")]


def assert_workers_end():
    for thread in workers():
        thread.join(30)
    assert not workers()


@pytest.fixture(scope="module")
def threaded(full_model):
    threads = {f"components.{name}.threads": 2 for name in ("mst_tagger", "mst_parser")}
    return spacy.load(full_model, config=threads)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_task_runs_once_and_comes_back_in_order(threads):
    ran = []

    def work(number):
        ran.append(number)
        np.sort(np.random.default_rng(number).random(number % 7 * 20_000))
        return 1 / (number % 10)

    results = list(run_in_order(((n, partial(work, n)) for n in range(60)), threads))
    assert [number for number, _ in results] == sorted(ran) == list(range(60))
    for number, future in results:
        if number % 10:
            assert future.result(0) == 1 / (number % 10)
        else:
            assert isinstance(future.exception(0), ZeroDivisionError)


def test_the_caller_works_beside_the_worker():
    both = threading.Barrier(2, timeout=30)
    places = [future.result() for _, future in run_in_order([(0, both.wait), (1, both.wait)], 2)]
    assert sorted(places) == [0, 1]


def test_an_endless_stream_is_read_only_a_little_ahead():
    numbers = count()
    stream = run_in_order(((number, int) for number in numbers), 2)
    assert [next(stream)[0] for _ in range(20)] == list(range(20))
    assert next(numbers) <= 25


@pytest.mark.parametrize("ending", ["exhausted", "closed", "failed"])
def test_two_components_share_one_worker_and_leave_nothing_behind(threaded, texts, ending):
    assert_workers_end()
    interval = sys.getswitchinterval()
    docs = threaded.pipe([*texts, *[None] * (ending == "failed")], batch_size=2)
    next(docs)
    assert len(workers()) == 1
    assert sys.getswitchinterval() < interval
    if ending == "failed":
        with pytest.raises(ValueError, match="E1041"):
            list(docs)
    elif ending == "closed":
        docs.close()
    else:
        list(docs)
    assert_workers_end()
    assert sys.getswitchinterval() == interval


@pytest.mark.parametrize("threads", [1, 2])
def test_a_bad_doc_goes_to_the_error_handler_in_its_turn(full, full_model, texts, threads):
    nlp = spacy.load(full_model, config={"components.mst_parser.threads": threads})
    docs = [nlp(text, disable=["mst_parser"]) for text in texts[:9]]
    docs[4] = nlp.make_doc("No tags here.")
    parser, seen = nlp.get_pipe("mst_parser"), []
    parser.set_error_handler(lambda name, pipe, failed, error: seen.append((failed, str(error))))
    for doc in parser.pipe(docs, batch_size=1):
        seen.append(analysis(doc))
    failed, message = seen.pop(4)
    assert failed == [docs[4]]
    assert "got a Doc with none" in message
    assert seen == [analysis(full(text)) for text in texts[:4] + texts[5:9]]


def test_batches_grow_from_their_first_size():
    def sizes(n, **options):
        return [len(batch) for batch in batch_by_size("x" * n, 10, len, **options)]

    assert sizes(25) == [10, 10, 5]
    assert sizes(7, max_items=3) == [3, 3, 1]
    assert sizes(80, first_size=5) == [5, 5, 5, 5, 5, 5, 6, 7, 8, 10, 10, 9]
