"""The settings of a student's training that follow the amount of text."""

import math
from typing import Any

import numpy as np
from spacy.util import dict_to_dot
from thinc.api import Config

from spacy_mst.pipeline._batcher import share_of_epochs

EVALUATIONS = 10
# Memory follows the size of a batch, so more text gets more steps.
_NETWORK_BATCH_TOKENS, _LINEAR_BATCH_TOKENS = 2_000, 10_000
_MIN_LINEAR_EPOCHS, _MAX_LINEAR_EPOCHS = 2, 8
# The linear parser's tables double at this size, and again at ten times as much.
_TOKENS_FOR_MORE_BITS = 5_000_000
# The configs suit the first size. On the others a BiLSTM hardly overfits, and can be trusted more.
_TUNED_TOKENS = 50_000, 1_000_000, 5_000_000
_BILSTM_ON_LARGE_TEXTS = {
    "components.tok2vec.model.dropout": (0.1, 0.05),
    "components.tok2vec.model.embed_width": (96, 128),
    "components.mst_tagger.model.dropout": (0.1, 0.1),
    "components.mst_tagger.model.network_weight": (0.15, 0.3),
    "components.mst_tagger.model.linear_epochs": (3, 1),
    "components.mst_parser.model.dropout": (0.05, 0.02),
    "components.mst_parser.model.linear_epochs": (3, 1),
    "components.mst_parser.model.network_weight": (0.35, 0.5),
    "components.mst_parser.model.max_heads": (4, 4),
    "components.mst_parser.model.prune_margin": (3.0, 3.0),
    "training.optimizer.learn_rate.initial_rate": (0.006, 0.008),
    "training.optimizer.L2": (0.01, 0.04),
    "training.batcher.epochs": (24, 47),
}


def fit_to_text(config: Config, tokens: int) -> dict[str, Any]:
    """Return overrides that fit one of the package's configs to so many tokens."""
    usual, share = dict_to_dot(config), share_of_epochs(tokens)
    has_bilstm = usual.get("components.tok2vec.model.@architectures") == "spacy_mst.BiLSTM.v1"
    bits = "components.mst_parser.model.bits"
    settings = {bits: usual[bits] + sum(tokens >= n * _TOKENS_FOR_MORE_BITS for n in (1, 10))}
    linear_epochs = round(_MAX_LINEAR_EPOCHS * min(share, 1))
    linear_epochs = max(linear_epochs, _MIN_LINEAR_EPOCHS)
    settings |= {name: linear_epochs for name in usual if name.endswith(".linear_epochs")}
    settings |= {
        name: _between((usual[name], *values), tokens)
        for name, values in _BILSTM_ON_LARGE_TEXTS.items()
        if has_bilstm and name in usual
    }
    if epochs := (usual | settings).get("training.batcher.epochs"):
        if epochs * share < 1:  # Or some of the text would never be read.
            epochs = settings["training.batcher.epochs"] = math.ceil(1 / share)
        total_steps = "training.optimizer.learn_rate.total_steps"
        steps = _round_up(tokens * epochs * share / _NETWORK_BATCH_TOKENS)
        settings[total_steps] = max(steps, usual[total_steps])
    else:
        steps = settings["training.batcher.steps"] = _round_up(tokens / _LINEAR_BATCH_TOKENS)
        settings["training.max_steps"] = steps * linear_epochs
    return settings


def _between(tuned: tuple[float, ...], tokens: int) -> Any:
    """Return a setting's value for this size, interpolated by the size's logarithm."""
    value = float(np.interp(math.log(tokens), np.log(_TUNED_TOKENS), tuned))
    return round(value) if isinstance(tuned[-1], int) else round(value, 4)


def _round_up(steps: float) -> int:
    """Round steps up, so that the last one is evaluated."""
    return math.ceil(steps / EVALUATIONS) * EVALUATIONS
