import pytest


@pytest.fixture(scope="session")
def nlp(full):
    return full
