"""The `mst_ner` component."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from spacy import attrs
from spacy.pipeline import EntityRecognizer
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab
from thinc.api import Model

from spacy_mst._arrays import Bools, Ints
from spacy_mst.doc_io._batch import BEGINS_ENTITY, INSIDE_ENTITY, OUTSIDE_ENTITIES
from spacy_mst.network._entities import N_ENTITY_FEATURES, Entity, MoveScorer, find_entities
from spacy_mst.network._products import multiply
from spacy_mst.pipeline.base._needs import Needs
from spacy_mst.pipeline.encoders._tok2vec import require_vectors


class MSTEntityRecognizer(EntityRecognizer):
    """spaCy's `ner`, with its model, training and files, but decoded on whole arrays.

    spaCy's own loop checks every move at every token, which takes as long as all the rest of a
    student. The entities are the same, except that whitespace tokens are passed over: our encoders
    give them no vector, so spaCy's loop would end entities at line breaks.
    """

    def __init__(self, vocab: Vocab, model: Model, *arguments: Any, **settings: Any) -> None:
        super().__init__(vocab, model, *arguments, **settings)
        self.needs = Needs(vocab)

    def to_disk(self, path: str | Path, exclude: Iterable[str] = ()) -> None:
        super().to_disk(path, exclude=exclude)
        self.needs.to_disk(Path(path))

    def from_disk(self, path: str | Path, exclude: Iterable[str] = ()) -> "MSTEntityRecognizer":
        super().from_disk(path, exclude=exclude)
        self.needs.from_disk(Path(path))
        return self

    def predict(self, docs: Doc | Iterable[Doc]) -> list[Any]:
        """Predict without changing the Docs. The result is for `set_annotations`."""
        docs = self.needs.supply([docs] if isinstance(docs, Doc) else list(docs))
        require_vectors(self.model, self.name, docs)
        if not self._has_usual_model():
            return super().predict(docs)
        filled = [doc for doc in docs if len(doc)]
        entities = iter(self._decode(filled) if filled else ())
        return [next(entities) if len(doc) else [] for doc in docs]

    def set_annotations(self, docs: Iterable[Doc], scores: list[Any]) -> None:
        """Add the entities from `predict` to those that the Docs have."""
        if not self._has_usual_model():
            super().set_annotations(docs, scores)
            return
        for doc, entities in zip(docs, scores, strict=True):
            marks: Any = doc.to_array(attrs.ENT_IOB)
            marks[marks == 0] = OUTSIDE_ENTITIES
            doc.from_array([attrs.ENT_IOB], marks)
            doc.set_ents([Span(doc, *entity) for entity in entities], default="unmodified")

    def _has_usual_model(self) -> bool:
        model = self.model
        return (
            model.ops.device_type == "cpu"
            and model.attrs.get("has_upper", False)
            and model.get_ref("lower").get_dim("nF") == N_ENTITY_FEATURES
            and model.get_ref("tok2vec").layers[-1].name == "linear"
        )

    def _decode(self, docs: Sequence[Doc]) -> list[list[Entity]]:
        """Return the entities of each of some Docs, none of which is empty."""
        *encoder, projection = self.model.get_ref("tok2vec").layers
        vectors: Any = docs
        for layer in encoder:
            vectors = layer.predict(vectors)
        vectors = multiply(vectors, projection.get_param("W").T, projection.get_param("b"))
        offsets = np.cumsum([0, *map(len, docs)])
        tokens, is_last = _open_tokens(docs, offsets)
        moves = list(map(self.moves.get_class_name, range(self.moves.n_moves)))
        entities = find_entities(self._move_scorer(), moves, vectors[tokens], is_last)
        owners = offsets.searchsorted(tokens, "right") - 1
        places = tokens - offsets[owners]
        by_doc: list[list[Entity]] = [[] for _ in docs]
        for start, end, label in entities:
            by_doc[owners[start]].append(Entity(places[start], places[end - 1] + 1, label))
        return by_doc

    def _move_scorer(self) -> MoveScorer:
        lower, upper = self.model.get_ref("lower"), self.model.get_ref("upper")
        bias = upper.get_param("b").copy()
        # These moves have had no training yet.
        bias[list(self.model.attrs["unseen_classes"])] = np.finfo(np.float32).min / 2
        hidden = lower.get_param("W"), lower.get_param("b"), lower.get_param("pad")[0]
        return MoveScorer(*hidden, upper.get_param("W"), bias)


def _open_tokens(docs: Sequence[Doc], offsets: Ints) -> tuple[Ints, Bools]:
    """Return the words that are in no entity yet, and which of them no entity can go on from."""
    columns: list[int | str] = [attrs.IS_SPACE, attrs.SENT_START, attrs.ENT_IOB]
    is_space, starts, marks = np.concatenate([doc.to_array(columns) for doc in docs]).T
    is_taken = (marks == INSIDE_ENTITY) | (marks == BEGINS_ENTITY)
    is_boundary = is_taken | (starts == 1)
    is_boundary[offsets[:-1]] = True
    tokens = np.flatnonzero((is_space == 0) & ~is_taken)
    return tokens, np.diff(is_boundary.cumsum()[tokens], append=-1) != 0
