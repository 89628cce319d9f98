"""Letting a kernel call a user's scoring function."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from math import inf

from spacy_mst._arrays import Ints
from spacy_mst.decode._parts import MAX_SCORE

# From a head, a dependent, the head's inner dependents and the dependent's own.
FamilyScore = Callable[[int, int, tuple[int, ...], tuple[int, ...]], float]
Callback = Callable[[], float]

# Before a call, the kernel writes these in `family`: two nodes, and two lists with their ends.
HEAD_SLOT, DEP_SLOT, INNER_END, CHILDREN_END, LISTS = range(5)
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double)


@contextmanager
def calling_back(score: FamilyScore | None, family: Ints) -> Iterator[Callback]:
    """Yield a C function that calls `score` on the arguments in `family`.

    An exception cannot pass through a kernel. So it is raised when the block ends, and until then
    all scores are -inf. The function resumes a generator, so that even Ctrl-C arrives inside the
    `try`.
    """
    errors: list[BaseException] = []

    def answers() -> Iterator[float]:
        try:
            yield 0.0
            while score is not None:
                yield _ask(score, family.tolist())
        except BaseException as error:
            errors.append(error)

    started = answers()
    next(started)
    yield _C_FUNCTION(chain(started, repeat(-inf)).__next__)
    if errors:
        raise errors[0]


def _ask(score: FamilyScore, family: list[int]) -> float:
    head, dep, inner_end, children_end = family[:LISTS]
    arguments = head, dep, tuple(family[LISTS:inner_end]), tuple(family[inner_end:children_end])
    answer = score(*arguments)
    if not (hasattr(answer, "__float__") and float(answer) <= MAX_SCORE):
        raise ValueError(
            f"`score{arguments}` is {answer!r}. It must be a number up to {MAX_SCORE:g}, "
            "or -inf to forbid a part."
        )
    return float(answer)
