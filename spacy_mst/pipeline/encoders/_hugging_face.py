"""A Hugging Face model in torch, which spacy-transformers loads and saves.

Only this module needs the extra `transformers`.
"""

import json
import os
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from typing import Any, cast

import numpy as np
import torch
from spacy_transformers.data_classes import HFObjects
from spacy_transformers.layers.hf_shim import HFShim
from spacy_transformers.layers.transformer_model import huggingface_from_pretrained
from thinc.api import Optimizer, get_torch_default_device, torch2xp, xp2torch
from transformers import AutoConfig, AutoModel, PreTrainedTokenizerFast

from spacy_mst._arrays import Floats
from spacy_mst._kernels._cpu import has_bfloat16
from spacy_mst.network._bert import Bert, round_weights
from spacy_mst.network._layers import Backprop
from spacy_mst.network._rounded import find_damping
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline.encoders._int8 import Int8Transformer, find_obstacle, shape_of
from spacy_mst.pipeline.encoders._recipe import Recipe
from spacy_mst.pipeline.encoders._splitter import Splitter
from spacy_mst.pipeline.encoders._torch_adam import FusedAdam

_ATTENTION_DROPOUT = "attention_probs_dropout_prob", "attention_dropout"
_SAMPLE_ROWS, _SAMPLE_PIECES = 2, 128

# `n_process` forks, and a child would wait forever for the threads that torch had in its parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=partial(torch.set_num_threads, 1))

# For bfloat16, torch compiles code for each shape of a product, and two caches each keep the last
# 1,024. That takes gigabytes, and our shapes hardly recur after their own pass.
for _cache_size in "ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY":
    os.environ.setdefault(_cache_size, "64")


class TorchTransformer(HFShim):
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

    def from_bytes(self, bytes_data: bytes) -> "TorchTransformer":
        super().from_bytes(bytes_data)
        if self._hfmodel.transformer is not None:
            self._adopt_module()
        return self

    def _adopt_module(self) -> None:
        """Describe a new module and its tokenizer, and freeze the weights that do not learn."""
        self._adam, tokenizer, config = None, self._hfmodel.tokenizer, self._model.config
        self.splitter = Splitter.of(tokenizer, config)
        self.obstacle = find_obstacle(config, tokenizer)  # to running in 8 bits
        # Most pieces never occur in a treebank, and the others should stay comparable with them.
        embeddings = self._model.get_input_embeddings().requires_grad_(False)
        if self.recipe.has_half_embeddings:  # They are most of a multilingual model.
            embeddings.half().register_forward_hook(_as_floats)
        for weights in _below_trained_layers(self._model, self.recipe):
            weights.requires_grad_(False)

    @property
    def module(self) -> Any:
        return self._model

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

    def encode(self, padded: Padded, is_train: bool) -> tuple[Any, Backprop]:
        """Return the last layer's states by [sequence, place], and their backprop."""
        # thinc's own call switches dropout back on after each batch, while other threads are in it.
        module = self._model.train(is_train)
        to_torch: Any = partial(xp2torch, device=self.device)
        ids, mask = (to_torch(array).long() for array in padded)
        in_bfloat16 = self.recipe.bfloat16 and has_bfloat16()
        with torch.set_grad_enabled(is_train):
            with torch.autocast("cpu", torch.bfloat16, enabled=in_bfloat16):
                states = module(input_ids=ids, attention_mask=mask).last_hidden_state
            states = states.float()
        return torch2xp(states), lambda d_states: states.backward(to_torch(d_states))

    def round(self) -> Int8Transformer:
        """Return the transformer in 8 bits. It must have no `obstacle`."""
        weights = {
            name: values.detach().cpu().numpy()
            for name, values in self._model.named_parameters()
            if not name.startswith("pooler.")  # It gives one vector for a whole text.
        }
        config = self._model.config
        bert = Bert(shape_of(config), round_weights(weights, self._find_dampings()))
        file = np.frombuffer(self.splitter.tokenizer.to_str().encode(), np.uint8)
        return Int8Transformer(bert, self.splitter, file, json.loads(config.to_json_string(False)))

    def _find_dampings(self) -> dict[str, Floats]:
        """Return the damping of each dense layer's inputs, for a sample of random pieces.

        Those show a model's large dimensions nearly as well as text does.
        """
        dampings, splitter = {}, self.splitter

        def note(name: str, _layer: Any, inputs: tuple[torch.Tensor]) -> None:
            dampings[name] = find_damping(inputs[0].flatten(0, -2).float().cpu().numpy())

        # A vocabulary has its common pieces first.
        size = _SAMPLE_ROWS, min(splitter.room, _SAMPLE_PIECES)
        drawn = np.random.default_rng(0).integers(self._model.config.vocab_size // 4, size=size)
        ids = np.array([[*splitter.before, *row, *splitter.after] for row in drawn.tolist()])
        with ExitStack() as hooks:
            for name, layer in self._model.named_modules():
                if isinstance(layer, torch.nn.Linear):
                    hooks.enter_context(layer.register_forward_pre_hook(partial(note, name)))
            self.encode(Padded(ids, np.ones(ids.shape, np.bool_)), False)
        return dampings

    def restore(self, rounded: Int8Transformer) -> None:
        """Become the floats that a transformer in 8 bits stands for."""
        module = AutoModel.from_config(AutoConfig.for_model(**rounded.config))
        weights = {name: torch.from_numpy(a) for name, a in rounded.bert.restore_weights().items()}
        module.load_state_dict(module.state_dict() | weights)
        self._model = module.to(get_torch_default_device())
        splitter, piece = rounded.splitter, rounded.splitter.tokenizer.id_to_token
        tokenizer = PreTrainedTokenizerFast(
            tokenizer_object=splitter.tokenizer,
            unk_token=piece(splitter.unknown),
            mask_token=piece(splitter.mask),
            additional_special_tokens=list(map(piece, splitter.special)),
            model_max_length=splitter.room + len(splitter.before) + len(splitter.after),
        )
        self._hfmodel = HFObjects(tokenizer, self._model, None)
        self._adopt_module()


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
