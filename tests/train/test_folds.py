import numpy as np
import pytest

from spacy_mst.formats._sentence import DEPREL, HEAD, Sentence, new_row
from spacy_mst.train.cross_validate._folds import assign_folds


def treebank(*sizes, comment="# newdoc id = a"):
    """Return documents with these numbers of one-word sentences."""
    sentences = []
    for size in sizes:
        for number in range(size):
            row = new_row(1, f"w{len(sentences)}")
            row[HEAD], row[DEPREL] = "0", "root"
            sentences.append(Sentence("file", [row], [1], [comment] * (number == 0)))
    return sentences


@pytest.mark.parametrize("comment", ["# newdoc", "# newdoc id = a", "# newdoc_id = a"])
def test_documents_stay_whole_in_folds_of_like_size(comment):
    sizes = 2, 9, 3, 4, 5, 4
    folds, _ = assign_folds(treebank(*sizes, comment=comment), 3)
    assert np.bincount(folds).tolist() == [9, 10, 8]
    assert all(len(set(own)) == 1 for own in np.split(folds, np.cumsum(sizes)[:-1]))


@pytest.mark.parametrize("sizes", [(12,), (6, 6), (10, 1, 1)])
def test_too_few_or_uneven_documents_give_runs_of_sentences(sizes):
    assert assign_folds(treebank(*sizes), 3).numbers.tolist() == [0] * 4 + [1] * 4 + [2] * 4


def test_each_fold_gets_its_share_of_the_sentences_that_have_trees():
    sentences = treebank(12)
    for sentence in sentences[:2] + sentences[6:]:
        sentence.words[0][HEAD] = "_"
    assert assign_folds(sentences, 2).numbers.tolist() == [0] * 4 + [1] * 8


@pytest.mark.parametrize(("size", "n_folds"), [(4, 5), (3, 2), (2, 2)])
def test_too_few_sentences_are_refused(size, n_folds):
    with pytest.raises(ValueError, match=f"file: too few sentences .* only {size}"):
        assign_folds(treebank(size), n_folds)
