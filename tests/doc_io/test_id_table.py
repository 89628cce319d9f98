import numpy as np

from spacy_mst.doc_io._id_table import find_ids, keep_ids, make_id_table


def test_an_overfull_table_forgets_its_oldest_keys_and_confuses_none():
    keys, ids = np.random.default_rng(0).integers(1, 2**64, (2, 500_000), np.uint64)
    table = make_id_table()
    assert not find_ids(table, keys).any()
    keep_ids(table, keys, ids)
    found = find_ids(table, keys)
    assert ((found == ids) | (found == 0)).all()
    assert found[-1000:].all()
    assert found[:1000].astype(bool).mean() < 0.01
