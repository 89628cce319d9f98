"""Running a pipeline on batches of texts: by its components' steps, or else through Docs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, report_misuse
from spacy_mst.doc_io._batch import Batch, Step, read_whole_batch
from spacy_mst.parse._passages import tokenize_text
from spacy_mst.pipeline._stand_in import StandIn
from spacy_mst.pipeline._tokenizer import MSTTokenizer
from spacy_mst.pipeline.base._pipe import Pipe
from spacy_mst.pipeline.base._threads import run_in_order

_BATCH_CHARACTERS = 200_000
# A network's arrays take kilobytes a word.
_NETWORK_BATCH_CHARACTERS = 40_000
# One thread is idle during the first batch and the last, so with threads they start small.
_FIRST_BATCH_CHARACTERS = 20_000
# Other components may hold far more for each word.
_DOCS_CHARACTERS, _BATCH_DOCS = 100_000, 1000


def parse_batches(nlp: Language, texts: Iterable[str | Doc]) -> Iterator[Batch]:
    """Parse texts, or Docs that have their tokens, and yield them in order in batches.

    If every component can do without Docs, batches go through all their steps, each in one thread.
    """
    pipes = _own_pipes(nlp)
    if not pipes:
        yield from map(read_whole_batch, parse_docs(nlp, texts))
        return
    steps, threads = [pipe.step() for pipe in pipes], max(pipe.threads for pipe in pipes)
    # A sourced component has its strings in its own Vocab.
    each = [nlp.vocab, *(pipe.vocab for pipe in pipes)]
    vocabs = list({id(vocab): vocab for vocab in each}.values())
    has_network = any(pipe.model.layers for pipe in pipes)
    size = _NETWORK_BATCH_CHARACTERS if has_network else _BATCH_CHARACTERS
    first_size = _FIRST_BATCH_CHARACTERS if threads > 1 else size
    groups = batch_by_size(texts, size, _size, first_size=first_size)
    tasks = ((None, partial(_run, _tokenizing(nlp, group), vocabs, steps)) for group in groups)
    for _, future in run_in_order(tasks, threads):
        yield future.result()


def parse_docs(nlp: Language, texts: Iterable[str | Doc]) -> Iterator[list[Doc]]:
    """Parse texts or Docs with `nlp.pipe`, and yield the Docs in batches."""
    for group in batch_by_size(texts, _DOCS_CHARACTERS, _size, max_items=_BATCH_DOCS):
        yield run_components(nlp, nlp.pipe_names, _as_docs(nlp, group))


def tokenize_batch(nlp: Language, texts: list[str]) -> Batch:
    """Return a batch with the texts' tokens alone."""
    return _tokenizing(nlp, texts)()


def run_components(nlp: Language, components: Sequence[str], docs: list[Doc]) -> list[Doc]:
    """Run only these components on the Docs."""
    lengths = list(map(len, docs))
    others = [name for name in nlp.pipe_names if name not in components]
    with report_misuse():
        docs = list(nlp.pipe(docs, disable=others, batch_size=len(docs)))
    if list(map(len, docs)) != lengths:
        raise InputError(
            "A component of the pipeline merges or splits tokens. Turn it off, as in "
            """--nlp.disabled '["merge_noun_chunks"]'."""
        )
    return docs


def _own_pipes(nlp: Language) -> list[Pipe]:
    """Return the components, if each has a step that can do without Docs, and else none."""
    pipes: list[Pipe] = []
    for _, pipe in nlp.pipeline:
        if not isinstance(pipe, Pipe | StandIn) or not pipe.needs.are_among(pipes):
            return []
        if isinstance(pipe, Pipe):
            if pipe.needs_docs(pipes):
                return []
            pipes.append(pipe)
    return pipes


def _size(text: str | Doc) -> int:
    """Return about a text's characters. Even an empty one takes some room in a batch."""
    return 1 + (5 * len(text) if isinstance(text, Doc) else len(text))


def _as_docs(nlp: Language, texts: Iterable[str | Doc]) -> list[Doc]:
    return [text if isinstance(text, Doc) else tokenize_text(nlp, text) for text in texts]


def _tokenizing(nlp: Language, texts: list[Any]) -> Callable[[], Batch]:
    """Return the work that gives a batch of tokens. Only our tokenizer leaves any for a thread."""
    if isinstance(nlp.tokenizer, MSTTokenizer) and all(isinstance(text, str) for text in texts):
        return partial(nlp.tokenizer.tokenize, texts)
    batch = read_whole_batch(_as_docs(nlp, texts))
    return lambda: batch


def _run(tokenize: Callable[[], Batch], vocabs: list[Vocab], steps: Sequence[Step]) -> Batch:
    """Take a batch through all the steps. The pipeline's own Vocab is the first of `vocabs`."""
    batch = tokenize()
    batch.vocabs = [*(own for own in batch.vocabs if own is not vocabs[0]), *vocabs]
    for step in steps:
        step(batch)
    batch.tensor = None
    return batch
