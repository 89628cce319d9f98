"""What all components share: work on batches, and a file to be saved in."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from spacy_mst._atomic import open_atomic
from spacy_mst._batching import batch_by_size
from spacy_mst._settings import check_number
from spacy_mst.doc_io._batch import Batch, Step
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.base._needs import Needs
from spacy_mst.pipeline.base._threads import run_in_order
from spacy_mst.pipeline.encoders._bilstm import keep_bilstm_words

Self = TypeVar("Self", bound="Pipe")
Work = Callable[[], Iterable[Any]]

# Docs are grouped by their tokens, so that memory does not follow the size of a batch.
_GROUP_TOKENS = 32_000
# A network's arrays take kilobytes a word.
_NETWORK_GROUP_TOKENS = 8_000
# One thread is idle during the first group and the last, so with threads they start small.
_FIRST_GROUP_TOKENS = 4_000


class Pipe(TrainablePipe):
    """A step from columns to columns, with a spaCy face that reads Docs and writes them."""

    def __init__(self, vocab: Vocab, model: Model, name: str, threads: int) -> None:
        super().__init__(vocab, model, name)
        check_number("threads", threads, 1, 1024)
        self.threads = threads
        self.needs = Needs(vocab)
        # That of the pipeline it was made in. A pipeline that sources it may copy this.
        self._home_tokenizer: object = None
        # Set once it has an earlier pipeline's weights, which the next `initialize` is to keep.
        self._is_from_earlier = False

    def _continues(self) -> bool:
        """Return whether this call of `initialize` goes on from an earlier pipeline."""
        continues, self._is_from_earlier = self._is_from_earlier, False
        return continues

    @property
    def _group_tokens(self) -> int:
        return _NETWORK_GROUP_TOKENS if self.model.layers else _GROUP_TOKENS

    def _load(self, data: bytes) -> None:
        """Check the stored data, and only then adopt it."""
        raise NotImplementedError

    def keep_words(self, forms: Collection[str]) -> None:
        """Drop all other words from what an initialized component stores, and store no more."""
        keep_bilstm_words(self.model, forms)

    def step(self) -> Step:
        """Return the step with the latest weights, or raise if there are none."""
        raise NotImplementedError

    def needs_docs(self, earlier: Sequence["Pipe"]) -> bool:
        """Return whether the step needs more than a batch that has been through these pipes."""
        return False

    def _read_batch(self, docs: Sequence[Doc]) -> Batch:
        """Read what the step needs of the Docs."""
        raise NotImplementedError

    def _predictions(self, batch: Batch) -> Iterator[Any]:
        """Yield lazily what `set_annotations` is to write to each Doc, once the step has run."""
        raise NotImplementedError

    def _prepare(self, docs: Sequence[Doc]) -> Work:
        """Read the Docs, and return the work on columns that remains, for any thread to do.

        The work returns a lazy iterable with a prediction for each Doc. So the Python that runs
        once for each Doc runs on the caller's thread, and workers seldom need the GIL.
        """
        step, batch = self.step(), self._read_batch(self.needs.supply(docs))

        def work() -> Iterator[Any]:
            step(batch)
            return self._predictions(batch)

        return work

    def _untrained(self) -> ValueError:
        return ValueError(
            f"The component {self.name!r} is untrained. Train it with `spacy train`, or with "
            "nlp.initialize(get_examples) and nlp.update(examples), or load a trained pipeline."
        )

    def predict(self, docs: Iterable[Doc]) -> list[Any]:
        """Predict without changing the Docs. The result is for `set_annotations`."""
        groups = batch_by_size(docs, self._group_tokens, len)
        return [prediction for group in groups for prediction in self._prepare(group)()]

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        """Annotate a stream of Docs, and yield them in their order."""
        first_size = _FIRST_GROUP_TOKENS if self.threads > 1 else _GROUP_TOKENS
        groups = batch_by_size(
            stream, self._group_tokens, len, max_items=batch_size, first_size=first_size
        )
        for docs, predictions in run_in_order(self._tasks(groups), self.threads):
            try:
                self.set_annotations(docs, list(predictions.result()))
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def _tasks(self, groups: Iterable[list[Doc]]) -> Iterator[tuple[list[Doc], Work]]:
        """Pair each group of Docs with its work, which raises if the group cannot be read."""
        for docs in groups:
            try:
                work = self._prepare(docs)
            except Exception as error:
                work = partial(_raise, error)  # In its turn, after the Docs before it.
            yield docs, work

    def from_bytes(self: Self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with _storage.naming_faults(f"The data of {self.name!r}"):
            self._load(bytes_data)
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        with open_atomic(Path(path) / _storage.FILE) as file:
            file.write(self.to_bytes())
        self.needs.to_disk(Path(path))

    def from_disk(self: Self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        file = Path(path) / _storage.FILE
        with _storage.naming_faults(str(file)):
            self._load(file.read_bytes())
        self.needs.from_disk(Path(path))
        return self


def _raise(error: Exception) -> NoReturn:
    raise error
