import numpy as np

from spacy_mst.parser.learners._starts import Typesetter
from spacy_mst.text._words import (
    BLANK_LINE,
    GAP,
    LINE_BREAK,
    N_COLUMNS,
    NO_GAP,
    SPACE,
    describe_form,
)


def rows_of(text, first_gap=SPACE):
    described = np.array(list(map(describe_form, text.split())))
    rows = np.zeros((len(described), N_COLUMNS), np.uint32)
    rows[:, : described.shape[1]], rows[:, GAP], rows[0, GAP] = described, SPACE, first_gap
    return rows


def gaps_after_each(sentences, paragraph_starts):
    """Typeset a run of sentences many times over. Return the gaps that followed each of them."""
    typeset = Typesetter(np.random.default_rng(0))
    rows, starts, _ = typeset(sentences * 200, paragraph_starts * 200)
    gaps = rows[starts, GAP][1:]
    return [set(gaps[i :: len(sentences)].tolist()) for i in range(len(sentences))]


def test_no_sentence_follows_a_heading_on_its_line():
    sentences = [rows_of("Big News"), rows_of("It rained ."), rows_of('" It stopped . "')]
    assert gaps_after_each(sentences, [True, True, False]) == [
        {LINE_BREAK, BLANK_LINE},
        {SPACE, LINE_BREAK},
        {SPACE, LINE_BREAK, BLANK_LINE},
    ]


def test_sentences_that_a_treebank_always_glues_are_also_seen_with_a_space():
    [gaps] = gaps_after_each([rows_of("It rained all day .", NO_GAP)], [False])
    assert gaps == {NO_GAP, SPACE, LINE_BREAK}
