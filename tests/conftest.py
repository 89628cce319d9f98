import os

import pytest
import spacy
from filelock import FileLock
from pipelines import SAMPLE, SMALL_NETWORK, train
from spacy.util import fix_random_seed
from teachers import save_stock_teacher
from toy_treebanks import contracted
from ud_server import serve

from spacy_mst.train.treebanks._reader import create_corpus


@pytest.fixture(autouse=True)
def seeded():
    """Training draws from numpy's global generator, which earlier tests leave in any state."""
    fix_random_seed(0)


@pytest.fixture
def ud(tmp_path, monkeypatch):
    """The server that UD names are downloaded from, into an empty cache."""
    with serve() as server:
        monkeypatch.setenv("SPACY_MST_UD_URL", server.url)
        monkeypatch.setenv("SPACY_MST_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One folder for all of a run's xdist workers."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session")
def trained(shared_folder):
    """Train a config once for each name, and return the pipeline's path."""

    def get(name, config, overrides=None, **settings):
        folder = shared_folder / f"trained-{name}"
        with FileLock(folder.with_suffix(".lock")):
            if not folder.exists():
                parser = {f"components.mst_parser.{key}": value for key, value in settings.items()}
                train(config, folder.with_suffix(".part"), parser | (overrides or {}))
                folder.with_suffix(".part").rename(folder)
        return folder / "model-last"

    return get


@pytest.fixture(scope="session")
def default_model(trained):
    return trained("default", "default")


@pytest.fixture(scope="session")
def given_tags_model(trained):
    return trained("given_tags", "given_tags")


@pytest.fixture(scope="session")
def full_model(trained):
    return trained("full", "default", multiple_parents=True, confidence=True)


@pytest.fixture(scope="session")
def accurate_model(trained):
    return trained("accurate", "accurate", SMALL_NETWORK, multiple_parents=True, confidence=True)


@pytest.fixture(scope="session")
def contracted_model(trained, tmp_path_factory):
    """`default.cfg` on a made-up language with every kind of multiword token."""
    folder = tmp_path_factory.mktemp("contracted")
    overrides = {"nlp.lang": "xx"}
    for seed, (split, size) in enumerate({"train": 300, "dev": 30}.items()):
        (folder / split).write_text(contracted(size, seed), encoding="utf-8")
        overrides[f"paths.{split}"] = str(folder / split)
    return trained("contracted", "default", overrides)


@pytest.fixture(scope="session")
def stock_teacher(shared_folder):
    folder = shared_folder / "stock-teacher"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            save_stock_teacher(folder.with_suffix(".part"))
            folder.with_suffix(".part").rename(folder)
    return folder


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


@pytest.fixture(scope="session")
def sample(request):
    return request.config.rootpath / "assets" / "sample"
