import pytest
import spacy


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en")
