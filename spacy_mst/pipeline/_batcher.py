"""Batchers that tie spaCy's steps to epochs."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

from spacy.training import Example
from spacy.util import registry

_USUAL_WORDS = 50_000


@registry.batchers("spacy_mst.batch_by_epoch.v1")
def make_batcher(steps: int = 10) -> Callable[[Iterable[Example]], Iterator[list[Example]]]:
    """Cut each epoch into so many batches, whatever the size of the treebank.

    MIRA steps once a sentence, so batches only decide when spaCy can evaluate and stop.
    """
    _check_steps(steps)
    return partial(_batches, steps=steps)


@registry.batchers("spacy_mst.batch_by_run.v1")
def make_run_batcher(
    steps: int, epochs: float = 30.0
) -> Callable[[Iterable[Example]], Iterator[list[Example]]]:
    """Size the batches so that `steps` of them are a network's whole training.

    `epochs` are those of a treebank of 50,000 words. One of eight times the size gets half as many.
    """
    _check_steps(steps)
    if not epochs > 0:
        raise ValueError(f"A batcher needs epochs above 0, not {epochs}.")
    return partial(_run_batches, steps=steps, epochs=epochs)


def _check_steps(steps: int) -> None:
    if steps < 1:
        raise ValueError(f"A batcher needs steps of 1 or more, not {steps}.")


def _run_batches(examples: Iterable[Example], steps: int, epochs: float) -> Iterator[list[Example]]:
    epoch = list(examples)
    size = sum(len(example.reference) for example in epoch) / _USUAL_WORDS
    return _batches(epoch, max(round(steps / epochs * size ** (1 / 3)), 1))


def _batches(examples: Iterable[Example], steps: int) -> Iterator[list[Example]]:
    epoch = list(examples)
    edges = sorted({len(epoch) * step // steps for step in range(steps + 1)})
    return (epoch[start:end] for start, end in pairwise(edges))
