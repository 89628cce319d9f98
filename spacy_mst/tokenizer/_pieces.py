"""Sharing out the characters of a multiword token among its words. This imports no numba."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from os.path import commonprefix

MAX_TOKEN_WORDS = 16
_MAX_MULTIWORD_CHARS = 100


@lru_cache(maxsize=1 << 14)
def find_cuts(surface: str, forms: tuple[str, ...]) -> tuple[int, ...]:
    """Return where each word but the first begins, so that the pieces are most like the words.

    Every piece has a character. If the token is one short, as Portuguese "à" is, its last word
    begins at its end and so takes the space after it. There are no cuts if even that fails.
    """
    size = len(surface)
    if (
        len(forms) > min(size + 1, MAX_TOKEN_WORDS)
        or size > _MAX_MULTIWORD_CHARS
        or len(surface.split()) > 1
    ):
        return ()
    if len(forms) >= size:
        return tuple(range(1, len(forms)))
    if "".join(forms) == surface:
        return tuple(accumulate(map(len, forms[:-1])))
    # The least distance, and the cuts that give it, for the words so far to end at each place.
    best: dict[int, tuple[int, tuple[int, ...]]] = {0: (0, ())}
    for done, form in enumerate(forms, 1):
        last = size - len(forms) + done
        best = {
            end: min(
                (cost + _distance(surface[start:end].lower(), form.lower()), (*cuts, start))
                for start, (cost, cuts) in best.items()
                if start < end
            )
            for end in range(size if done == len(forms) else done, last + 1)
        }
    return best[size][1][1:]


def cut(surface: str, cuts: Sequence[int]) -> list[str]:
    """Cut a token's text into pieces at these offsets."""
    return [surface[start:end] for start, end in pairwise((0, *cuts, len(surface)))]


def _distance(piece: str, form: str) -> int:
    """Estimate an edit distance, from the prefix and the suffix that two strings share."""
    shared = len(commonprefix((piece, form))) + len(commonprefix((piece[::-1], form[::-1])))
    return max(len(piece), len(form)) - min(shared, len(piece), len(form))
