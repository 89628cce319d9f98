"""What our thinc layers share: checked parameters, first weights, and dropout."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model

from spacy_mst._arrays import Floats, Ints

Shapes = Mapping[str, tuple[int, ...]]
Backprop = Callable[..., Any]


class Sequences(NamedTuple):
    """The input or output of a layer: some sequences of words, concatenated."""

    data: Any  # a row for each word, or for each distinct word
    lengths: Ints
    rows: Ints | None = None  # each word's row, in the second case; not for training
    pretrained: Floats | None = None  # a vector for each row of `data`, for the embedding


def checked_params(layer: Model) -> dict[str, Any]:
    """Return a layer's parameters, after checking them against its `shapes` attribute.

    Kernels do not check their bounds, and spaCy's own components load whatever they find.
    """
    params = {}
    for name, shape in layer.attrs["shapes"](layer).items():
        param = params[name] = layer.get_param(name)
        if param.shape != shape or param.dtype != np.float32:
            raise ValueError(f"the weights {name!r} of {layer.name} have the wrong size or type")
    return params


def check_network(network: Model) -> None:
    """Raise a ValueError if loaded weights are partly missing, misshapen or not finite.

    Only our own layers are checked. A network with no weights yet passes.
    """
    layers = [layer for layer in network.walk() if "shapes" in layer.attrs]
    present = [layer.has_param(name) for layer in layers for name in layer.param_names]
    if any(present) and not all(present):
        raise ValueError("some of its network's weights are missing")
    for layer in layers if any(present) else ():
        for name, param in checked_params(layer).items():
            if not layer.ops.xp.isfinite(param).all():
                raise ValueError(f"the weights {name!r} of {layer.name} are not all numbers")


def first_deviation(n_in: int) -> float:
    """Return a standard deviation for new weights: about that of uniform ±1 / sqrt(n_in)."""
    return 0.6 * n_in**-0.5


def reset_params(layer: Model, **deviations: float) -> None:
    """Draw the named parameters from normal distributions, and set the others to zero."""
    for name, shape in layer.attrs["shapes"](layer).items():
        values = np.random.normal(0, deviations[name], shape) if name in deviations else 0
        layer.set_param(name, layer.ops.xp.asarray(np.full(shape, values, np.float32)))


def add_gradients(layer: Model, **gradients: Any) -> None:
    for name, gradient in gradients.items():
        layer.inc_grad(name, gradient)


def dropout_mask(shape: tuple[int, ...], rate: float) -> Floats:
    """Return a mask of zeros and `1 / (1 - rate)`.

    Like thinc's layers, this draws from numpy's global state, which `system.seed` sets.
    """
    return (np.random.random_sample(shape) >= rate) * np.float32(1 / (1 - rate))


def sequence_mask(lengths: Ints, width: int, rate: float) -> Floats:
    """Return a dropout mask that is the same through each sequence (Gal and Ghahramani, 2016)."""
    return dropout_mask((len(lengths), width), rate).repeat(lengths, axis=0)
