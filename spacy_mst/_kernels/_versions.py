"""The versions of numba whose internals are known to suit the kernels."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba

_OLDEST, _NEWEST = (0, 62), (0, 68)


class NumbaVersionError(ImportError):
    pass


def is_tested() -> bool:
    return _OLDEST <= tuple(map(int, numba.__version__.split(".")[:2])) <= _NEWEST


@contextmanager
def naming_versions() -> Iterator[None]:
    """Turn an error under an untested numba into one that names the tested versions.

    Another version may well work, so it is blamed only when something fails.
    """
    try:
        yield
    except Exception as error:
        if is_tested() or isinstance(error, NumbaVersionError):
            raise
        oldest, newest = (f"{major}.{minor}" for major, minor in (_OLDEST, _NEWEST))
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise NumbaVersionError(
            f"spacy-mst does not work with numba {numba.__version__} ({cause}). It works with "
            f'numba {oldest} to {newest}: upgrade spacy-mst, or pip install "numba=={newest}.*".'
        ) from error
