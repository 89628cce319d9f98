import pytest
import spacy

from spacy_mst.train.treebanks._reader import create_corpus


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en")


@pytest.fixture
def read_examples(nlp, write):
    return lambda content, **settings: list(create_corpus(write(content), **settings)(nlp))
