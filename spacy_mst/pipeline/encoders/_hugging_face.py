"""A Hugging Face model as a thinc layer, which spacy-transformers loads and saves.

Only this module needs the extra `transformers`.
"""

import os
from functools import partial
from typing import Any, cast

import numpy as np
import torch
from spacy_transformers.data_classes import HFObjects
from spacy_transformers.layers.hf_shim import HFShim
from spacy_transformers.layers.transformer_model import huggingface_from_pretrained
from thinc.api import Model, Optimizer, torch2xp, xp2torch

from spacy_mst.network._layers import Backprop
from spacy_mst.network._transformer import Padded

# `n_process` forks, and a child would wait forever for the threads that torch had in its parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=partial(torch.set_num_threads, 1))


class PretrainedShim(HFShim):
    """A Hugging Face model with its tokenizer, which learns at a scaled rate."""

    def __init__(self, rate_scale: float) -> None:
        super().__init__(HFObjects(None, None, None), grad_scaler_config={})
        self._rate_scale = rate_scale

    def load(self, name: str) -> None:
        """Load an encoder from a folder or by name, without running any code that comes with it."""
        no_code = {"trust_remote_code": False}
        try:
            self._hfmodel = huggingface_from_pretrained(name, dict(no_code), dict(no_code))
        except (OSError, ValueError) as error:
            raise ValueError(
                f"The transformer {name!r} cannot be loaded, as a folder or from Hugging Face: "
                f"{error}"
            ) from None
        if self._hfmodel.transformer.config.is_encoder_decoder:
            raise ValueError(
                f"The transformer {name!r} is an encoder-decoder. Choose one like BERT."
            )
        # Some are published with 16 bits, which are too few to learn with.
        self._model = self._hfmodel.transformer.float()
        self._model.config.dtype = torch.float32

    @property
    def module(self) -> Any:
        return self._model

    def finish_update(self, optimizer: Optimizer) -> None:
        # The shim only calls its optimizer, so a function can stand in for it.
        super().finish_update(cast(Optimizer, partial(optimizer, lr_scale=self._rate_scale)))

    def split(self, forms: list[str]) -> list[list[int]]:
        """Return the pieces of each word, which gets at least one, and no special one."""
        tokenizer = self._hfmodel.tokenizer
        special, unknown = set(tokenizer.all_special_ids), tokenizer.unk_token_id or 0
        # Some tokenizers find the start of a word by its space.
        found = tokenizer([f" {form}" for form in forms], add_special_tokens=False, verbose=False)
        return [
            [unknown if piece in special else piece for piece in own] or [unknown]
            for own in found["input_ids"]
        ]

    def frame(self) -> tuple[list[int], list[int], int]:
        """Return the special pieces before and after a sequence, and how many fit between them."""
        tokenizer = self._hfmodel.tokenizer
        found = tokenizer("a", return_special_tokens_mask=True)
        ids, text = found["input_ids"], np.flatnonzero(np.equal(found["special_tokens_mask"], 0))
        # XLNet says -1 for no limit. RoBERTa and its kin do not use their first two positions.
        limit = getattr(self._model.config, "max_position_embeddings", None) or -1
        positions = limit - 2 if limit > 0 else np.inf
        room = min(tokenizer.model_max_length, positions) - (len(ids) - len(text))
        return ids[: text[0]], ids[text[-1] + 1 :], int(room)


def build_pretrained(name: str | None, rate_scale: float) -> Model:
    """Wrap a Hugging Face model as a thinc layer.

    The name is needed only to initialize. A saved layer holds the weights and the tokenizer.
    """
    return Model(
        "mst_pretrained",
        _forward,
        init=partial(_initialize, name=name),
        dims={"nO": None},
        shims=[PretrainedShim(rate_scale)],
    )


def _initialize(layer: Model, X: Any = None, Y: Any = None, *, name: str | None) -> None:
    if not name:
        raise ValueError(
            "No transformer is named. Set --paths.transformer to a folder or to a Hugging Face "
            "name, such as sentence-transformers/all-MiniLM-L6-v2 for English."
        )
    pretrained: Any = layer.shims[0]
    pretrained.load(name)
    layer.set_dim("nO", pretrained.module.config.hidden_size, force=True)


def _forward(layer: Model, padded: Padded, is_train: bool) -> tuple[Any, Backprop]:
    pretrained: Any = layer.shims[0]
    # thinc's own call switches dropout back on after each batch, while other threads may be in it.
    module = pretrained.module.train(is_train)
    # Most pieces never occur in a treebank, and the others should stay comparable with them.
    module.get_input_embeddings().requires_grad_(False)
    to_torch: Any = partial(xp2torch, device=pretrained.device)
    ids, mask = (to_torch(array).long() for array in padded)
    with torch.set_grad_enabled(is_train):
        states = module(input_ids=ids, attention_mask=mask).last_hidden_state
    return torch2xp(states), lambda d_states: states.backward(to_torch(d_states))
