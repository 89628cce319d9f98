"""Saving a trained pipeline without the words of its training text.

spaCy's string store has every word that a pipeline has ever met, and is saved whole.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.strings import StringStore
from spacy.util import registry


@registry.callbacks("spacy_mst.needed_strings.v1")
def make_saving_callback() -> Callable[[Language], Language]:
    """Return a callback for `training.before_to_disk`, which saves only the needed strings."""
    return _with_own_saving


def _with_own_saving(nlp: Language) -> Language:
    """Return a stand-in for the pipeline. Its own strings must stay, since training goes on."""
    stand_in: Any = copy(nlp)
    stand_in.to_disk = partial(save_with_needed_strings, nlp)
    return stand_in


def save_with_needed_strings(nlp: Language, folder: str | Path) -> None:
    """Do as `nlp.to_disk`, but store only the strings that the pipeline needs to run."""
    type(nlp).to_disk(nlp, folder, exclude=["strings"])
    StringStore(list(_needed_strings(nlp))).to_disk(Path(folder, "vocab", "strings.json"))


def _needed_strings(nlp: Language) -> Iterator[str]:
    """Yield the components' labels, and the words that have vectors.

    Components add any other string as they are loaded, or as they use it.
    """
    for _, component in nlp.components:
        yield from (label for label in getattr(component, "labels", ()) if isinstance(label, str))
    strings: Any = nlp.vocab.strings
    keys = getattr(nlp.vocab.vectors, "key2row", ())
    yield from (strings[key] for key in keys if key in strings)
