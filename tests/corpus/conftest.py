import pytest
import spacy

from spacy_mst.corpus.treebanks._reader import create_corpus


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en")


@pytest.fixture
def write(tmp_path):
    """Write a file. In text, " | " stands for a tab."""

    def write(content, name="input.conllu"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, str):
            content = content.replace(" | ", "\t").encode()
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def read_examples(nlp, write):
    return lambda content, **settings: list(create_corpus(write(content), **settings)(nlp))
