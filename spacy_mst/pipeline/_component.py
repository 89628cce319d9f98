"""What the components share: weights, saving and loading, and work on batches."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from spacy_mst._arrays import Array
from spacy_mst._batching import batch_by_size
from spacy_mst.features._settings import check_number, table_size
from spacy_mst.features._spelling import STANDARD_SPELLING, Spelling
from spacy_mst.features._tables import Table
from spacy_mst.parser._shape import HEAD_SELECTION
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline._threads import run_in_order

Self = TypeVar("Self", bound="Component")
Work = Callable[[], Iterable[Any]]

_FILE = "model"
# Docs are grouped by their tokens, so that memory does not follow the size of a batch.
_GROUP_TOKENS = 16_000
# One thread is idle during the first group and the last, so with threads they start small.
_FIRST_GROUP_TOKENS = 4_000


class Component(TrainablePipe):
    """The thinc model holds the averaged weights. The trainer holds those that are moving."""

    def __init__(
        self, vocab: Vocab, model: Model, name: str, threads: int, scorer: Callable | None
    ) -> None:
        super().__init__(vocab, model, name)
        check_number("threads", threads, 1, 1024)
        self.threads, self.scorer = threads, scorer
        model.attrs["predict"] = self.predict
        self._spelling = STANDARD_SPELLING
        self._trainer: Any = None
        self._is_stale = False

    def _prepare(self, docs: Sequence[Doc]) -> Work:
        """Read the Docs, and return the work on arrays that remains, for any thread to do.

        Its result has a prediction for each Doc. That is lazy, so that all the Python that runs
        once a Doc is the caller's, and workers seldom want the GIL.
        """
        raise NotImplementedError

    def _get_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        raise NotImplementedError

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        shape: Any,
        tables: Mapping[str, Table],
    ) -> None:
        """Check the stored state, and only then adopt it."""
        raise NotImplementedError

    def _after_averaging(self) -> None:
        pass

    @property
    def _shape(self) -> Any:
        return self.model.attrs["shape"]

    @property
    def templates(self) -> dict[str, list[str]]:
        """A copy of the feature templates, by group."""
        return {group: list(texts) for group, texts in self._shape.templates.items()}

    def _tables(self) -> dict[str, Table]:
        get = self.model.get_param
        return {
            name: Table(get(name), float(get(f"{name}_scale")[0]))
            for name in self._shape.table_bits
            if self.model.has_param(name)
        }

    def _set_tables(self, tables: Mapping[str, Table]) -> None:
        for name in self._shape.table_bits:
            table: Any = tables.get(name)
            self.model.set_param(name, table and table.weights)
            self.model.set_param(f"{name}_scale", table and np.array([table.scale]))

    def _reset_weights(self) -> None:
        self._trainer, self._is_stale = None, False
        sizes = {name: table_size(bits) for name, bits in self._shape.table_bits.items()}
        sizes.pop(HEAD_SELECTION, None)
        self._set_tables({name: Table(np.zeros(n, np.int16), 1.0) for name, n in sizes.items()})

    def _refresh(self) -> None:
        """spaCy has no hook before it evaluates or saves, so the average is taken on demand."""
        if self._is_stale:
            self._set_tables(self._trainer.tables())
            self._after_averaging()
            self._is_stale = False

    def _untrained(self) -> ValueError:
        return ValueError(
            f"The component {self.name!r} is untrained. Train it with `spacy train`, or with "
            "nlp.initialize(get_examples) and nlp.update(examples), or load a trained pipeline."
        )

    def _require_initialized(self) -> None:
        if not self._tables():
            raise ValueError(
                f"The component {self.name!r} is not initialized: "
                "call nlp.initialize(get_examples) before nlp.update."
            )

    def predict(self, docs: Iterable[Doc]) -> list[Any]:
        """Predict without changing the Docs. The result is for `set_annotations`."""
        groups = batch_by_size(docs, _GROUP_TOKENS, len)
        return [prediction for group in groups for prediction in self._prepare(group)()]

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        first_size = _FIRST_GROUP_TOKENS if self.threads > 1 else _GROUP_TOKENS
        groups = batch_by_size(
            stream, _GROUP_TOKENS, len, most_items=batch_size, first_size=first_size
        )
        for docs, predictions in run_in_order(self._tasks(groups), self.threads):
            try:
                self.set_annotations(docs, list(predictions.result()))
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def _tasks(self, groups: Iterable[list[Doc]]) -> Iterator[tuple[list[Doc], Work]]:
        for docs in groups:
            try:
                work = self._prepare(docs)
            except Exception as error:
                work = partial(_raise, error)  # In its turn, after the Docs before it.
            yield docs, work

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        self._refresh()
        state, arrays = self._get_state()
        state["templates"], state["bits"] = self._shape.templates, self._shape.bits
        state["spelling"] = self._spelling.exceptions
        return _storage.dump_with_tables(state, arrays, self._tables())

    def from_bytes(self: Self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        self._load(bytes_data, f"The data of {self.name!r}")
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        _storage.write_whole(Path(path) / _FILE, self.to_bytes())

    def from_disk(self: Self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        file = Path(path) / _FILE
        self._load(file.read_bytes(), str(file))
        return self

    def _load(self, data: bytes, source: str) -> None:
        with _storage.naming_faults(source):
            state, arrays = _storage.load(data)
            shape = replace(self._shape, templates=state["templates"], bits=state["bits"])
            scales = state["scales"]
            bits = {
                name: size
                for name, size in shape.table_bits.items()
                if scales and (name != HEAD_SELECTION or name in scales)
            }
            tables = _storage.checked_tables(bits, scales, arrays)
            spelling = Spelling.from_json(state.get("spelling"))  # Format 1 has none.
            self._set_state(state, arrays, shape, tables)
        self.model.attrs["shape"], self._spelling = shape, spelling
        self._trainer, self._is_stale = None, False
        self._set_tables(tables)


def _raise(error: Exception) -> NoReturn:
    raise error


def new_random() -> np.random.Generator:
    """Seed from numpy's global state, which spaCy sets from `system.seed`."""
    return np.random.default_rng(np.random.randint(2**31))
