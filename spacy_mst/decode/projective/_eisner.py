"""The best projective tree, exactly, for every order."""

from spacy_mst._arrays import Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, no_trees
from spacy_mst.decode.projective._chart import Chart, fill_chart, make_chart, place_chart
from spacy_mst.decode.projective._derivation import Derivation, derive, make_derivation


def best_projective(parts: Parts, single_root: bool) -> Ints:
    """Return `chosen`, which is all -1 in a sentence that has no projective tree."""
    chosen, chart = no_trees(parts), make_chart(parts)
    decode_with_chart(parts, single_root, chart, make_derivation(chart.end), chosen)
    return chosen


@kernel
def decode_with_chart(
    batch: Parts, single_root: bool, space: Chart, derivation: Derivation, chosen: Ints
) -> None:
    """Fill in `chosen`. The chart and the derivation are left as the last sentence had them."""
    parts = bare(batch)
    for sentence in range(len(batch.bounds) - 1):
        chart = place_chart(parts, bare(space), parts.bounds[sentence], parts.bounds[sentence + 1])
        if fill_chart(parts, chart, single_root):
            derive(parts, chart, single_root, bare(derivation), 0, bare(chosen))
