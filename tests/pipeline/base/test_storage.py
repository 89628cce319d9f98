import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import spacy
from pipelines import ROOT, analysis

from spacy_mst.pipeline import _storage

TEXT = "Mary wants to sing. The cat sat on the mat."


def test_bytes_disk_and_pickle_keep_a_pipeline_whole(full, tmp_path):
    expected = analysis(full(TEXT))
    full.to_disk(tmp_path)
    from_bytes = spacy.util.load_model_from_config(full.config).from_bytes(full.to_bytes())
    for copy in (spacy.load(tmp_path), from_bytes, pickle.loads(pickle.dumps(full))):
        assert analysis(copy(TEXT)) == expected
        assert copy.tokenizer.to_bytes() == full.tokenizer.to_bytes()
        for name, pipe in copy.pipeline:
            assert pipe.to_bytes() == full.get_pipe(name).to_bytes()


def test_a_model_keeps_the_templates_that_it_was_trained_with(default_model, nlp):
    changed = {f"components.{name}.model.features": "fast" for name in ("mst_tagger", "mst_parser")}
    assert analysis(spacy.load(default_model, config=changed)(TEXT)) == analysis(nlp(TEXT))


def test_other_parts_than_the_trained_ones_are_refused(default_model):
    with pytest.raises(ValueError, match="trained with parts"):
        spacy.load(default_model, config={"components.mst_parser.parts": ["arc"]})


@pytest.mark.parametrize(
    "name", ["mst_parser/model", "mst_tagger/model", "mst_lemmatizer/model", "tokenizer"]
)
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "altered"),
        (lambda data: b"", "does not begin as"),
        (lambda data: data[:8] + b"\x05" + data[9:], "format 5.*Upgrade spacy-mst"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(default_model, tmp_path, name, damage, message):
    file = shutil.copytree(default_model, tmp_path / "copy") / name
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(ValueError, match=f"{name.replace('/', '.')} .*{message}"):
        spacy.load(tmp_path / "copy")


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("mst_parser", "spelling", {"a": "b"}),
        ("mst_parser", "bits", 20),
        ("mst_parser", "bits", "17"),
        ("mst_parser", "tree", np.zeros(10, np.int16)),
        ("mst_parser", "scales", {}),
        (
            "mst_parser",
            "scales",
            dict.fromkeys(["tree", "label", "extra_arc", "pruner", "sentence", "vine"], "nan"),
        ),
        ("mst_parser", "labels", []),
        ("mst_parser", "labels", ["ROOT", "dep", *map(str, range(600))]),
        ("mst_parser", "extra_labels", 3),
        ("mst_parser", "calibration", ["0x1p0"]),
        ("mst_parser", "templates", {"arc": ["head.pos"]}),
        ("mst_parser", "tags", ["colour"]),
        ("mst_tagger", "lexicon", np.full((3, 4), 10**6, np.uint32)),
        ("mst_tagger", "lexicon", np.full((3, 4), -1, np.int16)),
        ("mst_tagger", "lexicon", np.zeros(7, np.uint32)),
        ("mst_tagger", "columns", []),
        ("mst_tagger", "columns", [f"upos:{i}" for i in range(600)]),
        ("mst_tagger", "tags", [["NOUN", "NN", ""]]),
        ("mst_tagger", "templates", {"tag": [], "retag": []}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_inconsistent_contents_never_reach_a_kernel(full, name, key, value):
    pipe, expected = full.get_pipe(name), analysis(full(TEXT))
    state, arrays = _storage.load(pipe.to_bytes())
    (arrays if key in arrays else state)[key] = value
    with pytest.raises(ValueError, match=f"The data of '{name}' cannot be loaded"):
        pipe.from_bytes(_storage.dump(state, arrays))
    assert analysis(full(TEXT)) == expected


def run_python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_spacy_alone_does_not_import_numba():
    code = "import spacy, sys; nlp = spacy.blank('en'); import spacy_mst.cli; "
    result = run_python(code + "print(nlp.has_factory('mst_parser'), 'numba' in sys.modules)")
    assert result.stdout.split() == ["True", "False"]


def test_it_runs_where_no_cache_folder_can_be_written(tmp_path):
    """A file stands where each folder would go, since permissions do not stop root."""
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "spacy_mst", tmp_path / "spacy_mst", ignore=ignore)
    for init in package.rglob("__init__.py"):
        init.with_name("__pycache__").touch()
    blocked = str(package / "__pycache__" / "below")
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    code = "from spacy_mst import decode; print(decode.chu_liu_edmonds([[0, 1], [0, 0]]))"
    result = run_python(code, cwd=tmp_path, env=os.environ | homes)
    assert result.stdout.split() == ["[-1", "0]"]
    assert result.stderr.count("compiling") == result.stderr.count("set NUMBA_CACHE_DIR") == 1
