"""Having the teacher label each shard of the text, once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_mst._errors import InputError
from spacy_mst._progress import say
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.parse._loading import PipelineLoader
from spacy_mst.runner._hashes import hash_of, hash_pipeline
from spacy_mst.runner._runner import Task, finish_tasks
from spacy_mst.train.distill._labels import label_docs
from spacy_mst.train.distill._texts import TextShard
from spacy_mst.train.treebanks._references import read_docbin


@dataclass(frozen=True)
class Labelling:
    """The `.spacy` file of each shard, and the work that is left for the teacher."""

    files: list[Path]
    pending: list[Task]  # The subject of each is its shard.

    @classmethod
    def plan(
        cls,
        loader: PipelineLoader,
        additions: Sequence[str],
        shards: Sequence[TextShard],
        folder: Path,
    ) -> "Labelling":
        """Find the shards that a folder lacks.

        A file is named by the hashes of its teacher and its text, and appears only when whole.
        The teacher's hash covers its code, and the `additions` that its labels lack.
        """
        settings = {"additions": additions, "code": loader.code and hash_of(files=[loader.code])}
        own_folder = folder / hash_pipeline(loader.model, {k: v for k, v in settings.items() if v})
        files = [own_folder / (shard.file.name + DOCBIN_SUFFIX) for shard in shards]
        tasks = (
            Task(f"shard {number}", partial(_label, loader, shard), file, shard.characters, shard)
            for number, (shard, file) in enumerate(zip(shards, files, strict=True), 1)
        )
        pending = [task for task in tasks if task.kept_result() is None]
        n_labelled = len(files) - len(pending)
        say(f"Shards in {folder}: {n_labelled} already labelled, {len(pending)} to label")
        return cls(files, pending)

    def finish(self, workers: int) -> list[Path]:
        """Label what is pending, and return all files."""
        finish_tasks(self.pending, workers, "Labelling")
        return self.files


def read_labelled(file: Path) -> list[Doc]:
    """Return a labelled shard's paragraphs, the shortest first."""
    try:
        return list(read_docbin(Vocab(), file))
    except InputError as error:
        raise InputError(f"{error}. Delete it, and its text is labelled again.") from None


def in_text_order(shards: Sequence[TextShard], files: Sequence[Path]) -> Iterator[tuple[int, Doc]]:
    """Yield the labelled paragraphs in the order of the text, each with its document's number."""
    for shard, file in zip(shards, files, strict=True):
        places = np.argsort(list(map(len, shard.read())), kind="stable").argsort()
        docs = read_labelled(file)
        yield from zip(shard.documents, (docs[place] for place in places), strict=True)


def _label(teacher: PipelineLoader, shard: TextShard) -> bytes:
    """Return the bytes of a shard's `.spacy` file."""
    docs = label_docs(teacher(), sorted(shard.read(), key=len))
    return DocBin(docs=docs, store_user_data=True).to_bytes()
