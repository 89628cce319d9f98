"""The annotated Docs that a pipeline learns from: a main corpus, and further ones that only teach.

spaCy's loop hands a component nothing but Examples, so `Corpora.of` and `is_main` look up where
those came from. In a further corpus, a tag that is not set is unknown, whatever its sentence has.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst.doc_io._batch import DEP_COLUMN, HEAD_COLUMN, ORTH_COLUMN, POS_COLUMN
from spacy_mst.doc_io._chunks import Chunk, CorpusSize, StoredChunks, read_chunks
from spacy_mst.text._spelling import Spelling, learn_spelling

_SHUFFLED_TOKENS = 100_000
_SAMPLE_TOKENS = 500_000

# By a stream's source. spaCy makes one reader to initialize, and then another to train.
_stream_sizes: dict[Hashable, CorpusSize] = {}


@dataclass(frozen=True)
class Stream:
    """A corpus that is too large to hold, and so is read anew for each epoch."""

    read: Callable[[bool], Iterator[Doc]]  # The argument asks for the files in a random order.
    source: Hashable  # all that decides its Docs

    def __iter__(self) -> Iterator[Doc]:
        return self.read(False)

    @cached_property
    def chunks(self) -> StoredChunks:
        """Its columns. One reading of the Docs serves all components' counts."""
        chunks = StoredChunks(read_chunks(self))
        _stream_sizes[self.source] = chunks.size
        return chunks

    @property
    def size(self) -> CorpusSize:
        return _stream_sizes.get(self.source) or self.chunks.size


def in_chunks(corpus: Iterable[Doc]) -> Iterable[Chunk]:
    """Return the columns of a list or a stream of annotated Docs."""
    return corpus.chunks if isinstance(corpus, Stream) else read_chunks(corpus)


@dataclass(eq=False)
class Corpora:
    """A main corpus and any further ones, each fit for several passes."""

    main: Iterable[Doc]
    further: Sequence[Iterable[Doc]] = ()

    @classmethod
    def of(cls, examples: Sequence[Example]) -> "Corpora":
        """Return the corpora that a component is to initialize from.

        spaCy shows it only 100 Examples of a stream, but those lead to the rest.
        """
        if examples and (streamed := _origin(examples[0].reference).streamed):
            return streamed
        by_number: defaultdict[int, list[Doc]] = defaultdict(list)
        for example in examples:
            by_number[_origin(example.reference).number].append(example.reference)
        return cls(by_number.pop(0, []), [by_number[number] for number in sorted(by_number)])

    @property
    def is_streamed(self) -> bool:
        return isinstance(self.main, Stream)

    def __iter__(self) -> Iterator[Doc]:
        return chain(*self.further, self.main)

    def chunks(self) -> Iterator[Chunk]:
        """Yield the columns of all corpora."""
        return chain.from_iterable(map(in_chunks, (*self.further, self.main)))

    def count_labels(self) -> Counter[str]:
        """Return how often the corpora have each dependency label."""
        labels: Counter[str] = Counter()
        for batch, _ in self.chunks():
            counts = Counter(batch.values[:, DEP_COLUMN].tolist())
            labels.update({batch.string_of(dep): count for dep, count in counts.items() if dep})
        return labels

    def references(self, *, shuffles_files: bool = False) -> Iterator[Doc]:
        """Yield all Docs for Examples, and note where each came from."""
        # A stream is mixed only over a short distance, so training ends on the main corpus.
        for number, corpus in *enumerate(self.further, 1), (0, self.main):
            origin = _Origin(number, self if self.is_streamed else None)
            for reference in corpus.read(shuffles_files) if isinstance(corpus, Stream) else corpus:
                _origins[reference] = origin
                yield reference

    @cached_property
    def sizes(self) -> list[CorpusSize]:
        """The size of the main corpus, and then of each further one."""
        corpora = self.main, *self.further
        return [own.size if isinstance(own, Stream) else CorpusSize.of(own) for own in corpora]

    @cached_property
    def spelling(self) -> Spelling:
        """The typographic variants that the main corpus keeps apart, by UPOS and head's side."""
        uses: Counter[tuple[str, Hashable]] = Counter()
        for batch, _ in in_chunks(self.main):
            forms, tags, steps = batch.values[:, [ORTH_COLUMN, POS_COLUMN, HEAD_COLUMN]].T
            texts = map(batch.string_of, forms.tolist())
            sides = np.sign(steps.view(np.int64)).tolist()
            uses.update(zip(texts, zip(tags.tolist(), sides, strict=True), strict=True))
        return learn_spelling(uses)

    def bounded_sample(self) -> list[Doc]:
        """Return all of the main corpus if it is in memory, or else Docs from all over it."""
        step = math.ceil(self.sizes[0].tokens / _SAMPLE_TOKENS) if self.is_streamed else 1
        return list(islice(self.main, 0, None, step))


class _Origin(NamedTuple):
    number: int = 0  # of its corpus, where the main one has 0
    streamed: Corpora | None = None


_origins: WeakKeyDictionary[Doc, _Origin] = WeakKeyDictionary()


def _origin(reference: Doc) -> _Origin:
    return _origins.get(reference, _Origin())


def is_main(reference: Doc) -> bool:
    """Return whether an Example's annotated Doc is of the main corpus."""
    return _origin(reference).number == 0


class ExampleStream(Iterator[Example]):
    """One pass over streamed corpora, in the order of their files."""

    def __init__(self, corpora: Corpora, make_example: Callable[[Doc], Example]) -> None:
        self.corpora, self._make_example = corpora, make_example
        self._examples = map(make_example, corpora.references())

    def __next__(self) -> Example:
        return next(self._examples)

    def shuffled(self) -> Iterator[Example]:
        """Return another pass in a random order, as far as a pool of bounded size can mix it."""
        return map(self._make_example, _mix(self.corpora.references(shuffles_files=True)))


def _mix(references: Iterable[Doc]) -> Iterator[Doc]:
    pool: list[Doc] = []
    tokens = 0
    for reference in references:
        pool.append(reference)
        tokens += len(reference)
        while tokens > _SHUFFLED_TOKENS:
            drawn = pool.pop(random.randrange(len(pool)))
            tokens -= len(drawn)
            yield drawn
    random.shuffle(pool)
    yield from pool
