"""From the spans of some texts' words to a batch, and from that to a Doc."""

from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._arrays import Array, Hashes, Ints, as_index
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.doc_io._batch import IDX_COLUMN, LENGTH_COLUMN, ORTH_COLUMN, SPACY_COLUMN, Batch
from spacy_mst.doc_io._id_table import find_id, keep_ids, make_id_table
from spacy_mst.doc_io._multiwords import Multiword, set_cut_multiwords
from spacy_mst.tokenizer._characters import code_points
from spacy_mst.tokenizer._dictionary import hash_span
from spacy_mst.tokenizer._texts import SEPARATOR, Texts
from spacy_mst.tokenizer._tokenizer import Segmentation

# The ideographic space is the last whitespace in Unicode. One more entry stands for all the rest.
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])
_SEPARATOR_CHARS = len(SEPARATOR)
# What `_lay_out` finds for each token. The first four are columns of a batch.
_COLUMNS = [ORTH_COLUMN, SPACY_COLUMN, IDX_COLUMN, LENGTH_COLUMN]
_ID, _HAS_SPACE, _IDX, _LENGTH, _START, _KEY = range(6)


class BatchMaker:
    """Makes batches of tokens, and remembers the words' ids, so that few need a string."""

    def __init__(self, vocab: Vocab) -> None:
        self.vocab: Any = vocab
        self._ids = make_id_table()

    def __call__(self, texts: Texts, segmentation: Segmentation) -> tuple[Batch, Array]:
        """Return the batch, with its tokens as they are written, and their joined offsets."""
        (starts, ends), splits = segmentation
        text = texts.joined
        cuts = np.array([edge for edges, _ in splits for edge in edges[1:-1]], np.int64)
        bounds = np.array(texts.starts, np.int64)
        found, offsets, new = _lay_out(code_points(text), bounds, starts, ends, cuts, self._ids)
        found = found[:, : offsets[-1]]
        if len(new):
            spans = zip(*found[_LENGTH:_KEY, new].tolist(), strict=True)
            words = (text[start : start + length] for length, start in spans)
            ids = np.fromiter(map(self.vocab.strings.add, words), np.uint64, len(new))
            found[_ID, new] = ids
            if not self.vocab.in_memory_zone:  # A zone takes its strings away again.
                keep_ids(self._ids, found[_KEY, new], ids)
        batch, characters = Batch.empty(offsets, [self.vocab]), found[_START].view(np.int64)
        batch.values.T[_COLUMNS] = found[:_START]
        if splits:
            firsts = characters.searchsorted([edges[0] for edges, _ in splits]).tolist()
            batch.multiwords = [
                Multiword(first, text[edges[0] : edges[-1]].rstrip(), forms)
                for first, (edges, forms) in zip(firsts, splits, strict=True)
            ]
        return batch, characters


def doc_of_batch(batch: Batch) -> Doc:
    """Return the Doc of a `BatchMaker`'s batch of one text."""
    words, spaces = batch.values[:, ORTH_COLUMN], batch.values[:, SPACY_COLUMN] != 0
    doc = Doc(batch.vocabs[0], words=words.tolist(), spaces=spaces.tolist())
    set_cut_multiwords(doc, batch.multiwords)
    return doc


@inline
def _is_space(code: int) -> bool:
    return bool(_IS_SPACE[as_index(min(code, len(_IS_SPACE) - 1))])


@kernel
def _lay_out(
    codes: Hashes, bounds: Ints, starts: Ints, ends: Ints, cuts: Ints, table: Array
) -> tuple[Array, Ints, Ints]:
    """Lay out all tokens of the texts that begin at `bounds`, whitespace included.

    Return them as [property, token], the first of each text, and those whose id is not in `table`.

    The spans are cut into words, and a cut at the end of one makes a word of the next character.
    As in spaCy, a word owns one space after it. Between the words, each other run of whitespace or
    of invisible characters is a token.
    """
    found, new = np.empty((_KEY + 1, len(codes)), np.uint64), np.empty(len(codes), np.int64)
    firsts = np.empty(len(bounds), np.int64)
    size = n_new = span = cut = 0
    for text in range(len(bounds) - 1):
        start, stop, is_cut = bounds[text], bounds[text + 1] - _SEPARATOR_CHARS, False
        firsts[text] = size
        while start < stop:
            end, is_word = start + 1, is_cut or (span < len(starts) and starts[span] == start)
            if is_word:
                is_cut = cut < len(cuts) and cuts[cut] <= ends[span]
                end = cuts[cut] if is_cut else max(ends[span], end)
                cut, span = cut + is_cut, span + (not is_cut)
            following = end if is_cut else min(starts[span], stop) if span < len(starts) else stop
            while (
                not is_word and end < following and _is_space(codes[end]) == _is_space(codes[start])
            ):
                end += 1
            has_space = end < following and codes[as_index(end)] == ord(" ")
            key, token = hash_span(codes, start, end), as_index(size)
            found[_ID, token], found[_KEY, token] = find_id(table, key), key
            found[_HAS_SPACE, token], found[_LENGTH, token] = has_space, end - start
            found[_START, token], found[_IDX, token] = start, start - bounds[text]
            new[as_index(n_new)] = size
            n_new += not found[_ID, token]
            size, start = size + 1, end + has_space
    firsts[len(bounds) - 1] = size
    return found, firsts, new[:n_new]
