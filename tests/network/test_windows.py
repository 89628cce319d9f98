"""Cutting words into a transformer's windows, and putting their vectors together again."""

import numpy as np
import pytest
from toy_transformer import AFTER, BEFORE, some_pieces, toy_transformer

from spacy_mst.network._passes import group_by_length, pack
from spacy_mst.network._transformer import cut_windows, encode_pieces


def random_case(room):
    n_words = np.random.randint(1, 300)
    pieces = some_pieces(np.random.randint(1, np.random.randint(1, room // 2 + 1) + 1, n_words))
    starts, likely = np.random.random_sample((2, n_words)) < np.random.choice(
        [0, 0.02, 0.3], (2, 1)
    )
    starts[0] = True
    return pieces, starts, list(cut_windows(pieces.bounds, starts, likely, room, room // 8))


@pytest.mark.parametrize("room", [2, 3, 8, 17, 160])
def test_each_word_is_in_one_window_that_fits_and_crosses_no_start(room):
    for _ in range(60):
        pieces, starts, windows = random_case(room)
        assert [word for window in windows for word in window.own] == list(range(len(starts)))
        for read, own in windows:
            assert read.start <= own.start < own.stop <= read.stop
            assert pieces.bounds[read.stop] - pieces.bounds[read.start] <= room
            assert not starts[read.start + 1 : read.stop].any()


def test_a_run_that_fits_is_read_whole():
    starts = np.arange(64) % 32 == 0
    windows = cut_windows(np.arange(65), starts, np.ones(64, bool), 32, 4)
    assert list(windows) == [(range(32),) * 2, (range(32, 64),) * 2]


def test_windows_end_with_likely_sentences_and_have_context():
    places = np.arange(60)
    windows = cut_windows(np.arange(61), places == 0, places % 11 == 0, 32, 4)
    assert list(windows) == [
        (range(26), range(22)),
        (range(18, 48), range(22, 44)),
        (range(40, 60), range(44, 60)),
    ]


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("room", [8, 160])
def test_a_word_gets_the_mean_of_its_own_pieces(room, is_packed):
    layers = toy_transformer(6, context=0)
    transformer, projection, _ = layers
    for _ in range(10):
        pieces, _, windows = random_case(room)
        each = np.split(transformer.get_param("table")[pieces.ids], pieces.bounds[1:-1])
        expected = projection.predict(np.array([own.mean(axis=0) for own in each]))
        sizes = [pieces.count(window.read) for window in windows]
        passes = [pack(sizes, 2 * room)] if is_packed else group_by_length(sizes)
        vectors, _ = encode_pieces(layers, pieces, windows, passes, False)
        np.testing.assert_allclose(vectors, expected, atol=1e-5)


def test_packed_rows_hold_each_window_once_and_are_nearly_full():
    pieces = places = 0
    for _ in range(200):
        sizes = np.random.randint(3, 163, np.random.randint(1, 15)).tolist()
        rows = pack(sizes, 258)
        assert sorted(window for row in rows for window in row) == list(range(len(sizes)))
        lengths = [sum(sizes[window] for window in row) for row in rows]
        assert 0 < min(lengths) <= max(lengths) <= 258
        pieces, places = pieces + sum(lengths), places + max(lengths) * len(rows)
    assert pieces > 0.9 * places


def test_sequences_are_framed_and_little_padded_and_their_batches_are_bounded():
    layers, lengths = toy_transformer(6), [150, *[3] * 2000, 40, 41]
    starts = np.isin(np.arange(sum(lengths)), np.cumsum([0, *lengths]))
    pieces = some_pieces([1] * len(starts))
    windows = list(cut_windows(pieces.bounds, starts, starts, 160, 20))
    encode_pieces(layers, pieces, windows, group_by_length(lengths), False)
    seen = layers[0].attrs["seen"]
    rows = [ids[mask] for batch in seen for ids, mask in zip(batch.ids, batch.mask, strict=True)]
    assert sorted((len(row) - 2, row[0], row[-1]) for row in rows) == [
        (length, BEFORE, AFTER) for length in sorted(lengths)
    ]
    assert sum((~batch.mask).sum() for batch in seen) == 1
    assert max(batch.ids.size for batch in seen) < 4000
