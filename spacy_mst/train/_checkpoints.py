"""Running spaCy's training steps, and saving each checkpoint whole or not at all.

spaCy's `train` deletes its best pipeline before it has written the next one.
"""

import math
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.schemas import ConfigSchemaTraining
from spacy.training import loop
from spacy.training.loop import DIR_MODEL_BEST, DIR_MODEL_LAST
from spacy.util import fix_random_seed, registry, resolve_dot_names
from thinc.api import Model

from spacy_mst._atomic import remove_partial_files, writing_folder
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.pipeline._saving import save_with_needed_strings
from spacy_mst.pipeline.encoders._transformer import find_transformers

_UNSCORED = -math.inf
_LOOP_SETTINGS = (
    *("dropout", "accumulate_gradient", "patience", "max_steps", "eval_frequency"),
    *("annotating_components", "before_update"),
)


def train_with_checkpoints(nlp: Language, folder: Path) -> None:
    """Train an initialized pipeline as its config says, into `model-best` and `model-last`."""
    config = nlp.config.interpolate()
    if (seed := config["training"]["seed"]) is not None:
        fix_random_seed(seed)
    schema: Any = ConfigSchemaTraining
    training = registry.resolve(config["training"], schema=schema)
    frozen = training["frozen_components"]
    remove_partial_files({folder / DIR_MODEL_BEST, folder / DIR_MODEL_LAST})
    print(f"Pipeline: {', '.join(nlp.pipe_names)}", flush=True)
    with nlp.select_pipes(disable=frozen):
        log_step, close_log = training["logger"](nlp, sys.stdout, sys.stderr)
    try:
        for info, is_best in _steps(nlp, config, training):
            if is_best is None:  # The step was not evaluated.
                log_step(None)
                continue
            with nlp.select_pipes(disable=frozen):
                loop.update_meta(training, nlp, info)
            _save(nlp, training, folder, [*[DIR_MODEL_BEST] * is_best, DIR_MODEL_LAST])
            log_step(info | {"output_path": str(folder / DIR_MODEL_LAST)})
            sys.stdout.flush()
    finally:
        close_log()


def _steps(nlp: Language, config: Any, training: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Run spaCy's loop, and yield each step's results and whether they are the best.

    The last step is always evaluated, or a short run would have its first step as the best.
    """
    train, dev = resolve_dot_names(config, [training["train_corpus"], training["dev_corpus"]])
    evaluate = loop.create_evaluation_callback(nlp, dev, training["score_weights"])
    # What the loop gets in place of its first evaluation, if anything.
    stand_ins: list[Any] = [(_UNSCORED, {})] if _skips_first_evaluation(nlp, training) else []
    steps = loop.train_while_improving(
        nlp,
        training["optimizer"],
        loop.create_train_batches(nlp, train, training["batcher"], training["max_epochs"]),
        lambda: stand_ins.pop() if stand_ins else evaluate(),
        exclude=training["frozen_components"],
        **{name: training[name] for name in _LOOP_SETTINGS},
    )
    unscored = None
    for _, info, is_best in steps:
        unscored = info if is_best is None or info["score"] == _UNSCORED else None
        yield info, None if unscored else is_best
    if unscored:
        with nlp.use_params(training["optimizer"].averages):
            score, other_scores = evaluate()
        is_best = all(score >= earlier for earlier, _ in unscored["checkpoints"])
        yield unscored | {"score": score, "other_scores": other_scores}, is_best


def _skips_first_evaluation(nlp: Language, training: dict[str, Any]) -> bool:
    """Return whether to spare a transformer the minutes of scoring and saving its first step."""
    models = (getattr(component, "model", None) for _, component in nlp.pipeline)
    is_slow = any(isinstance(model, Model) and find_transformers(model) for model in models)
    return is_slow and not training["patience"]


def _save(nlp: Language, training: dict[str, Any], folder: Path, names: Sequence[str]) -> None:
    """Save the pipeline under each name. If the disk fails, say what is left of the run."""
    with nlp.use_params(training["optimizer"].averages):
        saved = loop.create_before_to_disk_callback(training["before_to_disk"])(nlp)
        try:
            for name in names:
                with report_write_errors(folder / name), writing_folder(folder / name) as new:
                    if name == names[0]:
                        save_with_needed_strings(saved, new)
                    else:  # A transformer takes ten times as long to serialize as to copy.
                        shutil.copytree(folder / names[0], new, dirs_exist_ok=True)
        except InputError as error:
            if not (best := folder / DIR_MODEL_BEST).exists():
                raise
            raise InputError(f"{error}. The best pipeline so far is {best}.") from None
