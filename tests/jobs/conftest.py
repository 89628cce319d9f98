import pytest
import spacy


@pytest.fixture(scope="session")
def nlp(full_model):
    return spacy.load(full_model)


@pytest.fixture(scope="session")
def sample(request):
    return request.config.rootpath / "assets" / "sample"
