"""Speeding up a teacher in torch, whose time goes into its linear layers."""

import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np
import torch
from torch.nn.functional import linear
from torch.overrides import TorchFunctionMode

from spacy_mst._kernels._cpu import has_bfloat16
from spacy_mst.network._rounded import find_damping, multiply_rounded, round_matrix

Product = Callable[[torch.Tensor], torch.Tensor]
# Makes a layer's product from its weights, its bias and a sample of its inputs.
Preparation = Callable[[torch.Tensor, torch.Tensor | None, torch.Tensor], Product]

# A smaller layer takes little time, and may be the one that chooses the labels.
_MIN_WEIGHTS = 100_000
_TIMED_ROWS = 256
# The quickest for each shape of weights and number of threads.
_preparations: dict[tuple[torch.Size, int], Preparation] = {}
# By the id of a layer's weights, for as long as those live.
_products: dict[int, dict[Preparation, Product]] = {}


class QuickerLinearLayers(TorchFunctionMode):
    """A context in which each large linear layer on the CPU runs in whichever way is quickest.

    That is in our 8 bits, in bfloat16 or as it is. The layers themselves do not change.
    """

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is linear and not kwargs and _is_large_layer(*args):
            return _multiply(*args)
        return func(*args, **kwargs or {})


def _is_large_layer(inputs: torch.Tensor, weights: torch.Tensor, bias: Any = None) -> bool:
    is_layer = isinstance(weights, torch.nn.Parameter) and weights.dtype == torch.float32
    return is_layer and weights.is_cpu and weights.numel() >= _MIN_WEIGHTS and inputs.numel() > 0


def _multiply(inputs: torch.Tensor, weights: torch.Tensor, bias: Any = None) -> torch.Tensor:
    rows = inputs.detach().reshape(-1, inputs.shape[-1])
    kind = weights.shape, torch.get_num_threads()
    # A product must not refer to the weights' own object, or neither would ever leave memory.
    parts = weights.detach(), None if bias is None else bias.detach(), rows
    if kind not in _preparations:
        _preparations[kind] = _find_quickest(*parts)
    if id(weights) not in _products:
        _products[id(weights)] = {}
        weakref.finalize(weights, _products.pop, id(weights))
    prepare, products = _preparations[kind], _products[id(weights)]
    if prepare not in products:
        products[prepare] = prepare(*parts)
    return products[prepare](rows).reshape(*inputs.shape[:-1], -1)


def _find_quickest(weights: torch.Tensor, bias: Any, sample: torch.Tensor) -> Preparation:
    rows = sample[torch.arange(_TIMED_ROWS) % len(sample)]

    def seconds(prepare: Preparation) -> float:
        return min(repeat(partial(prepare(weights, bias, sample), rows), number=1, repeat=4))

    return min([_as_it_is, _in_8_bits, *[_in_bfloat16] * has_bfloat16()], key=seconds)


def _as_it_is(weights: torch.Tensor, bias: Any, _sample: torch.Tensor) -> Product:
    return lambda rows: linear(rows, weights, bias)


def _in_bfloat16(weights: torch.Tensor, bias: Any, _sample: torch.Tensor) -> Product:
    halves = weights.bfloat16(), None if bias is None else bias.bfloat16()
    return lambda rows: linear(rows.bfloat16(), *halves).float()


def _in_8_bits(weights: torch.Tensor, bias: Any, sample: torch.Tensor) -> Product:
    damping = find_damping(sample.float().numpy())
    multiply = partial(
        multiply_rounded,
        matrix=round_matrix((weights.numpy() / damping).T),
        bias=np.zeros(len(weights), np.float32) if bias is None else bias.numpy(),
        damping=damping,
    )

    def product(rows: torch.Tensor) -> torch.Tensor:
        inputs, threads = rows.float().numpy(), torch.get_num_threads()
        if threads == 1:
            return torch.from_numpy(multiply(inputs))
        with ThreadPoolExecutor(threads) as pool:
            parts = list(pool.map(multiply, np.array_split(inputs, threads)))
        return torch.from_numpy(np.concatenate(parts))

    return product
