"""A parsed batch, and the views of it that the writers need. Each is made when it is asked for."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cache, cached_property
from itertools import compress, pairwise

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._arrays import Floats
from spacy_mst.doc_io._batch import (
    BEGINS_ENTITY,
    DEP_COLUMN,
    ENT_IOB_COLUMN,
    ENT_TYPE_COLUMN,
    HEAD_COLUMN,
    IDX_COLUMN,
    INSIDE_ENTITY,
    LENGTH_COLUMN,
    ORTH_COLUMN,
    SENT_START_COLUMN,
    Batch,
    read_whole_batch,
)
from spacy_mst.doc_io._multiwords import Multiword
from spacy_mst.doc_io._parse_values import set_head_probs
from spacy_mst.formats._annotation import copy_parse, read_head_prob, read_parse
from spacy_mst.formats._docs import (
    SPACY_ROOT_LABEL,
    cut_multiwords,
    doc_words,
    make_reference,
    set_columns,
    with_surface_text,
)
from spacy_mst.formats._graph import find_extra_parents
from spacy_mst.formats._sentence import FORM, Sentence
from spacy_mst.formats._word_columns import ParseColumns, WordColumns
from spacy_mst.parse._loading import enhanced_counts
from spacy_mst.parse._passages import Passage, find_words


class Parsed(ABC):
    """The parses of some items."""

    def __init__(self, nlp: Language) -> None:
        self.nlp = nlp

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of items."""

    @abstractmethod
    def as_texts(self) -> tuple[Batch, list[str]]:
        """Return a batch with a text for each item, and those texts."""

    @abstractmethod
    def as_docs(self) -> list[Doc]:
        """Return a Doc for each item."""


class ParsedTexts(Parsed):
    """Texts in which the pipeline has found the words and the sentences."""

    def __init__(self, nlp: Language, found: Batch | list[Doc], passages: list[Passage]) -> None:
        super().__init__(nlp)
        self._found, self._passages = found, passages

    def __len__(self) -> int:
        return len(self._passages)

    @cached_property
    def batch(self) -> Batch:
        return self._found if isinstance(self._found, Batch) else read_whole_batch(self._found)

    def as_texts(self) -> tuple[Batch, list[str]]:
        return self.batch, [passage.text for passage in self._passages]

    def as_docs(self) -> list[Doc]:
        if isinstance(self._found, Batch):
            raise ValueError("These texts were parsed without `keeps_docs`.")
        return self._found

    def as_columns(self) -> tuple[WordColumns, ParseColumns]:
        """Return the words as they were written, and their parse as CoNLL-U spells it."""
        words = find_words(self.batch, self._passages)
        return words, read_parse(self.batch, words.tokens, words.edges, enhanced_counts(self.nlp))

    def as_rows(self, source: str) -> list[list[Sentence]]:
        """Return the sentences of each text."""
        words, parse = self.as_columns()
        copy_parse(parse, sentences := words.sentences(source))
        return [sentences[start:end] for start, end in pairwise(words.passage_edges)]


class ParsedSentences(Parsed):
    """Sentences whose words were fixed, with a token for each word in the batch."""

    def __init__(
        self, nlp: Language, batch: Batch, sentences: list[Sentence], overwritten: Collection[int]
    ) -> None:
        super().__init__(nlp)
        self.batch, self._sentences, self._overwritten = batch, sentences, overwritten
        self.tokens = np.arange(len(batch.values))
        # An entity that a component has found across two sentences becomes two.
        marks, firsts = batch.values[:, ENT_IOB_COLUMN], batch.offsets[:-1]
        marks[firsts[marks[firsts] == INSIDE_ENTITY]] = BEGINS_ENTITY

    def __len__(self) -> int:
        return len(self._sentences)

    def as_rows(self) -> list[Sentence]:
        """Return the sentences, with the parse written into their rows."""
        edges, enhanced = self.batch.offsets.tolist(), enhanced_counts(self.nlp)
        parse = read_parse(self.batch, self.tokens, edges, enhanced)
        copy_parse(parse, self._sentences, self._overwritten)
        return self._sentences

    def as_texts(self) -> tuple[Batch, list[str]]:
        batch = replace(self.batch, values=self.batch.values.copy("F"), multiwords=[])
        batch.head_probs = None if batch.head_probs is None else self._written_probs()
        self._tidy_trees(batch)
        texts = []
        for first, sentence in zip(batch.offsets.tolist(), self._sentences, strict=False):
            texts.append(_spell_out(batch, first, sentence))
        return batch, texts

    def _written_probs(self) -> Floats:
        """Return each head's probability as MISC has it: a new one, or else any that is kept."""
        if self.batch.head_probs is not None:
            return np.array([round(prob, 3) for prob in self.batch.head_probs.tolist()])
        return np.array(
            [read_head_prob(row) for own in self._sentences for row in own.words], float
        )

    def _tidy_trees(self, batch: Batch) -> None:
        """Give each sentence one root, and the extra parents of any graph that it has kept."""
        firsts, values = batch.offsets[:-1], batch.values
        parse = read_parse(batch, self.tokens, batch.offsets.tolist())
        heads = parse.heads - 1 + firsts.repeat(np.diff(batch.offsets))
        values[:, HEAD_COLUMN] = np.where(parse.heads, heads - self.tokens, 0).view(np.uint64)
        labels = np.where(parse.heads, parse.labels, SPACY_ROOT_LABEL).tolist()
        values[:, DEP_COLUMN] = list(map(cache(self.nlp.vocab.strings.add), labels))
        values[:, SENT_START_COLUMN] = np.isin(self.tokens, firsts)
        has_graph = list(map(Sentence.has_graph, self._sentences))
        arcs = [arc for arc in batch.extra_arcs if not has_graph[batch.text_of(np.array(arc[0]))]]
        for first, sentence in compress(
            zip(firsts.tolist(), self._sentences, strict=True), has_graph
        ):
            own = find_extra_parents(sentence, Counter())
            arcs += [(first + dep, first + parent, label) for dep, parent, label in own]
        batch.extra_arcs = sorted(arcs)

    def as_docs(self) -> list[Doc]:
        """Return Docs as `convert` makes them, so that they have all that the rows say."""
        docs, batch, all_probs = [], self.batch, self._written_probs()
        for sentence, (start, end) in zip(self.as_rows(), pairwise(batch.offsets), strict=True):
            doc = with_surface_text(make_reference(self.nlp.vocab, [sentence], Counter(), None))
            entities = batch.values[start:end, [ENT_IOB_COLUMN, ENT_TYPE_COLUMN]]
            set_columns(doc, ["ENT_IOB", "ENT_TYPE"], entities)
            probs = all_probs[start:end]
            if len(known := np.flatnonzero(~np.isnan(probs))):
                set_head_probs(doc, known, probs[known])
            docs.append(doc)
        return docs


def _spell_out(batch: Batch, first: int, sentence: Sentence) -> str:
    """Return a sentence's text, and give its tokens their spans in that and their whole words."""
    forms, spaces = doc_words([sentence]), sentence.spaces()
    multiwords = (
        Multiword(word, surface, own, is_cut="".join(own) == surface)
        for word, (row, size) in sentence.multiwords.items()
        if (surface := row[FORM].strip()) and len(own := forms[word : word + size]) > 1
    )
    found = cut_multiwords(pieces := forms.copy(), spaces, multiwords)
    batch.multiwords += [each._replace(first=first + each.first, is_cut=True) for each in found]
    own_values, lengths = batch.values[first : first + len(forms)], np.array(list(map(len, pieces)))
    own_values[:, ORTH_COLUMN] = list(map(batch.vocabs[0].strings.add, forms))
    own_values[:, LENGTH_COLUMN] = lengths
    own_values[:, IDX_COLUMN] = np.cumsum(lengths + spaces) - lengths - spaces
    return "".join(piece + " " * space for piece, space in zip(pieces, spaces, strict=True))
