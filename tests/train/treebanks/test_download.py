import socket

import pytest
from ud_server import archive, sample_files

from spacy_mst._errors import InputError
from spacy_mst.train.treebanks import _download
from spacy_mst.train.treebanks._treebank import find_treebank


def test_a_name_is_downloaded_once_with_its_credit(ud, tmp_path):
    drafts = {"not-to-release/en_sample-ud-train.conllu": "draft", "../../escaped.conllu": "x"}
    ud.publish(archive(sample_files() | drafts), "2.10")
    treebank = find_treebank("English-Sample", "2.10")
    assert find_treebank("UD_English-Sample", "r2.10") == treebank
    assert len(ud.requests) == 1
    written = {file.name: file.read_text("utf-8") for file in tmp_path.rglob("*") if file.is_file()}
    assert written == sample_files()
    assert (treebank.lang, treebank.credit.license_text) == ("en", "The terms.")
    assert treebank.credit.source == {
        "name": "UD English-Sample r2.10",
        "author": "Language Model, Script",
        "license": "CC BY-SA 4.0",
        "url": "https://github.com/UniversalDependencies/UD_English-Sample",
    }


@pytest.mark.parametrize(
    ("source", "release", "message"),
    [
        ("English-Absent", None, "neither a file or folder here nor a treebank of UD 2.18"),
        ("English-Sample", "1.0", "nor a treebank of UD 1.0"),
        ("English-Sample", "../2.18", "no release"),
        ("typo.conllu", None, "no such file"),
        (".", "2.18", "--release is for a UD name"),
    ],
)
def test_a_wrong_source_is_explained(ud, source, release, message):
    ud.publish(archive(sample_files()))
    with pytest.raises(InputError, match=message):
        find_treebank(source, release)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("short", "broke off"),
        ("short, of no stated length", "damaged"),
        ("checksum", "damaged"),
        ("a web page", "damaged"),
        ("stalled", "timed out"),
    ],
)
def test_a_failed_download_leaves_nothing(ud, tmp_path, monkeypatch, fault, message):
    whole = archive(sample_files())
    bodies = {"checksum": whole[:-8] + bytes(4) + whole[-4:], "a web page": b"<html>"}
    ud.publish(bodies.get(fault, whole[: len(whole) // 2]))
    ud.promised = len(whole) if fault == "short" else None
    if fault == "stalled":
        monkeypatch.setattr(_download, "_TIMEOUT_SECONDS", 0.1)
        ud.may_close.clear()
    with pytest.raises(InputError, match=message):
        find_treebank("English-Sample")
    assert list((tmp_path / "cache").iterdir()) == []


@pytest.mark.usefixtures("ud")
def test_no_connection_is_explained(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SPACY_MST_UD_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match=r"cannot download .* Check the connection"):
            find_treebank("English-Sample")
