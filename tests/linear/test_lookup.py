import numpy as np
import pytest

from spacy_mst.linear._hash_arrays import find_spans, index_hashes


@pytest.mark.parametrize("size", [0, 1, 300])
def test_spans_are_those_of_a_binary_search(size):
    # Hashes at the edges of their buckets, and few enough to repeat.
    edges = np.array([0, 1, 2, 40_000, 65_535])[:, None] * 65_536 + [0, 1, 7, 65_535]
    wanted = edges.ravel().astype(np.uint32)
    keys = np.sort(np.random.default_rng(size).choice(wanted[3:], size))
    starts, ends = find_spans(*index_hashes(keys), wanted).T
    assert starts.tolist() == keys.searchsorted(wanted).tolist()
    assert ends.tolist() == keys.searchsorted(wanted, "right").tolist()
