"""Giving spaCy's own components their best speed, so that a race against them is fair."""

from collections.abc import Sequence
from time import perf_counter
from typing import Any

from spacy.language import Language
from thinc.api import Model, NumpyOps

from spacy_mst.jobs._loading import OWN_FACTORIES


def use_quicker_products(nlp: Language, texts: Sequence[str]) -> bool:
    """Time BLIS and numpy on some texts, and keep the quicker. Return whether that is BLIS.

    spaCy's BLIS takes generic kernels on CPUs that it does not know, at about half the speed.
    """
    seconds = {}
    list(nlp.pipe(texts))  # The first pass meets new words.
    for use_blis in True, False:
        set_products(nlp, use_blis=use_blis)
        start = perf_counter()
        list(nlp.pipe(texts))
        seconds[use_blis] = perf_counter() - start
    is_blis_quicker = seconds[True] < seconds[False]
    set_products(nlp, use_blis=is_blis_quicker)
    return is_blis_quicker


def set_products(nlp: Language, *, use_blis: bool) -> None:
    """Make the components that are not ours multiply on the CPU with BLIS, or else with numpy."""
    ops: Any = NumpyOps(use_blis=use_blis)
    for name, component in nlp.pipeline:
        model = getattr(component, "model", None)
        if isinstance(model, Model) and nlp.get_pipe_meta(name).factory not in OWN_FACTORIES:
            for layer in model.walk():
                # Apple's ops and a GPU's are subclasses or others, and are quicker than both.
                if type(layer.ops) is NumpyOps:
                    layer.ops = ops
