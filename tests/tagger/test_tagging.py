import numpy as np
import pytest

from spacy_mst._settings import table_size
from spacy_mst.linear._tables import BEAM_MARGIN, quantize
from spacy_mst.tagger._lexicon import Lexicon, count_uses
from spacy_mst.tagger._tagger import Choices, _choose
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.text._words import COLUMNS, FORM_HASH, N_COLUMNS, WORD

UPOS = {"ADJ": "ab", "NOUN": "cdef", "PRON": "g", "VERB": "ahi"}
TAGS = [(upos, xpos, "") for upos, xposes in UPOS.items() for xpos in xposes]
NAMES = [*(f"upos:{upos}" for upos in UPOS), *(f"xpos:{xpos}" for xpos in "abcdefghi")]


def test_the_lexicon_finds_words_whose_hashes_share_their_top_bits():
    known = np.array([0, 5, 6, 1 << 16, 2**32 - 1], np.uint32)
    rows = np.zeros((len(known), N_COLUMNS), np.uint32)
    rows[:, FORM_HASH] = rows[:, WORD] = known
    tagset, tags = Tagset(TAGS, NAMES), np.array([0, 2, 6, 7, 3])
    lexicon = Lexicon(count_uses(known, known, tags, np.full(5, 20)), tagset)
    unknown = np.zeros((3, N_COLUMNS), np.uint32)
    unknown[:, FORM_HASH] = unknown[:, WORD] = 4, 7, 2**32 - 2
    rows = np.vstack((rows, unknown))
    choices = [sorted(lexicon.choices[start:end]) for start, end in lexicon.describe(rows)]
    assert choices == [*tags[:, None].tolist(), *[list(range(len(TAGS)))] * 3]
    assert rows[:, COLUMNS["seen_pos"]].tolist() == [*tagset.pos[tags], 0, 0, 0]


@pytest.mark.parametrize("with_bonus", [False, True])
def test_the_best_tag_is_found_among_those_whose_upos_is_within_the_beam(with_bonus):
    random, tagset = np.random.default_rng(0), Tagset(TAGS, NAMES)
    table = quantize(random.normal(0, 0.5, table_size(14)).astype(np.float32))
    features = random.integers(0, 1 << 14, (300, 5), np.uint32)
    every_tag = Choices(np.int32([[0, len(TAGS)]] * 300), np.arange(len(TAGS), dtype=np.int32))
    sums = table.weights[features[:, :, None] + np.arange(len(NAMES))].sum(axis=1) * table.scale
    bonus = random.normal(size=(300 * with_bonus, len(NAMES))).astype(np.float32)
    sums += bonus if with_bonus else 0
    upos, xpos = (sums[:, tagset.columns[i::2]] for i in range(2))
    in_beam = upos >= upos.max(axis=1, keepdims=True) - BEAM_MARGIN
    assert 0.2 < in_beam.mean() < 0.8
    expected = np.where(in_beam, upos + xpos, -np.inf).argmax(axis=1)
    found = _choose(table, features, bonus.ravel(), every_tag, tagset)
    assert found.tags.tolist() == expected.tolist()
