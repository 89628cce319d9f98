"""Crediting the sources of a trained pipeline, in its meta and its file of licences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spacy.language import Language
from spacy.util import split_requirement

from spacy_mst import __version__

LICENSES_FILE = "LICENSES_SOURCES"


@dataclass
class Credit:
    """Who made a treebank or another source, and under which licence."""

    # An entry of `sources` in a pipeline's meta: name, author, license and url, as far as known.
    source: dict[str, str] = field(default_factory=dict)
    license_text: str = ""
    # The sources of a teacher, which are listed after it. Its own licence stands for theirs.
    inherited: list[dict[str, str]] = field(default_factory=list)


def add_credit(credits: Sequence[Credit], nlp: Language) -> dict[str, str]:
    """Credit the sources in a pipeline's meta, the main one first. Return the file of licences."""
    sources = [source for credit in credits for source in (credit.source, *credit.inherited)]
    licenses = (name for own in credits for name in own.source.get("license", "").split(" and "))
    nlp.meta.update(
        credit_meta({}, nlp.meta),
        license=" and ".join(dict.fromkeys(filter(None, licenses))),
        sources=[own for i, own in enumerate(sources) if "name" in own and own not in sources[:i]],
        name="mst",
        version="0.1.0",
    )
    texts = list(dict.fromkeys(credit.license_text for credit in credits if credit.license_text))
    # An earlier pipeline's file may hold a treebank's text already.
    texts = [text for text in texts if sum(text in other for other in texts) == 1]
    return {LICENSES_FILE: "\n\n".join(texts)} if texts else {}


def add_requirements(nlp: Language, requirements: Sequence[str]) -> None:
    """Add to a pipeline's meta the requirements that it lacks."""
    known = nlp.meta.get("requirements", [])
    nlp.meta["requirements"] = list(dict.fromkeys([*known, *requirements]))


def credit_meta(source: dict[str, str], meta: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of a pipeline's meta for its licence, sources and requirements."""
    others = [r for r in meta.get("requirements", []) if split_requirement(r)[0] != "spacy-mst"]
    return {
        # A trained pipeline derives from its treebank.
        "license": source.get("license", ""),
        "sources": [source] if "name" in source else [],
        # Later releases read every earlier format, so spaCy's upper bound is not wanted.
        "requirements": [f"spacy-mst>={__version__}", *others],
    }
