from collections import Counter

import numpy as np
import pytest

from spacy_mst.linear._hash_arrays import count_rows


@pytest.mark.parametrize("n_chunks", [1, 2, 40])
def test_rows_are_counted_in_order_however_they_are_chunked(n_chunks):
    rows = np.random.randint(0, 5, (300, 3)).astype(np.uint32)
    found = count_rows([rows[:0], *np.array_split(rows, n_chunks)])
    pairs = zip(map(tuple, found.rows.tolist()), found.counts.tolist(), strict=True)
    assert list(pairs) == list(Counter(map(tuple, rows.tolist())).items())
