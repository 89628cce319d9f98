"""Functions of one number for kernels, in forms that can be vectorised."""

from spacy_mst._arrays import as_single
from spacy_mst._kernels._jit import inline

_SQUARINGS = 6
# Smaller results would become subnormal numbers, which some CPUs multiply very slowly.
_MIN_EXPONENT = -25.0


@inline
def tanh(value: float) -> float:
    """Approximate tanh within 1e-5, by Lambert's continued fraction."""
    x = min(max(value, as_single(-6.25)), as_single(6.25))
    s = x * x
    above = (((s + as_single(990)) * s + as_single(135135)) * s + as_single(4729725)) * s
    below = ((as_single(45) * s + as_single(13860)) * s + as_single(945945)) * s
    below = (below + as_single(16216200)) * s
    return x * (above + as_single(34459425)) / (below + as_single(34459425))


@inline
def gelu(value: float) -> float:
    """Approximate GELU within 5e-4, as Hendrycks and Gimpel (2016) do."""
    inner = value * (as_single(0.7978846) + as_single(0.03567741) * value * value)
    return as_single(0.5) * value * (as_single(1) + tanh(inner))


@inline
def exp(value: float) -> float:
    """Approximate exp within 2e-5 for a value below 1, by squaring the series of a small part."""
    x = max(value, as_single(_MIN_EXPONENT)) * as_single(1 / 2**_SQUARINGS)
    result = as_single(1) + x * (as_single(1) + x * (as_single(1 / 2) + x * as_single(1 / 6)))
    for _ in range(_SQUARINGS):
        result *= result
    return result
