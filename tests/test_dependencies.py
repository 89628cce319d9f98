import re
import sys
from importlib.metadata import requires

from packaging.requirements import Requirement
from pipelines import ROOT

ENCODERS = ROOT / "spacy_mst" / "pipeline" / "encoders"
NEED_AN_EXTRA = {ENCODERS / "_hugging_face.py", ENCODERS / "_torch_adam.py"}
NEED_AN_EXTRA |= {ROOT / "spacy_mst" / "train" / "distill" / "_linear_layers.py"}


def test_all_that_the_package_imports_is_declared_with_a_lower_bound():
    paths = set(ROOT.glob("spacy_mst/**/*.py")) - NEED_AN_EXTRA
    sources = (path.read_text(encoding="utf-8") for path in paths)
    pattern = re.compile(r"^(?:import|from(?= \S+ import)) (\w+)", re.MULTILINE)
    imported = {name for source in sources for name in pattern.findall(source)}
    bounded = {
        requirement.name
        for requirement in map(Requirement, requires("spacy-mst"))
        if requirement.marker is None and ">=" in str(requirement.specifier)
    }
    assert imported - sys.stdlib_module_names - {"spacy_mst"} == bounded
