"""The settings of a student's training that follow the amount of text."""

import math
from typing import Any

from thinc.api import Config

from spacy_mst.pipeline._batcher import share_of_epochs

EVALUATIONS = 10
# Memory follows the size of a batch, so more text gets more steps.
_NETWORK_BATCH_TOKENS, _LINEAR_BATCH_TOKENS = 2_000, 10_000
_MIN_LINEAR_EPOCHS, _MAX_LINEAR_EPOCHS = 2, 8
# The linear parser's tables double for each tenfold of text from here on.
_TOKENS_FOR_MORE_BITS, _MAX_BITS = 5_000_000, 24


def fit_to_text(config: Config, tokens: int) -> dict[str, Any]:
    """Return overrides that fit one of the package's configs to so many tokens.

    A large text needs fewer epochs and less dropout than a treebank, and has more features.
    """
    share, training = share_of_epochs(tokens), config["training"]
    linear_epochs = min(
        max(round(_MAX_LINEAR_EPOCHS * share), _MIN_LINEAR_EPOCHS), _MAX_LINEAR_EPOCHS
    )
    dropout_share = min(share, 1) ** 0.4
    settings: dict[str, Any] = {"training.dropout": round(training["dropout"] * dropout_share, 3)}
    models = {name: part["model"] for name, part in config["components"].items() if "model" in part}
    for name, model in models.items():
        if "dropout" in model:
            settings[f"components.{name}.model.dropout"] = round(
                model["dropout"] * dropout_share, 3
            )
        if "linear_epochs" in model:
            settings[f"components.{name}.model.linear_epochs"] = linear_epochs
    more_bits = max(math.floor(math.log10(tokens / _TOKENS_FOR_MORE_BITS)) + 1, 0)
    settings["components.mst_parser.model.bits"] = min(
        models["mst_parser"]["bits"] + more_bits, _MAX_BITS
    )
    if "epochs" in training["batcher"]:
        steps = _round_up(tokens * training["batcher"]["epochs"] * share / _NETWORK_BATCH_TOKENS)
        usual_steps = training["optimizer"]["learn_rate"]["total_steps"]
        settings["training.optimizer.learn_rate.total_steps"] = max(steps, usual_steps)
    else:
        steps = settings["training.batcher.steps"] = _round_up(tokens / _LINEAR_BATCH_TOKENS)
        settings["training.max_steps"] = steps * linear_epochs
    return settings


def _round_up(steps: float) -> int:
    """Round steps up, so that the last one is evaluated."""
    return math.ceil(steps / EVALUATIONS) * EVALUATIONS
