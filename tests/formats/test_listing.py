import os

import pytest

from spacy_mst.formats._listing import list_files
from spacy_mst.train.treebanks._reader import create_corpus

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links")


@pytest.fixture
def folder(write, tmp_path):
    for name in ("in/b.conllu", "in/real/c.conllu", "other/d.conllu", "beside.conllu"):
        write(f"1 | {name} | _ | _ | _ | _ | 0 | root | _ | _\n", name)
    links = {
        "in/a_twin": "in/real",
        "in/a_twin.conllu": "in/b.conllu",
        "in/linked": "other",
        "in/linked_again": "other",
        "in/real/loop": "in",
        "in/up": ".",
        "other/back": "in",
        "in/broken": "absent",
        "in/itself": "in/itself",
    }
    for name, target in links.items():
        (tmp_path / name).symlink_to(tmp_path / target)
    return tmp_path / "in"


def test_links_are_followed_and_each_file_comes_once_by_its_own_name(folder, caplog):
    names = [file.relative_to(folder).as_posix() for file in list_files(folder)]
    assert names == ["b.conllu", "linked/d.conllu", "real/c.conllu"]
    assert "broken is skipped" in caplog.text


def test_training_reads_linked_folders(nlp, folder):
    words = [token.text for example in create_corpus(folder)(nlp) for token in example.reference]
    assert words == ["in/b.conllu", "other/d.conllu", "in/real/c.conllu"]
