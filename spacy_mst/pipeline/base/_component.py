"""What the components with a linear model share: its weights, and a network beside it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from spacy import attrs
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model

from spacy_mst._arrays import Array
from spacy_mst._settings import table_size
from spacy_mst.doc_io._batch import Batch
from spacy_mst.doc_io._chunks import reference_key
from spacy_mst.linear._tables import Table
from spacy_mst.parser._model_settings import HEAD_SELECTION
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.base._migrate import Saved
from spacy_mst.pipeline.base._pipe import Pipe
from spacy_mst.pipeline.encoders._network import Network, take_stored_layers
from spacy_mst.text._spelling import STANDARD_SPELLING, Spelling

_GOLD = attrs.POS, attrs.TAG, attrs.MORPH, attrs.HEAD, attrs.DEP


class Progress:
    """The epoch of training, which the callback `spacy_mst.progress.v1` sets before each step.

    A loop without that callback tells nothing, so there each Example's visits are counted.
    """

    def __init__(self) -> None:
        self.epoch: int | None = None
        self._visits: Counter[tuple[int, int]] = Counter()

    def visit(self, example: Example) -> int:
        """Note that training has reached an Example, and return the epoch, from 0."""
        if self.epoch is not None:
            return self.epoch
        key = reference_key(example.predicted), reference_key(example.reference, *_GOLD)
        self._visits[key] += 1
        return self._visits[key] - 1


class Trainer(Protocol):
    """Holds a linear model's weights while they learn."""

    def tables(self) -> dict[str, Table]: ...


class Component(Pipe):
    """A component with a linear model, and perhaps a network.

    The thinc model holds the averaged weights. The trainer holds those that are still learning.
    """

    _migrate: Callable[..., Saved]  # brings a file of an older format up to date

    def __init__(
        self, vocab: Vocab, model: Model, name: str, threads: int, scorer: Callable | None
    ) -> None:
        super().__init__(vocab, model, name, threads)
        self.scorer = scorer
        model.attrs["predict"] = self._predict_alone
        self._spelling = STANDARD_SPELLING
        self._trainer: Trainer | None = None
        self._is_stale = False
        self._progress = Progress()

    def _get_state(self) -> Saved:
        """Return what is saved beside the weights: JSON, and arrays."""
        raise NotImplementedError

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        model_settings: Any,
        spelling: Spelling,
        tables: Mapping[str, Table],
    ) -> None:
        """Check the stored state, and only then adopt it."""
        raise NotImplementedError

    def _after_averaging(self) -> None:
        pass

    def _predict_alone(self, docs: Iterable[Doc]) -> list[Any]:
        """Predict for `spacy debug model`, which does not run the encoder that we listen to."""
        network = self._network
        return self.predict(map(network.with_vectors, docs) if network else docs)

    @property
    def _model_settings(self) -> Any:
        """The linear model's settings, whose type each component declares."""
        return self.model.attrs["settings"]

    @property
    def _network(self) -> Network | None:
        return Network(self.model, self.name) if self.model.layers else None

    def needs_docs(self, earlier: Sequence[Pipe]) -> bool:
        network = self._network
        return network is not None and network.needs_docs([pipe.model for pipe in earlier])

    def _read_columns(self, docs: Sequence[Doc]) -> Batch:
        """Read what the linear model needs of the Docs."""
        raise NotImplementedError

    def _read_batch(self, docs: Sequence[Doc]) -> Batch:
        batch = self._read_columns(docs)
        if network := self._network:
            network.read_tensor(docs, batch)
        return batch

    def _trains_linear_model(self, epoch: int) -> bool:
        """Return whether the linear model still learns in this epoch.

        A network needs several times the epochs, which would only slow the linear model's training.
        """
        return epoch < self.model.attrs.get("linear_epochs", np.inf)

    @property
    def templates(self) -> dict[str, list[str]]:
        """A copy of the feature templates, by group."""
        return {group: list(texts) for group, texts in self._model_settings.templates.items()}

    def _tables(self) -> dict[str, Table]:
        get = self.model.get_param
        return {
            name: Table(get(name), float(get(f"{name}_scale")[0]))
            for name in self._model_settings.table_bits
            if self.model.has_param(name)
        }

    def _set_tables(self, tables: Mapping[str, Table]) -> None:
        for name in self._model_settings.table_bits:
            table: Any = tables.get(name)
            self.model.set_param(name, table and table.weights)
            self.model.set_param(f"{name}_scale", table and np.array([table.scale]))

    def _forget_training(self) -> None:
        self._trainer, self._is_stale, self._progress = None, False, Progress()

    def _reset_weights(self) -> None:
        self._forget_training()
        sizes = {name: table_size(bits) for name, bits in self._model_settings.table_bits.items()}
        sizes.pop(HEAD_SELECTION, None)
        self._set_tables({name: Table(np.zeros(n, np.int16), 1.0) for name, n in sizes.items()})

    def _refresh(self) -> None:
        """Average the weights, if training has changed them.

        spaCy has no hook before it evaluates or saves, so this happens on demand.
        """
        if self._is_stale and self._trainer:
            self._set_tables(self._trainer.tables())
            self._after_averaging()
            self._is_stale = False

    def _require_initialized(self) -> None:
        if not self._tables():
            raise ValueError(
                f"The component {self.name!r} is not initialized: "
                "call nlp.initialize(get_examples) before nlp.update."
            )

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        self._refresh()
        state, arrays = self._get_state()
        state["templates"] = self._model_settings.templates
        state["bits"] = self._model_settings.bits
        state["spelling"] = self._spelling.exceptions
        if network := self._network:
            arrays |= network.to_arrays()
        return _storage.dump_with_tables(state, arrays, self._tables())

    def _load(self, data: bytes) -> None:
        state, arrays = self._migrate(*_storage.load(data))
        model_settings = replace(
            self._model_settings, templates=state["templates"], bits=state["bits"]
        )
        scales = state["scales"]
        bits = {
            name: size
            for name, size in model_settings.table_bits.items()
            if scales and (name != HEAD_SELECTION or name in scales)
        }
        tables = _storage.checked_tables(bits, scales, arrays)
        spelling = Spelling.from_json(state["spelling"])
        loaders = take_stored_layers(self.model, arrays)
        self._set_state(state, arrays, model_settings, spelling, tables)
        for load_layer in loaders:
            load_layer()
        self.model.attrs["settings"], self._spelling = model_settings, spelling
        self._forget_training()
        self._set_tables(tables)


def new_random() -> np.random.Generator:
    """Return a generator seeded from numpy's global one, which spaCy seeds by `system.seed`."""
    return np.random.default_rng(np.random.randint(2**31))
