"""Writing CoNLL-U for parsed raw text quickly, a column at a time.

The text is the same as from `name_sentences` and `format_sentence`. Those need a row for each word,
and making the rows would take longer than parsing.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spacy_mst.corpus.formats._sentence import DEPS, FORM, ID, LEMMA, NO_SPACE_AFTER
from spacy_mst.corpus.formats._word_columns import ParseColumns, WordColumns

_SPACES = np.array([" ", ""], object)
_MISCS = "_", NO_SPACE_AFTER
_BLANKS = "\t_" * 7


def format_words(words: WordColumns, parse: ParseColumns, comments: Sequence[str]) -> str:
    """Return the CoNLL-U of some sentences. `comments` has the lines before each one's text."""
    if not comments:
        return ""
    edges, glued, places = words.edges, words.glued.view(np.uint8), words.numbers() - 1
    miscs, surfaces, spaces = glued.copy(), words.forms.copy(), _SPACES[glued]
    # The lines that come before some words.
    before: dict[int, str] = {}
    for first, (surface, size) in words.multiwords.items():
        last, number = first + size - 1, places.item(first) + 1
        before[first] = f"{number}-{number + size - 1}\t{surface}{_BLANKS}\t{_MISCS[glued[last]]}\n"
        surfaces[first], surfaces[first + 1 : last + 1], spaces[first:last] = surface, "", ""
        miscs[first : last + 1] = 0
    spelled = np.column_stack((surfaces, spaces)).ravel().tolist()
    for (start, end), opening in zip(pairwise(edges), comments, strict=True):
        text, multiword = "".join(spelled[2 * start : 2 * end - 1]), before.get(start, "")
        before[start] = "\n" * (start > 0) + f"{opening}# text = {text}\n{multiword}"

    # No tab parts a word's MISC from the next word's ID, so the two are one cell.
    numbers = range(1, places.max() + 2)
    joints = np.array([[f"{misc}\n{number}" for number in numbers] for misc in _MISCS], object)
    cells = np.empty((edges[-1], DEPS + 1), object)
    cells[:, ID] = joints[np.roll(miscs, 1), places]
    cells[:, FORM], cells[:, LEMMA:DEPS] = words.forms, parse.cells()
    cells[:, DEPS] = "_" if parse.deps is None else parse.deps
    flat = cells.ravel().tolist()
    for word, lines in before.items():
        misc, number = flat[word * (DEPS + 1)].split("\n")
        flat[word * (DEPS + 1)] = f"{misc}\n{lines}{number}" if word else f"{lines}{number}"
    flat.append(f"{_MISCS[miscs[-1]]}\n\n")
    return "\t".join(flat)
