"""Downloading a release of a UD treebank into a cache."""

import gzip
import os
import re
import shutil
import tarfile
import zlib
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from tqdm import tqdm

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._output import write_bytes

DEFAULT_RELEASE = "2.18"
UD_URL = "https://github.com/UniversalDependencies"
UD_NAME = re.compile(r"(?:UD_)?([A-Z][A-Za-z_]*-[A-Za-z0-9]+)")

_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 1 << 16
_RELEASE = re.compile(r"[rv]?([0-9]+\.[0-9]+)")
# Subfolders hold sources and drafts, with the same sentences again.
_WANTED_MEMBER = re.compile(r"[^/]+/([\w.-]+\.conllu|README\.md|README\.txt|LICENSE\.txt)")


class DownloadError(InputError):
    def __init__(self, url: str, cause: object, status: int | None = None) -> None:
        super().__init__(f"cannot download {url} ({cause}).")
        self.status = status


def fetch_treebank(name: str, release: str) -> Path:
    """Return a treebank's folder in the cache, after downloading it whole if it is not there."""
    if not (match := _RELEASE.fullmatch(release)):
        raise InputError(f"{quote(release)} is no release of UD, such as {DEFAULT_RELEASE}.")
    folder = _cache() / f"UD_{name}-r{match[1]}"
    if folder.is_dir():
        return folder
    server = os.environ.get("SPACY_MST_UD_URL") or UD_URL
    url = f"{server.rstrip('/')}/UD_{name}/archive/refs/tags/r{match[1]}.tar.gz"
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
            archive, unpacked = Path(scratch, "archive"), Path(scratch, "unpacked")
            _download_archive(url, archive, name, match[1])
            _unpack(archive, unpacked, url)
            unpacked.rename(folder)
    except OSError as error:
        if not folder.is_dir():  # Another process may have been quicker.
            cause = f"cannot write: {error.strerror}. Set SPACY_MST_CACHE to another folder"
            raise InputError.at(folder.parent, None, cause) from None
    return folder


def download(url: str) -> Iterator[bytes]:
    """Stream a file, with a progress bar on a terminal."""
    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            size, received = int(response.headers.get("Content-Length", 0)), 0
            with tqdm(
                desc="Downloading", total=size, unit="B", unit_scale=True, disable=None
            ) as bar:
                while chunk := response.read(_CHUNK_BYTES):
                    received += len(chunk)
                    bar.update(len(chunk))
                    yield chunk
    except HTTPError as error:
        raise DownloadError(url, error, error.code) from None
    except (OSError, HTTPException, ValueError) as error:
        raise DownloadError(url, error.reason if isinstance(error, URLError) else error) from None
    if received < size:
        raise DownloadError(url, f"it broke off after {received:,} of {size:,} bytes")


def _cache() -> Path:
    if own := os.environ.get("SPACY_MST_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spacy-mst")


def _download_archive(url: str, archive: Path, name: str, release: str) -> None:
    try:
        write_bytes(archive, download(url))
    except DownloadError as error:
        if error.status == 404:
            raise InputError(
                f"{name} is neither a file or folder here nor a treebank of UD {release}. "
                "https://universaldependencies.org lists them; --release chooses another release."
            ) from None
        raise InputError(
            f"{error} Check the connection, or unpack the treebank yourself and name its folder."
        ) from None


def _unpack(archive: Path, folder: Path, url: str) -> None:
    """Extract the treebank files, README and licence at the top of an archive."""
    folder.mkdir()
    try:
        with gzip.open(archive) as stream, tarfile.open(fileobj=stream, mode="r|") as members:
            for member in members:
                match = _WANTED_MEMBER.fullmatch(member.name)
                if match and member.isfile() and (content := members.extractfile(member)):
                    with (folder / match[1]).open("wb") as file:
                        shutil.copyfileobj(content, file)
            # Only at its end does gzip compare the checksum.
            while stream.read(_CHUNK_BYTES):
                pass
    except (tarfile.TarError, gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise DownloadError(url, f"the archive is damaged: {error}") from None
