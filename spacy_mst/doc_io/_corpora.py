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
from spacy import attrs
from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst._batching import batch_by_size
from spacy_mst.doc_io._strings import strings_of
from spacy_mst.text._spelling import Spelling, learn_spelling

_CHUNK_TOKENS = 20_000
_SHUFFLED_TOKENS = 100_000
_SAMPLE_TOKENS = 500_000


@dataclass(frozen=True)
class Stream:
    """A corpus that is too large to hold, and so is read anew for each pass."""

    read: Callable[[bool], Iterator[Doc]]  # The argument asks for the files in a random order.

    def __iter__(self) -> Iterator[Doc]:
        return self.read(False)


class CorpusSize(NamedTuple):
    docs: int
    tokens: int

    @classmethod
    def of(cls, references: Iterable[Doc]) -> "CorpusSize":
        lengths = np.fromiter(map(len, references), np.int64)
        return cls(len(lengths), int(lengths.sum()))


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
        return list(map(CorpusSize.of, (self.main, *self.further)))

    @cached_property
    def spelling(self) -> Spelling:
        """The typographic variants that the main corpus keeps apart, by UPOS and head's side."""
        uses: Counter[tuple[str, Hashable]] = Counter()
        for doc in self.main:
            forms, tags, steps = doc.to_array([attrs.ORTH, attrs.POS, attrs.HEAD]).T
            texts = map(strings_of([doc]), forms.tolist())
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


def in_chunks(references: Iterable[Doc]) -> Iterator[list[Doc]]:
    """Yield Docs in groups that are small enough to be read into arrays together."""
    return batch_by_size(references, _CHUNK_TOKENS, len)
