"""A Hugging Face model as a thinc layer, which spacy-transformers loads and saves.

Only this module needs the extra `transformers`.
"""

import os
from functools import partial
from itertools import takewhile
from typing import Any, cast

import numpy as np
import torch
from spacy_transformers.data_classes import HFObjects
from spacy_transformers.layers.hf_shim import HFShim
from spacy_transformers.layers.transformer_model import huggingface_from_pretrained
from thinc.api import Model, Optimizer, torch2xp, xp2torch
from transformers import AutoConfig

from spacy_mst._kernels._cpu import has_bfloat16
from spacy_mst.network._layers import Backprop
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline.encoders._recipe import Recipe
from spacy_mst.pipeline.encoders._torch_adam import FusedAdam

_ATTENTION_DROPOUT = "attention_probs_dropout_prob", "attention_dropout"
# A word is split after this sign to find its pieces in the middle of a text. Few pieces span both.
_GLUE = " §"

# `n_process` forks, and a child would wait forever for the threads that torch had in its parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=partial(torch.set_num_threads, 1))

# For bfloat16, torch compiles code for each shape of a product, and two caches each keep the last
# 1,024. That takes gigabytes, and our shapes hardly recur after their own pass.
for _cache_size in "ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY":
    os.environ.setdefault(_cache_size, "64")


class PretrainedShim(HFShim):
    """A Hugging Face model with its tokenizer, which learns at a scaled rate."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(HFObjects(None, None, None), grad_scaler_config={})
        self.recipe = recipe
        self._adam: FusedAdam | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave the optimizer out of copies. It is large, and its schedule cannot be pickled."""
        return self.__dict__ | {"_adam": None}

    def load(self, name: str) -> None:
        """Load an encoder from a folder or by name, without running any code that comes with it."""
        no_code = {"trust_remote_code": False}
        try:
            config = AutoConfig.from_pretrained(name, trust_remote_code=False)
            if not config.is_encoder_decoder:
                changes = no_code | _changes(config, self.recipe)
                self._hfmodel = huggingface_from_pretrained(name, dict(no_code), changes)
        except (OSError, ValueError) as error:
            raise ValueError(
                f"The transformer {name!r} cannot be loaded, as a folder or from Hugging Face: "
                f"{error}"
            ) from None
        if config.is_encoder_decoder:
            raise ValueError(
                f"The transformer {name!r} is an encoder-decoder. Choose one like BERT."
            )
        # Some are published with 16 bits, which are too few to learn with.
        self._model = self._hfmodel.transformer.float()
        self._model.config.dtype = torch.float32
        self._adopt_module()

    def from_bytes(self, bytes_data: bytes) -> "PretrainedShim":
        super().from_bytes(bytes_data)
        if self._hfmodel.transformer is not None:
            self._adopt_module()
        return self

    def _adopt_module(self) -> None:
        """Freeze the weights that do not learn."""
        self._adam = None
        # Most pieces never occur in a treebank, and the others should stay comparable with them.
        embeddings = self._model.get_input_embeddings().requires_grad_(False)
        if self.recipe.has_half_embeddings:  # They are most of a multilingual model.
            embeddings.half().register_forward_hook(_as_floats)
        for weights in _below_trained_layers(self._model, self.recipe):
            weights.requires_grad_(False)

    @property
    def module(self) -> Any:
        return self._model

    @property
    def mask_piece(self) -> int:
        tokenizer = self._hfmodel.tokenizer
        return tokenizer.mask_token_id or tokenizer.unk_token_id or 0

    def finish_update(self, optimizer: Optimizer) -> None:
        scale = self.recipe.share_of_rate(self._model.config.hidden_size)
        if not FusedAdam.can_replace(optimizer):
            # The shim only calls its optimizer, so a function can stand in for it.
            super().finish_update(cast(Optimizer, partial(optimizer, lr_scale=scale)))
            return
        if not self._adam or self._adam.optimizer is not optimizer:
            learning = [weights for weights in self._model.parameters() if weights.requires_grad]
            self._adam = FusedAdam(optimizer, learning)
        self._adam.step(scale)

    def split(self, forms: list[str], is_glued: list[bool]) -> list[list[int]]:
        """Return the pieces of each word, which gets at least one, and no special one.

        A glued word has no space before it.
        """
        tokenizer = self._hfmodel.tokenizer
        special, unknown = set(tokenizer.all_special_ids), tokenizer.unk_token_id or 0
        glued = np.flatnonzero(is_glued).tolist()
        # Some tokenizers find the start of a word by its space, and some put one before any text.
        texts = [_GLUE, *(f" {form}" for form in forms), *(_GLUE + forms[i] for i in glued)]
        glue, *found = tokenizer(texts, add_special_tokens=False, verbose=False)["input_ids"]
        for i, joined in zip(glued, found[len(forms) :], strict=True):
            if joined[: len(glue)] == glue:
                found[i] = joined[len(glue) :] or found[i]
        return [
            [unknown if piece in special else piece for piece in own] or [unknown]
            for own in found[: len(forms)]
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


def _changes(config: Any, recipe: Recipe) -> dict[str, Any]:
    """Return the settings of a pretrained model's config that the recipe changes."""
    changes: dict[str, Any] = {}
    kept = recipe.count_kept(config.hidden_size, config.num_hidden_layers)
    if kept < config.num_hidden_layers:
        changes["num_hidden_layers"] = kept
        if kinds := getattr(config, "layer_types", None):
            changes["layer_types"] = kinds[:kept]
    if recipe.masked_share:  # Masking does the same job, and this dropout takes a tenth of a step.
        changes |= {name: 0.0 for name in _ATTENTION_DROPOUT if hasattr(config, name)}
    return changes


def _below_trained_layers(module: Any, recipe: Recipe) -> list[torch.nn.Parameter]:
    """Return the weights that come before the layers that learn, unless all layers do."""
    depth = module.config.num_hidden_layers
    trained = recipe.count_trained(module.config.hidden_size, depth)
    stacks = [m for m in module.modules() if isinstance(m, torch.nn.ModuleList) and len(m) == depth]
    if trained == depth or not stacks:  # ALBERT has no stack: it repeats one layer.
        return []
    first = next(stacks[0][-trained].parameters())
    return list(takewhile(lambda weights: weights is not first, module.parameters()))


def _as_floats(module: Any, inputs: Any, output: torch.Tensor) -> torch.Tensor:
    return output.float()


def build_pretrained(recipe: Recipe) -> Model:
    """Wrap a Hugging Face model as a thinc layer, whose output is `(state - mean) * scale`.

    The name is needed only to initialize. A saved layer holds the weights and the tokenizer.
    """
    return Model(
        "mst_pretrained",
        _forward,
        init=_initialize,
        dims={"nO": None},
        attrs={"mean": 0.0, "scale": 1.0},
        shims=[PretrainedShim(recipe)],
    )


def _initialize(layer: Model, X: Any = None, Y: Any = None) -> None:
    pretrained: Any = layer.shims[0]
    if not pretrained.recipe.name:
        raise ValueError(
            "No transformer is named. Set --paths.transformer to a folder or to a Hugging Face "
            "name, such as FacebookAI/xlm-roberta-base, which knows a hundred languages."
        )
    pretrained.load(pretrained.recipe.name)
    layer.attrs.update(mean=0.0, scale=1.0)
    layer.set_dim("nO", pretrained.module.config.hidden_size, force=True)


def _forward(layer: Model, padded: Padded, is_train: bool) -> tuple[Any, Backprop]:
    pretrained: Any = layer.shims[0]
    # thinc's own call switches dropout back on after each batch, while other threads may be in it.
    module = pretrained.module.train(is_train)
    to_torch: Any = partial(xp2torch, device=pretrained.device)
    ids, mask = (to_torch(array).long() for array in padded)
    in_bfloat16 = pretrained.recipe.bfloat16 and has_bfloat16()
    with torch.set_grad_enabled(is_train):
        with torch.autocast("cpu", torch.bfloat16, enabled=in_bfloat16):
            states = module(input_ids=ids, attention_mask=mask).last_hidden_state
        mean, scale = (
            ids.new_tensor(layer.attrs[n], dtype=torch.float32) for n in ("mean", "scale")
        )
        states = (states.float() - mean) * scale
    return torch2xp(states), lambda d_states: states.backward(to_torch(d_states))
