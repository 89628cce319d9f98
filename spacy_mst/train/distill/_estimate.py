"""How long a run should take, judged by the teacher and a student on a sample of the text."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spacy.language import Language
from spacy.schemas import ConfigSchemaTraining
from spacy.tokens import Doc
from spacy.util import dict_to_dot, registry, resolve_dot_names

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_misuse
from spacy_mst.pipeline._batcher import tell_epoch
from spacy_mst.train._command import initialize_pipeline
from spacy_mst.train.distill._corpus import count_repeats, sample_corpus
from spacy_mst.train.distill._labels import label_docs
from spacy_mst.train.distill._student import StudentPlan
from spacy_mst.train.distill._texts import TextShard

# About a network's batch, from so many places in the text.
_SAMPLE_CHARACTERS, _SAMPLE_PLACES = 10_000, 5
# For reading the corpus in each epoch, scoring and saving, beside the time of the steps.
_OVERHEAD = 1.2


def describe_time(
    teacher: Language,
    plan: StudentPlan,
    shards: Sequence[TextShard],
    unlabelled: Sequence[TextShard],
    workers: int,
) -> str:
    """Return a line on how long the labelling and the training should take."""
    texts = _draw_sample(shards)
    label_docs(teacher, texts[:1])  # The first call compiles and rounds.
    # Alone, torch takes every core. Each of several workers has one.
    workers = min(workers, len(unlabelled), os.cpu_count() or 1)
    clock = time.process_time if workers > 1 else time.perf_counter
    start = clock()
    docs = label_docs(teacher, sorted(texts, key=len))
    characters = sum(map(len, texts))
    seconds = (clock() - start) / characters / max(workers, 1)
    labelling = seconds * sum(shard.characters for shard in unlabelled)
    tokens = sum(map(len, docs)) * sum(shard.characters for shard in shards) // characters
    if main := plan.main:
        tokens += count_repeats(main, tokens) * sum(map(len, main.references))
    training = _time_training(plan, docs, tokens)
    if training is None:
        return f"Labelling should take {_in_words(labelling)}. The config has no last step."
    return (
        f"The run should take {_in_words(labelling + training)}. Labelling: "
        f"{_in_words(labelling) if unlabelled else 'done'}. Training: {_in_words(training)}."
    )


def _draw_sample(shards: Sequence[TextShard]) -> list[str]:
    drawn = shards[:: -(-len(shards) // _SAMPLE_PLACES)]
    size = _SAMPLE_CHARACTERS // len(drawn)
    return [text for shard in drawn for text in next(batch_by_size(shard.read(), size, len))]


def _time_training(plan: StudentPlan, docs: list[Doc], tokens: int) -> float | None:
    """Return the seconds of training on so many tokens like these, or None if it has no end."""
    with TemporaryDirectory() as folder:
        corpus = replace(sample_corpus(docs, Path(folder)), tokens=tokens)
        student = initialize_pipeline(plan.make_config(corpus, Path(folder)))
        config = student.config.interpolate()
        [read] = resolve_dot_names(config, [config["training"]["train_corpus"]])
        examples = list(read(student))
    schema: Any = ConfigSchemaTraining
    training = registry.resolve(config["training"], schema=schema)
    if not training["max_steps"]:
        return None
    copies = max(round(tokens / sum(map(len, docs))), 1)
    epochs = training["max_steps"] / sum(1 for _ in training["batcher"](examples * copies))
    limits = [n for name, n in dict_to_dot(config).items() if name.endswith(".linear_epochs")]
    linear_epochs = max(limits, default=0)

    def time_epoch(number: int) -> float:
        tell_epoch(student, {"epoch": number})
        start = time.perf_counter()
        with report_misuse():
            student.update(
                examples,
                drop=0.1,
                sgd=training["optimizer"],
                exclude=training["frozen_components"],
                annotates=training["annotating_components"],
            )
        return (time.perf_counter() - start) * copies

    time_epoch(0)  # The first step compiles and allocates.
    early = min(linear_epochs, epochs)  # Beside a network, the linear models stop after these.
    return _OVERHEAD * (early * time_epoch(0) + (epochs - early) * time_epoch(linear_epochs))


def _in_words(seconds: float) -> str:
    if seconds < 90:
        return "a minute or less"
    if seconds < 7200:
        return f"about {seconds / 60:.0f} minutes"
    return f"about {seconds / 3600:.1f} hours"
