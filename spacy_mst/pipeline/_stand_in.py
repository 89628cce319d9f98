"""The `mst_stand_in` component."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from spacy.tokens import Doc
from spacy.util import minibatch
from spacy.vocab import Vocab

from spacy_mst.pipeline.base._needs import Needs


class StandIn:
    """Holds the name and place of a teacher's component whose work a student does elsewhere.

    One for a `morphologizer` runs the student's tagger if that is off. Others do nothing.
    """

    def __init__(self, vocab: Vocab) -> None:
        self.needs = Needs(vocab)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(label for own in self.needs.components.values() for label in own.labels)

    def __call__(self, doc: Doc) -> Doc:
        self.needs.annotate([doc])
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        for docs in minibatch(stream, batch_size):
            self.needs.annotate(docs)
            yield from docs

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        self.needs.to_disk(Path(path))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "StandIn":
        self.needs.from_disk(Path(path))
        return self
