"""A thinc layer among a component's stored arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import srsly
from thinc.api import Model, Shim
from thinc.util import convert_recursive, is_xp_array

from spacy_mst._arrays import Array
from spacy_mst.network._layers import check_network


def store_layer(name: str, layer: Model) -> dict[str, Array]:
    """Serialize a layer to arrays of bytes. thinc writes MessagePack, which holds no code.

    Each shim gets an array of its own, since reading MessagePack would copy a transformer.
    """
    message = layer.to_dict()
    shims = [data for of_node in message["shims"] for data in of_node]
    message["shims"] = [[] for _ in message["shims"]]
    message = convert_recursive(is_xp_array, partial(layer.ops.to_numpy, byte_order="<"), message)
    parts = dict(zip(_name_shims(name, layer), shims, strict=True))
    parts[name] = srsly.msgpack_dumps(message)
    return {part: np.frombuffer(data, np.uint8) for part, data in parts.items()}


def take_layer(name: str, layer: Model, arrays: dict[str, Array]) -> Callable[[], None]:
    """Take a layer's arrays from among a component's, and try them on a copy of the layer.

    Return a function that loads them. Before format 4, the shims were inside the layer's array.
    """
    data: Any = arrays.pop(name).data  # MessagePack reads any buffer.
    shims = _name_shims(name, layer)
    stored: dict[str, Any] = {part: arrays.pop(part).data for part in shims if part in arrays}
    try:
        trial = layer.copy().from_bytes(data)
    except ValueError as error:
        raise ValueError(f"its network is not the one in its config ({error})") from None
    check_network(trial)

    def load() -> None:
        for part, own in stored.items():  # First, since only they can still be refused.
            shims[part].from_bytes(own)
        layer.from_bytes(data)

    return load


def _name_shims(name: str, layer: Model) -> dict[str, Shim]:
    shims = (shim for node in layer.walk() for shim in node.shims)
    return {f"{name}.shim{number}": shim for number, shim in enumerate(shims)}
