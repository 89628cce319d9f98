import errno
import gzip
import os
from pathlib import Path

import pytest

from spacy_mst._atomic import remove_partial_files, writing_folder
from spacy_mst._errors import InputError
from spacy_mst.formats._lines import STANDARD_STREAM
from spacy_mst.formats._output import write_text


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Disk full"), InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, tmp_path, failure, raised):
    def pieces():
        yield "new" * 100_000
        raise failure

    path = write("old")
    with pytest.raises(raised):
        write_text(path, pieces())
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("failing", ["folder", "new"])
def test_a_folder_survives_an_interrupt_while_it_is_replaced(tmp_path, monkeypatch, failing):
    (tmp_path / "folder" / "old").mkdir(parents=True)
    rename = Path.rename

    def interrupted(source, target):
        if source.name == "folder":
            rename(source, target)
        if source.name == failing:
            raise KeyboardInterrupt
        if source.name == "old":
            rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), writing_folder(tmp_path / "folder") as new:
        new.mkdir()
    assert sorted(tmp_path.rglob("*")) == [tmp_path / "folder", tmp_path / "folder" / "old"]


def test_a_fault_in_making_the_text_is_not_blamed_on_the_output():
    def pieces():
        raise OSError(errno.EACCES, "Permission denied", "kernels.nbi")
        yield

    with pytest.raises(InputError, match=r"^\S+ 13\] Permission denied: 'kernels.nbi'"):
        write_text(STANDARD_STREAM, pieces())


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_is_followed_and_the_mode_is_kept(write, tmp_path):
    path, link = write("old"), tmp_path / "link"
    path.chmod(0o600)
    link.symlink_to(path)
    write_text(link, ["new"])
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_gz_is_compressed_into_a_new_folder(tmp_path):
    path = tmp_path / "new" / "out.conllu.gz"
    write_text(path, ["é", "\n"])
    assert gzip.decompress(path.read_bytes()) == "é\n".encode()


def test_a_folder_is_no_output_file(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        write_text(tmp_path, ["text"])


def test_only_the_partial_files_of_that_output_are_removed(write, tmp_path):
    write("", ".a[1].conllu.0a1b2c3d.partial")
    other = write("", ".a1.conllu.0a1b2c3d.partial")
    remove_partial_files({tmp_path / "a[1].conllu"})
    assert list(tmp_path.iterdir()) == [other]
