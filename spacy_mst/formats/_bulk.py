"""Writing CoNLL-U for parsed raw text quickly, a column at a time.

The text is the same as from `name_sentences` and `format_sentence`. Those need a row for each word,
and making the rows would take longer than parsing.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spacy_mst.formats._sentence import MISC, NO_SPACE_AFTER
from spacy_mst.formats._word_columns import ParseColumns, WordColumns

_SPACES = np.array([" ", ""], object)
_MISCS = "_", NO_SPACE_AFTER
_BLANKS = "\t_" * 7


def format_words(words: WordColumns, parse: ParseColumns, comments: Sequence[str]) -> bytes:
    """Return the CoNLL-U of some sentences. `comments` has the lines before each one's text."""
    edges, glued, places = words.edges, words.glued.view(np.uint8), words.numbers() - 1
    miscs, surfaces, spaces = glued.copy(), words.forms.copy(), _SPACES[glued]
    for first, (surface, size) in words.multiwords.items():
        last = first + size - 1
        surfaces[first], surfaces[first + 1 : last + 1], spaces[first:last] = surface, "", ""
        miscs[first : last + 1] = 0
    spelled = np.column_stack((surfaces, spaces)).ravel().tolist()

    # No tab parts a word's MISC from the next word's ID, so the two are one cell.
    numbers = range(1, places.max(initial=0) + 2)
    joints = np.array([[f"{misc}\n{number}" for number in numbers] for misc in _MISCS], object)
    joints[:, 0] = "1"
    ids = joints[np.roll(miscs, 1), places]
    for first, (surface, size) in words.multiwords.items():
        number, misc = places.item(first) + 1, _MISCS[glued[first + size - 1]]
        ids[first] += f"-{number + size - 1}\t{surface}{_BLANKS}\t{misc}\n{number}"
    deps = np.full(len(ids), "_", object) if parse.deps is None else parse.deps
    cells = np.column_stack((ids, words.forms, *parse.cells(), deps)).ravel().tolist()

    # Strings join far more quickly if all are ASCII, as those of most sentences are.
    sentences = []
    last_miscs = miscs[np.array(edges[1:], np.intp) - 1].tolist()
    for (start, end), opening, misc in zip(pairwise(edges), comments, last_miscs, strict=True):
        text, rows = "".join(spelled[2 * start : 2 * end - 1]), cells[MISC * start : MISC * end]
        body = "\t".join(rows)
        sentences.append(f"{opening}# text = {text}\n{body}\t{_MISCS[misc]}\n\n".encode())
    return b"".join(sentences)
