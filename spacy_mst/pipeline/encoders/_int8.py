"""A transformer in 8 bits with its tokenizer, which loads and parses without torch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spacy_mst._arrays import Array, Floats, aligned_copy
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
    tokenizer_file: Array  # the bytes of the splitter's tokenizer.json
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
        return _storage.dump(state, {"tokenizer": self.tokenizer_file, **self.bert.arrays})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Int8Transformer":
        """Load what `to_bytes` gave. The weights in 8 bits stay where they are in `data`."""
        state, views = _storage.load(data, copies=False)
        file = views.pop("tokenizer")
        splitter = Splitter(_load_tokenizer(file), **state["splitter"])
        arrays = {
            name: view if view.dtype == np.int8 else aligned_copy(view, view.dtype)
            for name, view in views.items()
        }
        return cls(Bert(BertShape(**state["shape"]), arrays), splitter, file, state["config"])


def _load_tokenizer(file: Array) -> Any:
    try:
        from tokenizers import Tokenizer
    except ImportError:
        raise ValueError(f"it needs pip install '{TOKENIZERS_REQUIREMENT}'") from None
    tokenizer: Any = Tokenizer.from_str(file.tobytes().decode())
    # Version 1 must compile it. That is what pip installs, unless transformers asks for an older.
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer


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
