import pytest
from spacy.cli import app
from typer.testing import CliRunner

import spacy_mst.cli  # noqa: F401 (adds the commands to `app`)


@pytest.fixture
def mst():
    """Run `spacy mst` in this process, and check how it exits."""

    def run(*arguments, stdin=None, exit_code=0):
        arguments = ["mst", *map(str, arguments)]
        result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return run


@pytest.fixture
def gold(request):
    return request.config.rootpath / "assets" / "sample" / "test.conllu"
