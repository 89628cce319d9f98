"""Resuming tasks whose results are the user's files, and so cannot be named by a hash.

An empty hidden file with the hashes in its name vouches for each. Polars, for one, would refuse a
folder of Parquet files that has any other file with content.
"""

import re
import shutil
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from spacy.util import logger

from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.runner._hashes import hash_of

_HIDDEN_FOLDER = ".spacy-mst"
_RECEIPT_NAME = re.compile(r"[0-9a-f]+(-[0-9a-f]+){4}")


class Receipt(NamedTuple):
    """The hashes that say how an output was made."""

    name: str  # of the output's path in its folder
    place: str  # of the input's path
    input: str
    job: str  # of the pipeline and the options
    output: str = ""  # once it is made


class Receipts:
    """Knows which files of a folder we have made and from what, and replaces only those."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._hidden = folder, folder / _HIDDEN_FOLDER
        self._by_name: defaultdict[str, list[Receipt]] = defaultdict(list)
        for file in self._hidden.glob("*"):
            if _RECEIPT_NAME.fullmatch(file.name):
                receipt = Receipt(*file.name.split("-"))
                self._by_name[receipt.name].append(receipt)

    def pending(self, output: Path, input: Path, job: str) -> Receipt | None:
        """Return the receipt that an output is yet to get, or None if it is finished.

        Raise an InputError if another file is in its place.
        """
        name = hash_of(output.relative_to(self._folder).as_posix())
        wanted = Receipt(name, hash_of(str(input.resolve())), hash_of(files=[input]), job)
        if not output.exists():
            return wanted
        content, issued = hash_of(files=[output]), self._by_name[name]
        own = [each for each in issued if each.output == content]
        if any((each.input, each.job) == (wanted.input, job) for each in own or issued):
            if not own:
                logger.warning("%s has changed since it was written, and is left alone.", output)
            elif all(each.place != wanted.place for each in own):  # The input has moved.
                self._issue(wanted._replace(output=content))
            return None
        if any(each.place == wanted.place or each.input == wanted.input for each in own):
            return wanted
        if own:
            cause = f"it was made from another file than {input}"
        else:
            cause = "it has changed since it was written" if issued else "no earlier run made it"
        advice = "so it is not replaced. Delete it, or choose another folder"
        raise InputError.at(output, None, f"{cause}, {advice}")

    def draft(self, receipt: Receipt) -> Path:
        """Return where a worker is to write an output, for `install` to take it from."""
        return self._hidden / f"{receipt.name}.draft"

    def install(self, receipt: Receipt, output: Path) -> None:
        """Move a draft into its place. Wherever this is killed, the output has a true receipt."""
        earlier = [each for each in self._by_name[receipt.name] if each != receipt]
        self._issue(receipt)
        with report_write_errors(output):
            output.parent.mkdir(parents=True, exist_ok=True)
            if output.exists():
                shutil.copymode(output, self.draft(receipt))
            self.draft(receipt).replace(output.resolve())
            for each in earlier:
                (self._hidden / "-".join(each)).unlink(missing_ok=True)

    def tidy(self) -> None:
        """Delete the drafts and the unfinished work that earlier runs have left."""
        for entry in self._hidden.glob("*"):
            if entry.is_dir():
                shutil.rmtree(entry, ignore_errors=True)
            elif not _RECEIPT_NAME.fullmatch(entry.name):
                entry.unlink(missing_ok=True)

    def _issue(self, receipt: Receipt) -> None:
        with report_write_errors(self._hidden):
            (self._hidden / "-".join(receipt)).touch()
