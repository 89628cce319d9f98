"""Write the credit of a training file as JSON: English-EWT's if it is that, or else none."""

import json
import sys
from pathlib import Path

from fetch import checksum, known_assets

from spacy_mst.corpus._output import write_text

ENGLISH_EWT = {
    "name": "UD English-EWT r2.16",
    "author": "Natalia Silveira, Timothy Dozat, Christopher Manning, Sebastian Schuster, "
    "Nathan Schneider and others",
    "license": "CC BY-SA 4.0",
    "url": "https://github.com/UniversalDependencies/UD_English-EWT",
}


def identify(path: Path) -> dict[str, str]:
    checksums = {asset["checksum"] for asset in known_assets()}
    return ENGLISH_EWT if path.is_file() and checksum(path.read_bytes()) in checksums else {}


if __name__ == "__main__":
    treebank, output = map(Path, sys.argv[1:])
    write_text(output, [json.dumps(identify(treebank), indent=2)])
