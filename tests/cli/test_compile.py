import subprocess
import sys

import pytest
from pipelines import SAMPLE

# It prints the kernels that parsing calls in a way that the command did not.
PROGRAM = """
import re, sys
from pathlib import Path
import spacy
from numba.core.dispatcher import Dispatcher
from spacy.cli import app
import spacy_mst.cli

def mst(*arguments):
    assert not app(["mst", *arguments], standalone_mode=False)

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("spacy_mst")]
    kernels = {v for module in modules for v in vars(module).values() if isinstance(v, Dispatcher)}
    return {(k.__name__, s) for k in kernels if k.stats.cache_path for s in k.signatures}

model, treebank, output, *overrides = sys.argv[1:]
mst("compile", model, *overrides)
before = loaded()
unlabelled = re.sub(r"\\tpunct\\t.*", "\\t_\\t_\\t_", Path(treebank).read_text("utf-8"))
Path(output).write_text(unlabelled, "utf-8")
mst("parse", model, output, "-o", output, "--keep-heads", *overrides)
mst("parse", model, treebank, "-o", output, *overrides)
nlp = spacy.load(model)
if "mst_tagger" in nlp.pipe_names:
    lines = Path(output).read_text("utf-8").splitlines()
    text = " ".join(line[9:] for line in lines if line.startswith("# text = "))
    Path(output).write_text(f"a\\n\\n{text}\\n\\n{text[:4000].replace('.', '')}", "utf-8")
    mst("parse", model, output, "-o", f"{output}.new", "--format", "text", *overrides)
    for sentence in list(nlp(text[:500]).sents) * (not overrides):
        nlp.get_pipe("mst_parser").k_best(sentence, 4)
print(len(before), *loaded() - before, file=sys.stderr)
"""


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        ("accurate_model", []),
        ("contracted_model", []),
        ("given_tags_model", ["--components.mst_parser.decoder=dual"]),
    ],
)
def test_after_it_no_input_needs_another_kernel(request, model, overrides, tmp_path):
    arguments = request.getfixturevalue(model), SAMPLE / "train.conllu", tmp_path / "out.conllu"
    command = [sys.executable, "-c", PROGRAM, *arguments, *overrides]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    count, *others = result.stderr.splitlines()[-1].split()
    assert others == []
    assert int(count) > 20


def test_it_fails_if_the_kernels_cannot_be_saved(mst, given_tags_model, monkeypatch):
    from spacy_mst._kernels._jit import _notice

    monkeypatch.setattr(_notice, "shown", True)
    monkeypatch.setattr(_notice, "can_cache", False)
    assert "NUMBA_CACHE_DIR" in mst("compile", given_tags_model, exit_code=1).stderr
