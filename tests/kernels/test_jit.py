import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from spacy_mst._kernels import _jit
from spacy_mst.decode._parts import most_nodes

# A plain kernel and a linkable one.
PROGRAM = """
import numpy as np
from spacy_mst.decode._parts import _index_arcs
from spacy_mst.features._hildreth import merge
print(_index_arcs(np.int32([0, 0, 1, 3]), np.int32([0, 0, 1]), 1)[0])
print(merge(np.array([0, 3]), np.uint32([600, 601, 600]), np.float32([1, 2, 3]))[2])
"""


def test_a_later_process_loads_the_kernels_and_a_damaged_cache_is_rebuilt(tmp_path):
    def compiles():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        result = subprocess.run(
            [sys.executable, "-c", PROGRAM], env=env, capture_output=True, text=True, check=True
        )
        assert result.stdout == "[1 2 2]\n[4. 2.]\n"
        return result.stderr.count("compiling")

    assert [compiles(), compiles()] == [1, 0]
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert compiles() == 1


def test_a_kernel_without_its_bitcode_cannot_be_linked_into_another():
    with pytest.raises(Exception, match="linkable_kernel"):
        numba.njit(lambda bounds: most_nodes(bounds))(np.int32([0, 2]))


def test_the_cache_key_follows_imports_into_other_folders(tmp_path, monkeypatch):
    package = shutil.copytree(_jit._PACKAGE, tmp_path / "spacy_mst")
    monkeypatch.setattr(_jit, "_PACKAGE", package)

    def keys():
        _jit._source_digest.cache_clear()
        modules = "spacy_mst.parser._arcs", "spacy_mst.decode.projective._chart"
        return list(map(_jit._source_digest, modules))

    before = keys()
    with (package / "features" / "_words.py").open("a") as file:
        file.write("# Changed.\n")
    after = keys()
    _jit._source_digest.cache_clear()
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, True]
