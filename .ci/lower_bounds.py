"""Print lower bounds as exact pins: of the named packages, or else of all that we always need."""

import sys
from importlib.metadata import requires

from packaging.requirements import Requirement

names = sys.argv[1:]
for requirement in map(Requirement, requires("spacy-mst")):
    if requirement.name in names if names else requirement.marker is None:
        (bound,) = (part.version for part in requirement.specifier if part.operator == ">=")
        print(f"{requirement.name}=={bound}")
