"""The attributes of words that templates can name, and sentences as a table of them."""

import re
import unicodedata
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple
from zlib import crc32

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst._settings import COARSE_TAG_FEATURE
from spacy_mst.text._marks import TERMINALS, find_mark

# Saved weights depend on every value that this module computes.
MAX_FEATS = 8
NAMED_FEATS = ("Case", "Number", "Gender", "Person", "VerbForm")
FORM_COLUMNS = (
    *("form", "word", "shape", "prefix1", "prefix2", "prefix3", "prefix5"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5", "_form_kind", "_blank", "_mark"),
)
FORM_ATTRIBUTES = tuple(name for name in FORM_COLUMNS if name[0] != "_")
TAG_COLUMNS = (
    *("pos", "tag", "cat", "feats", *(name.lower() for name in NAMED_FEATS), "_kind"),
    *(f"_feat{i}" for i in range(MAX_FEATS)),
)
OTHER_COLUMNS = (
    "lemma",
    "doubt",
    "gap",
    "func",
    "before",
    "after",
    "seen_pos",
    "seen_tags",
    "usual_tag",
    "listed_pos",
    "listed_cat",
    "listed_tags",
)
COLUMNS = {name: i for i, name in enumerate((*FORM_COLUMNS, *TAG_COLUMNS, *OTHER_COLUMNS))}
N_COLUMNS = len(COLUMNS)

WORD, SUFFIX2, SUFFIX3 = COLUMNS["word"], COLUMNS["suffix2"], COLUMNS["suffix3"]
POS, TAG, CAT, FEAT = COLUMNS["pos"], COLUMNS["tag"], COLUMNS["cat"], COLUMNS["_feat0"]
CASE, NUMBER, GENDER = COLUMNS["case"], COLUMNS["number"], COLUMNS["gender"]
KIND, FORM_KIND, GAP = COLUMNS["_kind"], COLUMNS["_form_kind"], COLUMNS["gap"]
FUNC, BEFORE, AFTER = COLUMNS["func"], COLUMNS["before"], COLUMNS["after"]
FORM_HASH, BLANK, MARK = COLUMNS["form"], COLUMNS["_blank"], COLUMNS["_mark"]
DOUBT = COLUMNS["doubt"]
ROOT_VALUE = 0x524F4F54

# What stands between a word and the one before it.
NO_GAP, SPACE, LINE_BREAK, BLANK_LINE = range(4)
# A language is written without spaces if this share of the gaps in its sentences are none.
MIN_GLUED_SHARE = 0.75
# In the `_blank` column: a token that is no word, and makes no gap either.
INVISIBLE = 4

# Bits of the `_kind` column.
VERB, PUNCT, CONJ, CLOSED, IN_PHRASE, MARKER, AUX = 1, 2, 4, 8, 16, 32, 64
# These two, and PUNCT where there are no tags, come from the form.
TERMINAL, LOWER_CASE = 128, 256
_KINDS = {
    "VERB": VERB,
    "AUX": CLOSED | AUX,
    "PUNCT": PUNCT | CLOSED,
    "CCONJ": CONJ | CLOSED,
    "ADP": CLOSED | MARKER,
    "SCONJ": CLOSED | MARKER,
    "PART": CLOSED | MARKER,
    "PRON": CLOSED | IN_PHRASE,
    "DET": CLOSED | IN_PHRASE,
    **dict.fromkeys(("NOUN", "PROPN", "ADJ", "NUM", "ADV"), IN_PHRASE),
}
_DIGIT = re.compile(r"\d")
_REPEATS = re.compile(r"(.)\1\1+")
_MAX_FORM_CHARS = 64
_affixes = itemgetter(*map(slice, (1, 2, 3, 5)), *(slice(-n, None) for n in (1, 2, 3, 4, 5)))


def hash_text(text: str) -> int:
    return crc32(text.encode("utf-8", "surrogatepass"))


def describe_form(form: str) -> list[int]:
    """Return the FORM_COLUMNS of a form in plain spelling.

    For whitespace, `_blank` is the gap that it makes between words.
    """
    blank = NO_GAP if form else INVISIBLE
    if form.isspace():
        lines = (form + ".").replace("\u2029", "\n\n").splitlines()
        blank = min(len(lines), BLANK_LINE)
    form = unicodedata.normalize("NFC", form)
    if len(form) > _MAX_FORM_CHARS:
        form = form[: _MAX_FORM_CHARS // 2] + form[-_MAX_FORM_CHARS // 2 :]
    word = form.lower()
    if not word.isalpha():
        word = _DIGIT.sub("0", word)
    shape, is_punct = _describe_classes(form.translate(_CLASSES))
    kind = LOWER_CASE * form.islower()
    if is_punct:
        kind = _KINDS["PUNCT"] | TERMINAL * form.endswith(TERMINALS)
    if word.isascii():  # Slices of its bytes are then slices of its characters.
        affixes = map(crc32, _affixes(word.encode()))
    else:
        affixes = map(hash_text, _affixes(word))
    return [hash_text(form), hash_text(word), shape, *affixes, kind, blank, ord(find_mark(form))]


@lru_cache(maxsize=4096)
def _describe_classes(classes: str) -> tuple[int, bool]:
    """Return the hash of a word's shape, and whether the word is all punctuation."""
    is_punct = all(unicodedata.category(character)[0] == "P" for character in classes)
    return hash_text(_REPEATS.sub(r"\1\1", classes)), is_punct


class _CharacterClasses(dict[int, str]):
    """A table for `str.translate`. A character that is no letter or digit is its own class."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character.isalpha():
            character = "X" if character.isupper() else "x"
        self[code] = "d" if character.isdigit() else character
        return self[code]


_CLASSES = _CharacterClasses()


def describe_lemma(lemma: str) -> list[int]:
    """Return the column of a lemma in plain spelling."""
    return [hash_text(lemma.lower())]


def describe_tags(upos: str, xpos: str, feats: str) -> list[int]:
    """Return the TAG_COLUMNS of a word. A tag that it lacks is an empty string."""
    pairs = [pair for pair in feats.split("|") if pair not in ("", "_")]
    values = dict(pair.partition("=")[::2] for pair in pairs)
    pos = upos or values.get(COARSE_TAG_FEATURE) or xpos
    cat = pos + "".join(values.get(name, "") for name in ("Case", "VerbForm", "PronType"))
    texts = (pos, xpos or cat, cat, "|".join(pairs), *(values.get(n, "") for n in NAMED_FEATS))
    singles = [*map(hash_text, pairs), *[0] * MAX_FEATS][:MAX_FEATS]
    return [*map(hash_text, texts), _KINDS.get(upos, 0), *singles]


class WordTable(NamedTuple):
    """The attributes of some sentences' nodes. Each sentence has its root and then its words."""

    table: Hashes  # [node, column]
    bounds: Ints  # the root node of each sentence, and the number of nodes last
    root: Ints  # of each node
    word_nodes: Ints  # the node of each word


def make_words(rows: Hashes, starts: Bools) -> WordTable:
    """Group rows into sentences, given which of them start one."""
    return WordTable(*_add_roots(rows, starts))


def one_sentence(rows: Hashes) -> WordTable:
    return make_words(rows, np.zeros(len(rows), np.bool_))


@kernel
def _add_roots(rows: Hashes, starts: Bools) -> tuple[Hashes, Ints, Ints, Ints]:
    """Build the fields of a `WordTable`: put a root before each sentence, and fill in the rest.

    The columns `func`, `before` and `after` are filled here, since they depend on both form and
    tags, or on the neighbours.
    """
    n_sentences = 0
    for i in range(len(rows)):
        n_sentences += starts[i] or i == 0
    n_nodes = len(rows) + n_sentences
    table = np.empty((n_nodes, rows.shape[1]), np.uint32)
    bounds = np.empty(n_sentences + 1, np.int32)
    root = np.empty(n_nodes, np.int32)
    word_nodes = np.empty(len(rows), np.int32)
    node, sentence, nearest = 0, -1, 0
    for i in range(len(rows)):
        if starts[i] or i == 0:
            sentence += 1
            bounds[sentence] = root[node] = node
            for column in range(rows.shape[1]):
                table[node, column] = ROOT_VALUE
            table[node, KIND] = table[node, FEAT] = 0
            table[node, CASE] = table[node, NUMBER] = table[node, GENDER] = 0
            nearest = ROOT_VALUE
            node += 1
        for column in range(rows.shape[1]):
            table[node, column] = rows[i, column]
        if rows[i, POS] == 0:  # Without tags, endings are the best stand-in.
            table[node, POS] = table[node, CAT] = rows[i, SUFFIX2]
            table[node, TAG] = rows[i, SUFFIX3]
        table[node, DOUBT] += table[node, POS]
        kind = rows[i, KIND] | rows[i, FORM_KIND] & (TERMINAL | LOWER_CASE if rows[i, KIND] else -1)
        table[node, KIND] = kind
        table[node, FUNC] = rows[i, WORD] if kind & CLOSED else table[node, CAT]
        table[node, BEFORE] = nearest
        if not kind & IN_PHRASE:
            nearest = table[node, FUNC]
        root[node], word_nodes[i] = bounds[sentence], node
        node += 1
    bounds[n_sentences] = n_nodes
    nearest = ROOT_VALUE
    for node in range(n_nodes - 1, -1, -1):
        if root[node] == node:
            nearest = ROOT_VALUE
        else:
            table[node, AFTER] = nearest
            if not table[node, KIND] & IN_PHRASE:
                nearest = table[node, FUNC]
    return table, bounds, root, word_nodes
