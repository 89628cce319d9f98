import os
import shutil
import subprocess
import sys

import numba
import pytest

from spacy_mst._kernels import _jit

# Two kernels, so that one's code can be stored under the other's key.
PROGRAM = """
import numpy as np
from spacy_mst.decode._parts import _index_arcs
from spacy_mst.linear._hildreth import merge
print(_index_arcs(np.int32([0, 0, 1, 3]), np.int32([0, 0, 1]), 1)[0])
print(merge(np.array([0, 3]), np.uint32([600, 601, 600]), np.float32([1, 2, 3]))[2])
"""


def start(cache, before=""):
    return subprocess.Popen(
        [sys.executable, "-c", before + PROGRAM],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    output, messages = process.communicate()
    assert output == "[1 2 2]\n[4. 2.]\n", messages
    return messages


def compiles(cache):
    return finish(start(cache)).count("compiling")


def flip_a_byte(data):
    place = data.index(b"\x7fELF") + 200 if b"\x7fELF" in data else len(data) // 2
    return data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that three processes filled at once."""
    cache = tmp_path_factory.mktemp("cache")
    assert "compiling" in "".join(map(finish, [start(cache) for _ in range(3)]))
    return cache


@pytest.fixture
def cache(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "cache")


def test_a_later_process_loads_the_kernels(cache):
    assert compiles(cache) == 0


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:40] + b"\xff" * 40),
        ("nbc", lambda data: data[:100]),
        ("nbc", flip_a_byte),
    ],
    ids=["empty index", "garbled index", "truncated code", "altered code"],
)
def test_a_damaged_cache_costs_one_compilation(cache, suffix, damage):
    for file in cache.rglob(f"*.{suffix}"):
        file.write_bytes(damage(file.read_bytes()))
    assert [compiles(cache), compiles(cache)] == [1, 0]


def test_code_that_a_race_stored_under_another_key_is_not_run(cache):
    first, *others = cache.rglob("*.nbc")
    for file in others:
        shutil.copy(first, file)
    assert compiles(cache) == 1


def test_a_cache_that_cannot_be_written_is_reported_once(cache):
    for file in list(cache.rglob("*.nbi")):
        file.unlink()
        file.mkdir()
    assert finish(start(cache)).count("cannot save its kernels") == 1


# Permissions do not stop root, so numba's own test of a folder is made to fail.
READ_ONLY = """
import tempfile
def refuse(dir, make=tempfile.TemporaryFile):
    if not dir.startswith({writable!r}):
        raise PermissionError(dir)
    return make(dir=dir)
tempfile.TemporaryFile = refuse
"""


@pytest.mark.parametrize("has_home", [False, True])
@pytest.mark.parametrize("place", ["beside the package", "NUMBA_CACHE_DIR"])
def test_a_read_only_cache_is_read(filled, tmp_path, monkeypatch, place, has_home):
    ignore = shutil.ignore_patterns("__pycache__")
    cache, home = filled, tmp_path / "home"
    if place == "beside the package":
        # The copy's files get new times, as in an image.
        options = {"ignore": ignore, "copy_function": shutil.copy}
        package = shutil.copytree(_jit._PACKAGE, tmp_path / "spacy_mst", **options)
        for folder in filled.iterdir():
            shutil.copytree(folder, package / folder.name.partition("_")[0] / "__pycache__")
        monkeypatch.chdir(tmp_path)
        cache = ""
    monkeypatch.setenv("XDG_CACHE_HOME", str(home))
    before = READ_ONLY.format(writable=(str(home),) * has_home)
    assert "compiling" not in finish(start(cache, before))


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.caching.IndexDataCacheFile",
        "del numba.core.dispatcher._DispatcherBase.add_overload",
    ],
    ids=["on import", "on compiling"],
)
@pytest.mark.parametrize("version", ["0.99.0", numba.__version__])
def test_a_failure_under_an_untested_numba_names_the_versions(tmp_path, change, version):
    process = start(tmp_path, f"import numba; numba.__version__ = {version!r}; {change}")
    last_line = process.communicate()[1].splitlines()[-1]
    assert process.returncode == 1
    assert ("works with numba 0.62 to 0.68" in last_line) == (version == "0.99.0")


def test_the_cache_key_follows_imports_into_other_folders(tmp_path, monkeypatch):
    package = shutil.copytree(_jit._PACKAGE, tmp_path / "spacy_mst")
    monkeypatch.setattr(_jit, "_PACKAGE", package)

    def keys():
        _jit._source_digest.cache_clear()
        modules = "spacy_mst.parser._arcs", "spacy_mst.decode.projective._chart"
        return list(map(_jit._source_digest, modules))

    before = keys()
    with (package / "text" / "_words.py").open("a") as file:
        file.write("# Changed.\n")
    after = keys()
    _jit._source_digest.cache_clear()
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, True]
