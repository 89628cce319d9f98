import pytest


@pytest.fixture(scope="session")
def nlp(full):
    return full


@pytest.fixture(scope="session")
def sample(request):
    return request.config.rootpath / "assets" / "sample"
