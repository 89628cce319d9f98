"""A batcher that ties spaCy's steps to epochs."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

from spacy.training import Example
from spacy.util import registry


@registry.batchers("spacy_mst.batch_by_epoch.v1")
def make_batcher(steps: int = 10) -> Callable[[Iterable[Example]], Iterator[list[Example]]]:
    """Cut each epoch into so many batches, whatever the size of the treebank.

    MIRA steps once a sentence, so batches only decide when spaCy can evaluate and stop.
    """
    if steps < 1:
        raise ValueError(f"A batcher needs steps of 1 or more, not {steps}.")
    return partial(_batches, steps=steps)


def _batches(examples: Iterable[Example], steps: int) -> Iterator[list[Example]]:
    epoch = list(examples)
    edges = sorted({len(epoch) * step // steps for step in range(steps + 1)})
    return (epoch[start:end] for start, end in pairwise(edges))
