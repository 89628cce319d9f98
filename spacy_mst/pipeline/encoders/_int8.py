"""A transformer in 8 bits with its tokenizer, which loads and parses without torch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spacy_mst._arrays import Floats, aligned_copy
from spacy_mst.network._bert import FAMILY, ROBERTA_TYPES, Bert, BertShape
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.encoders._splitter import Splitter

TOKENIZERS_REQUIREMENT = "tokenizers>=0.22.0"  # as in the extra
_GELUS = "gelu", "gelu_new", "gelu_fast", "gelu_python", "gelu_pytorch_tanh"


@dataclass(frozen=True)
class Int8Transformer:
    """The form in which a transformer of BERT's family is saved, and parses."""

    bert: Bert
    splitter: Splitter
    config: dict[str, Any]  # Hugging Face's, with which torch can take the weights back

    def __call__(self, padded: Padded) -> Floats:
        """Return the states by [sequence, place], with zeros for the padding."""
        found = self.bert(padded.ids[padded.mask], padded.mask.sum(axis=1))
        states = np.zeros((*padded.mask.shape, found.shape[1]), np.float32)
        states[padded.mask] = found
        return states

    def to_bytes(self) -> bytes:
        state = {
            "config": self.config,
            "shape": self.bert.shape._asdict(),
            "splitter": self.splitter.settings(),
        }
        tokenizer = np.frombuffer(self.splitter.tokenizer.to_str().encode(), np.uint8)
        return _storage.dump(state, {"tokenizer": tokenizer, **self.bert.arrays})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Int8Transformer":
        """Load what `to_bytes` gave. The weights in 8 bits stay where they are in `data`."""
        try:
            from tokenizers import Tokenizer
        except ImportError:
            raise ValueError(f"it needs pip install '{TOKENIZERS_REQUIREMENT}'") from None
        state, views = _storage.load(data, copies=False)
        tokenizer = Tokenizer.from_buffer(views.pop("tokenizer").tobytes())
        arrays = {
            name: view if view.dtype == np.int8 else aligned_copy(view, view.dtype)
            for name, view in views.items()
        }
        bert = Bert(BertShape(**state["shape"]), arrays)
        return cls(bert, Splitter(tokenizer, **state["splitter"]), state["config"])


def find_obstacle(config: Any, tokenizer: Any) -> str | None:
    """Return why our kernels cannot run a Hugging Face model, or None if they can."""
    if config.model_type not in FAMILY:
        return f"its type is {config.model_type}, and not one of {', '.join(FAMILY)}"
    activation = config.activation if config.model_type == "distilbert" else config.hidden_act
    if activation not in _GELUS:
        return f"its activation is {activation}, and not GELU"
    if getattr(config, "position_embedding_type", "absolute") != "absolute":
        return "its positions are relative"
    if getattr(config, "is_decoder", False):
        return "it is a decoder"
    return None if tokenizer.is_fast else "its tokenizer is not one of the library `tokenizers`"


def shape_of(config: Any) -> BertShape:
    """Describe a Hugging Face model in which `find_obstacle` finds none."""
    return BertShape(
        config.model_type,
        config.num_hidden_layers,
        config.num_attention_heads,
        first_position=config.pad_token_id + 1 if config.model_type in ROBERTA_TYPES else 0,
        epsilon=1e-12 if config.model_type == "distilbert" else float(config.layer_norm_eps),
    )
