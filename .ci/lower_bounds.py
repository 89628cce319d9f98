"""Print the installed package's lower bounds as exact pins."""

from importlib.metadata import requires

from packaging.requirements import Requirement

for requirement in map(Requirement, requires("spacy-mst")):
    if requirement.marker is None:
        (bound,) = (part.version for part in requirement.specifier if part.operator == ">=")
        print(f"{requirement.name}=={bound}")
