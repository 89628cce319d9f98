"""The files of a folder."""

import os
from collections import deque
from pathlib import Path
from stat import S_ISREG

from spacy.util import logger

from spacy_mst._errors import InputError
from spacy_mst.formats._lines import STANDARD_STREAM


def list_files(path: Path) -> list[Path]:
    """Return the path itself, or the visible files at any depth of a folder, in name order.

    Links are followed last, so a file that has several names is listed by one without a link.
    """
    if path == STANDARD_STREAM or not path.is_dir():
        return [path]
    # A link to a folder above is a loop too, and would bring in all that lies beside this one.
    seen = set(path.resolve().parents)
    files, waiting = [], deque([path])
    while waiting:
        entry = waiting.popleft()
        real = Path(os.path.realpath(entry))
        if real in seen:
            continue
        seen.add(real)
        try:
            if entry.is_dir():
                visible = sorted(child for child in entry.iterdir() if child.name[0] != ".")
                waiting.extend(child for child in visible if child.is_symlink())
                waiting.extendleft(child for child in visible[::-1] if not child.is_symlink())
            elif S_ISREG(entry.stat().st_mode):
                files.append(entry)
        except OSError as error:
            logger.warning("%s is skipped: %s", entry, error.strerror)
    if not files:
        raise InputError.at(path, None, "the folder holds no files")
    return sorted(files)
