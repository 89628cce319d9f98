"""All that touches numba's or LLVM's internals."""

from spacy_mst._kernels._versions import naming_versions

with naming_versions():
    from spacy_mst._kernels import _jit, _lanes, _pointers  # noqa: F401
