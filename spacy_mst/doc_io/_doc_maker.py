"""From the spans of a text's words to a Doc."""

from bisect import bisect_left
from typing import Any

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_index
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.doc_io._id_table import find_id, keep_ids, make_id_table
from spacy_mst.doc_io._multiwords import Multiword, set_cut_multiwords
from spacy_mst.tokenizer._characters import code_points
from spacy_mst.tokenizer._dictionary import hash_span
from spacy_mst.tokenizer._tokenizer import Segmentation

# The ideographic space is the last whitespace in Unicode. One more entry stands for all the rest.
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])


class DocMaker:
    """Makes Docs, and remembers the words' ids, from which spaCy does so several times as fast."""

    def __init__(self, vocab: Vocab) -> None:
        self.vocab: Any = vocab
        self._ids = make_id_table()

    def __call__(self, text: str, segmentation: Segmentation) -> tuple[Doc, Ints]:
        """Return the Doc, and the offset of each of its tokens."""
        (starts, ends), splits = segmentation
        cuts = np.array([edge for edges, _ in splits for edge in edges[1:-1]], np.int64)
        offsets, spaces, keys, ids, new = _lay_out(code_points(text), starts, ends, cuts, self._ids)
        words = ids.tolist()
        for token, start, end in new.tolist():
            words[token] = text[start:end]
        doc = Doc(self.vocab, words=words, spaces=spaces.tolist())
        if len(new) and not self.vocab.in_memory_zone:  # A zone takes its strings away again.
            keep_ids(self._ids, keys, doc.to_array(ORTH))
        multiwords = [
            Multiword(
                bisect_left(offsets.data, edges[0]), text[edges[0] : edges[-1]].rstrip(), forms
            )
            for edges, forms in splits
        ]
        set_cut_multiwords(doc, multiwords)
        return doc, offsets


@inline
def _is_space(code: int) -> bool:
    return bool(_IS_SPACE[as_index(min(code, len(_IS_SPACE) - 1))])


@kernel
def _lay_out(
    codes: Hashes, starts: Ints, ends: Ints, cuts: Ints, table: Array
) -> tuple[Ints, Bools, Array, Array, Ints]:
    """Lay out all tokens of a text, whitespace included.

    Return their offsets, trailing spaces, hashes and ids, and (token, start, end) for each token
    whose id is not in `table`.

    The spans are cut into words, and a cut at the end of one makes a word of the next character.
    As in spaCy, a word owns one space after it. Between the words, each other run of whitespace or
    of invisible characters is a token.
    """
    offsets, spaces = np.empty(len(codes), np.int64), np.empty(len(codes), np.bool_)
    keys, ids = np.empty(len(codes), np.uint64), np.empty(len(codes), np.uint64)
    new = np.empty((len(codes), 3), np.int64)
    size = n_new = span = cut = start = 0
    is_cut = False
    while start < len(codes):
        end, is_word = start + 1, is_cut or (span < len(starts) and starts[span] == start)
        if is_word:
            is_cut = cut < len(cuts) and cuts[cut] <= ends[span]
            end = cuts[cut] if is_cut else max(ends[span], end)
            cut, span = cut + is_cut, span + (not is_cut)
        following = end if is_cut else starts[span] if span < len(starts) else len(codes)
        while not is_word and end < following and _is_space(codes[end]) == _is_space(codes[start]):
            end += 1
        has_space = end < following and codes[end] == ord(" ")
        offsets[size], spaces[size], keys[size] = start, has_space, hash_span(codes, start, end)
        ids[size] = find_id(table, keys[size])
        if not ids[size]:
            new[n_new, 0], new[n_new, 1], new[n_new, 2] = size, start, end
            n_new += 1
        size, start = size + 1, end + has_space
    return offsets[:size], spaces[:size], keys[:size], ids[:size], new[:n_new]
