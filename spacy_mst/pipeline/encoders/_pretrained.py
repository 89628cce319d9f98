"""A pretrained transformer as a thinc layer. It learns in torch, and can parse in 8 bits."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np
from spacy.util import logger
from thinc.api import Model, Optimizer, Shim

from spacy_mst.network._layers import Backprop
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.encoders._int8 import TOKENIZERS_REQUIREMENT, Int8Transformer
from spacy_mst.pipeline.encoders._recipe import Recipe
from spacy_mst.pipeline.encoders._splitter import Splitter

if TYPE_CHECKING:
    from spacy_mst.pipeline.encoders._hugging_face import TorchTransformer

TORCH_REQUIREMENTS = ["spacy-transformers>=2.0.3,<3", "transformers>=4.56.0"]  # as in the extra
# Rounding watches torch's layers, so two threads would see each other's samples.
_rounding = Lock()


class Pretrained(Shim):
    """Holds a transformer in floats, in 8 bits or both, and makes either form from the other."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(None)
        self.recipe = recipe
        self._floats: TorchTransformer | None = None
        self._rounded: Int8Transformer | None = None  # Dropped whenever the floats change.

    def load(self, name: str) -> None:
        """Load an encoder from a folder or by name."""
        floats = _new_floats(self.recipe)
        floats.load(name)
        self._adopt(floats)

    def _adopt(self, floats: "TorchTransformer") -> None:
        self._floats, self._rounded = floats, None

    def warn_of_torch(self) -> None:
        """Say why a transformer that is meant to run in 8 bits does not, if so."""
        if self.recipe.int8 and not self.is_int8:
            logger.warning(
                "The transformer stays in floats, and needs torch to parse, since %s.",
                self.floats.obstacle,
            )

    @property
    def is_int8(self) -> bool:
        """Whether it parses and is saved in 8 bits."""
        return self.recipe.int8 and not (self._floats and self._floats.obstacle)

    @property
    def requirements(self) -> list[str]:
        """The packages that it needs to parse."""
        return [TOKENIZERS_REQUIREMENT] if self.is_int8 else TORCH_REQUIREMENTS

    @property
    def floats(self) -> "TorchTransformer":
        if self._floats is None:
            floats = _new_floats(self.recipe)
            floats.restore(self.rounded)
            self._floats = floats
        return self._floats

    @property
    def rounded(self) -> Int8Transformer:
        with _rounding:
            if self._rounded is None:
                if self._floats is None:
                    raise ValueError("The transformer is not initialized.")
                self._rounded = self._floats.round()
            return self._rounded

    @property
    def splitter(self) -> Splitter:
        return (self._floats or self.rounded).splitter

    def finish_update(self, optimizer: Optimizer) -> None:
        if self._floats:
            self._floats.finish_update(optimizer)
            self._rounded = None

    @contextmanager
    def use_params(self, params: Any) -> Iterator[None]:
        """Parse and save with an optimizer's averages."""
        if not self._floats:
            yield
            return
        with self._floats.use_params(params):
            self._rounded = None
            yield
        self._rounded = None

    def to_device(self, device_type: str, device_id: int) -> None:
        if self._floats:
            self._floats.to_device(device_type, device_id)

    def to_bytes(self) -> bytes:
        if self._floats is None and self._rounded is None:
            return b""
        return (self.rounded if self.is_int8 else self.floats).to_bytes()

    def from_bytes(self, data: bytes) -> "Pretrained":
        """Load either form, whichever the recipe asks for."""
        if _storage.is_dump(data):
            self._floats, self._rounded = None, Int8Transformer.from_bytes(data)
        elif len(data) and (floats := _new_floats(self.recipe).from_bytes(data)).module is not None:
            self._adopt(floats)
            self.warn_of_torch()
        return self


def _new_floats(recipe: Recipe) -> "TorchTransformer":
    if not find_spec("spacy_transformers"):
        raise ValueError(
            "A transformer needs an extra to learn, or to parse in floats: "
            "pip install 'spacy-mst[transformers]'"
        )
    from spacy_mst.pipeline.encoders._hugging_face import TorchTransformer

    return TorchTransformer(recipe)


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
        shims=[Pretrained(recipe)],
    )


def _initialize(layer: Model, X: Any = None, Y: Any = None) -> None:
    pretrained: Any = layer.shims[0]
    if not pretrained.recipe.name:
        raise ValueError(
            "No transformer is named. Set --paths.transformer to a folder or to a Hugging Face "
            "name, such as FacebookAI/xlm-roberta-base, which knows a hundred languages."
        )
    pretrained.load(pretrained.recipe.name)
    pretrained.warn_of_torch()
    layer.attrs.update(mean=0.0, scale=1.0)
    layer.set_dim("nO", pretrained.floats.module.config.hidden_size, force=True)


def _forward(layer: Model, padded: Padded, is_train: bool) -> tuple[Any, Backprop | None]:
    pretrained: Any = layer.shims[0]
    ops: Any = layer.ops
    if is_train or not pretrained.is_int8:
        states, backprop = pretrained.floats.encode(padded, is_train)
    else:
        states, backprop = ops.asarray(pretrained.rounded(padded)), None
    mean, scale = (
        ops.asarray(np.asarray(layer.attrs[name], np.float32)) for name in ("mean", "scale")
    )
    return (states - mean) * scale, backprop and (lambda d_states: backprop(d_states * scale))
