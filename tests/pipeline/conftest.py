import pytest
import spacy
from pipelines import SAMPLE

from spacy_mst.corpus._reader import create_corpus


@pytest.fixture(scope="session")
def nlp(default_model):
    return spacy.load(default_model)


@pytest.fixture(scope="session")
def full(full_model):
    return spacy.load(full_model)


@pytest.fixture(scope="session")
def texts():
    lines = (SAMPLE / "train.conllu").read_text(encoding="utf-8").splitlines()
    return [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]


@pytest.fixture
def examples():
    def read(nlp, name="train", **settings):
        return list(create_corpus(SAMPLE / f"{name}.conllu", **settings)(nlp))

    return read
