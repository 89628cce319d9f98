"""Download those of the given files that project.yml lists, and verify their checksums.

`spacy project assets` would exit with 0 after a failed download or a wrong checksum.
"""

import hashlib
import sys
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

import srsly

from spacy_mst.corpus._output import write_bytes


def known_assets() -> list[dict[str, str]]:
    return srsly.read_yaml("project.yml")["assets"]


def checksum(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


def fetch(path: Path) -> None:
    asset = next((a for a in known_assets() if Path(a["dest"]).resolve() == path.resolve()), None)
    if asset is None:
        if not path.exists():
            sys.exit(f"Error: {path} does not exist.")
    elif path.exists():
        if checksum(path.read_bytes()) != asset["checksum"]:
            sys.exit(f"Error: {path} has the wrong checksum. Delete it to download it again.")
    else:
        write_bytes(path, [download(asset)])
    print(f"{'Found' if asset is None else 'Verified'} {path}")


def download(asset: dict[str, str]) -> bytes:
    try:
        with urlopen(asset["url"], timeout=60) as response:
            data = response.read()
    except (OSError, HTTPException) as error:
        sys.exit(f"Error: cannot download {asset['url']} ({error}). Put it at {asset['dest']}.")
    if checksum(data) != asset["checksum"]:
        sys.exit(f"Error: the download of {asset['url']} has the wrong checksum.")
    return data


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        fetch(Path(argument))
