"""Corpora that are too large to hold, and so are read anew for each pass."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst._batching import batch_by_size
from spacy_mst.doc_io._further import further_number, main_docs
from spacy_mst.text._spelling import Spelling

_CHUNK_TOKENS = 20_000
_SHUFFLED_TOKENS = 100_000
_SAMPLE_TOKENS = 500_000


class CorpusSize(NamedTuple):
    docs: int
    tokens: int
    main_tokens: int  # without those of further treebanks

    @classmethod
    def of(cls, references: Iterable[Doc]) -> "CorpusSize":
        docs = tokens = main_tokens = 0
        for reference in references:
            docs, tokens = docs + 1, tokens + len(reference)
            main_tokens += 0 if further_number(reference) else len(reference)
        return cls(docs, tokens, main_tokens)


@dataclass
class StreamedCorpus:
    """The annotated Docs of some files. Each iteration reads them again."""

    read: Callable[[bool], Iterator[Doc]]  # The argument asks for the files in a random order.
    make_input: Callable[[Doc], Doc]
    spelling: Spelling | None = None  # Kept by the first component that learns it.

    def __iter__(self) -> Iterator[Doc]:
        return self.read(False)

    @cached_property
    def size(self) -> CorpusSize:
        return CorpusSize.of(self)

    def shuffled_references(self) -> Iterator[Doc]:
        """Yield the Docs in a random order, as far as a pool of bounded size can mix them."""
        pool: list[Doc] = []
        tokens = 0
        for reference in self.read(True):
            pool.append(reference)
            tokens += len(reference)
            while tokens > _SHUFFLED_TOKENS:
                drawn = pool.pop(random.randrange(len(pool)))
                tokens -= len(drawn)
                yield drawn
        random.shuffle(pool)
        yield from pool

    def example(self, reference: Doc) -> Example:
        example = _StreamedExample(self.make_input(reference), reference)
        example.corpus = self
        return example


class _StreamedExample(Example):
    corpus: StreamedCorpus


class ExampleStream(Iterator[Example]):
    """One pass over a streamed corpus, in the order of its files."""

    def __init__(self, corpus: StreamedCorpus) -> None:
        self.corpus, self._examples = corpus, map(corpus.example, corpus)

    def __next__(self) -> Example:
        return next(self._examples)


def whole_corpus(examples: Sequence[Example]) -> Iterable[Doc]:
    """Return the annotated Docs that a component should initialize from, fit for several passes.

    spaCy shows components only 100 Examples of a stream, but those lead to the rest.
    """
    if examples and isinstance(examples[0], _StreamedExample):
        return examples[0].corpus
    return [example.reference for example in examples]


def bounded_sample(references: Iterable[Doc]) -> list[Doc]:
    """Return all of the main treebank if it is in memory, or else Docs from all over it."""
    step = 1
    if isinstance(references, StreamedCorpus):
        step = math.ceil(references.size.main_tokens / _SAMPLE_TOKENS)
    return list(islice(main_docs(references), 0, None, step))


def in_chunks(references: Iterable[Doc]) -> Iterator[list[Doc]]:
    """Yield Docs in groups that are small enough to be read into arrays together."""
    return batch_by_size(references, _CHUNK_TOKENS, len)
