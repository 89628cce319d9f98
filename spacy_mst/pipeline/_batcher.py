"""A run's schedule: its batches, its learning rate, and the callback that tells the epoch."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, pairwise
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.util import registry
from thinc.api import warmup_linear

from spacy_mst.doc_io._chunks import CorpusSize
from spacy_mst.doc_io._corpora import ExampleStream
from spacy_mst.pipeline.base._component import Component

_USUAL_WORDS = 50_000


@registry.batchers("spacy_mst.batch_by_epoch.v1")
def make_batcher(steps: int = 10) -> Callable[[Iterable[Example]], Iterator[list[Example]]]:
    """Cut each epoch into so many batches, whatever the size of the treebank.

    MIRA steps once a sentence, so batches only decide when spaCy can evaluate and stop.
    """
    _check_steps(steps)
    return partial(_batches, count_steps=lambda _tokens: steps)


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
    return partial(_batches, count_steps=partial(_steps_in_epoch, steps=steps, epochs=epochs))


@registry.schedules("spacy_mst.warmup_linear.v1")
def make_schedule(
    initial_rate: float, warmup_steps: int, total_steps: int, max_steps: int | str
) -> Any:
    """Return thinc's `warmup_linear`, shrunk or stretched to end at `max_steps`.

    That is a variable's name where `nlp.initialize` reads the config, and then changes nothing.
    """
    _check_steps(total_steps)
    steps = max_steps if isinstance(max_steps, int) and max_steps > 0 else total_steps
    return warmup_linear(initial_rate, round(warmup_steps * steps / total_steps), steps)


@registry.callbacks("spacy_mst.progress.v1")
def make_progress_callback() -> Callable[[Language, dict[str, Any]], None]:
    """Return a callback for `training.before_update`, which tells our components the epoch."""
    return tell_epoch


def tell_epoch(nlp: Language, info: dict[str, Any]) -> None:
    """Tell our components the epoch, which is `info["epoch"]`."""
    for _, component in nlp.pipeline:
        if isinstance(component, Component):
            component._progress.epoch = info["epoch"]


def share_of_epochs(tokens: int) -> float:
    """Return the factor by which `batch_by_run` multiplies its `epochs` for such a corpus."""
    return (max(tokens, 1) / _USUAL_WORDS) ** (-1 / 3)


def _check_steps(steps: int) -> None:
    if steps < 1:
        raise ValueError(f"A schedule needs steps of 1 or more, not {steps}.")


def _steps_in_epoch(tokens: int, steps: int, epochs: float) -> int:
    return max(round(steps / epochs / share_of_epochs(tokens)), 1)


def _batches(
    examples: Iterable[Example], count_steps: Callable[[int], int]
) -> Iterator[list[Example]]:
    """Cut an epoch into as many batches as `count_steps` gives for its number of tokens."""
    epoch: Iterator[Example]
    if isinstance(examples, ExampleStream):
        # spaCy shuffles only what it holds in memory.
        sizes, epoch = examples.corpora.sizes, examples.shuffled()
    else:
        listed = list(examples)
        sizes, epoch = [CorpusSize.of(example.reference for example in listed)], iter(listed)
    size = CorpusSize(*map(sum, zip(*sizes, strict=True)))
    steps = count_steps(size.tokens)
    edges = sorted({size.docs * step // steps for step in range(steps + 1)})
    return (list(islice(epoch, end - start)) for start, end in pairwise(edges))
