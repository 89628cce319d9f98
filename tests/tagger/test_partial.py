import numpy as np
import pytest

from spacy_mst.linear._classes import train_classes
from spacy_mst.linear._weights import zero_weights
from spacy_mst.network._softmax import set_loss
from spacy_mst.tagger._lexicon import Lexicon, count_uses, mark_guesses
from spacy_mst.tagger._partial import FillRates, complete_tags
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.tagger._trainer import _group_by_known_columns
from spacy_mst.text._words import N_COLUMNS

DOG, DOGS, STOP = ("NOUN", "NN", "N=Sing"), ("NOUN", "NNS", "N=Plur"), ("PUNCT", ".", "")


def test_a_sentence_lacks_only_what_its_words_usually_have():
    sentences = [
        [DOG, DOGS, STOP],
        [STOP],
        [("NOUN", "NN", ""), STOP],
        [("NOUN", "", ""), ("", "", "")],
    ]
    tags = [tag for sentence in sentences for tag in sentence]
    starts = np.array([i == 0 for sentence in sentences for i in range(len(sentence))])
    lacking = FillRates.of_corpus([(tags, starts)]).find_lacking(tags, starts)
    assert lacking.tolist() == [*[[0, 0, 0]] * 4, *[[0, 0, 1]] * 2, [0, 1, 1], [0, 0, 0]]


def test_a_partial_tag_is_completed_by_its_other_parts_then_its_form_then_its_upos():
    partial = [("NOUN", "", "N=Plur"), *[("NOUN", "", "")] * 2, ("SYM", "", "")]
    lacking = np.array([*[[0, 0, 0]] * 2, [0, 1, 0], *[[0, 1, 1]] * 3], bool)
    forms = ["dogs", "dog", "dog", "dogs", "cats", "%"]
    completed = complete_tags([DOGS, DOG, *partial], lacking, forms, [1, 2, 1, 1, 1, 1])
    assert completed[2:] == [DOGS, DOGS, DOG, ("SYM", "", "")]


@pytest.mark.parametrize("kind", range(3))
def test_a_lacking_kind_moves_none_of_its_weights(kind):
    names = [
        "upos:NOUN",
        "upos:PUNCT",
        "xpos:NN",
        "xpos:NNS",
        "xpos:.",
        "feat:N=Sing",
        "feat:N=Plur",
    ]
    tagset, weights, first = Tagset([DOG, DOGS, STOP], names), zero_weights(14), 1024
    lacking = np.array([np.arange(3) == kind] * 3)
    [(gold, classes)] = _group_by_known_columns(tagset, np.int32([0, 1, 2]), lacking)
    train_classes(weights, np.full((3, 1), first, np.uint32), gold, classes, 1.0)
    moved = weights.values[first : first + len(names)] != 0
    assert set(tagset.kinds[moved]) == {0, 1, 2} - {kind}


def test_the_networks_loss_is_that_of_the_allowed_tags_together():
    probs, allowed = np.array([[0.2, 0.3, 0.5]] * 2), np.array([[1, 1, 0], [1, 1, 1]], bool)
    loss, gradient = set_loss(np.log(probs), allowed)
    assert loss == pytest.approx(-np.log(0.5))
    assert gradient == pytest.approx(np.array([[-0.2, -0.3, 0.5], [0, 0, 0]]))


def describe_form(uses):
    """Return the lexicon's features and open tags for a form, from (tag, lacking, count)."""
    tagset = Tagset([DOG, DOGS, STOP], ["upos:NOUN", "upos:PUNCT"])
    tags, lacking, counts = zip(*uses, strict=True)
    ids = mark_guesses(tagset.find_ids(tags), np.array(lacking, bool), tagset)
    rows = np.ones((len(ids), N_COLUMNS), np.uint32)
    lexicon = Lexicon(count_uses(rows[:, 0], rows[:, 0], ids, np.array(counts)), tagset)
    start, end = lexicon.describe(rows)[0]
    return rows[0].tolist(), {tagset.tags[tag] for tag in lexicon.choices[start:end]}


def test_the_lexicon_counts_an_xpos_unless_that_is_the_guess():
    whole, _ = describe_form([(DOG, [0, 0, 0], 3)])
    assert describe_form([(DOG, [0, 0, 1], 3)])[0] == whole
    assert describe_form([(DOG, [0, 1, 0], 3)])[0] != whole


def test_guessed_tags_widen_a_forms_choices_and_never_narrow_them():
    assert describe_form([(DOG, [0, 0, 0], 30), (STOP, [0, 1, 1], 1)])[1] == {DOG, STOP}
    assert describe_form([(DOG, [0, 0, 1], 30)])[1] == {DOG, DOGS, STOP}
