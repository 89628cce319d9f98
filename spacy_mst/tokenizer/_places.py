"""Settling the places between characters that need no model, which in English is nearly all.

A place is the boundary before a character. It is OPEN until a rule or the model makes it a CUT or a
JOIN.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.tokenizer._characters import (
    CLASS_MASK,
    MARK_CHAR,
    SPACE_CHAR,
    SYMBOL_CHAR,
    TEXT_END,
    UPPER_CHAR,
    Characters,
)
from spacy_mst.tokenizer._dictionary import ABSENT, Dictionary, extend, find
from spacy_mst.tokenizer._patterns import INNER_PATTERNS, find_edges, find_replaced_dashes
from spacy_mst.tokenizer._texts import Texts

# The state of the place before a character. No token starts IN_SYLLABLE, but a word may.
OPEN, CUT, JOIN, IN_SYLLABLE = 0, 1, 2, 3
_STATE_MASK = 3
# spaCy's test for URLs takes quadratic time on some long tokens.
MAX_TOKEN_CHARS = 1000
# A context is settled if training saw it so often, and treated all but this share alike.
_MIN_COUNT = 100
_MAX_EXCEPTIONS = 0.001
_SLOT_BITS = 14
# From here on, Unicode has mostly Chinese, Japanese and Korean.
_FIRST_CJK = 0x2E80
_STOPS = tuple(map(ord, ".!?,"))


class Spans(NamedTuple):
    starts: Ints
    ends: Ints


def fixed_places(texts: Texts, characters: Characters, patterns: Collection[str]) -> Array:
    """Return the state of each place, and of the end, by rules that hold in any language."""
    states = _fix_marks_and_spaces(characters.kinds, characters.offsets)
    if dashes := texts.gather(find_replaced_dashes):
        join_spans(states, characters.offsets.searchsorted(dashes), True)
    for name, edges in find_matches(texts, characters, patterns):
        join_spans(states, edges, name not in INNER_PATTERNS)
    return states


def find_matches(
    texts: Texts, characters: Characters, patterns: Collection[str]
) -> Iterator[tuple[str, Ints]]:
    """Yield each pattern that matches, with the places at the start and end of each match."""
    folded = characters.spelled()
    for name in patterns:
        if name in INNER_PATTERNS:
            matches = INNER_PATTERNS[name].finditer(folded)
            if edges := [edge for match in matches for edge in match.span()]:
                yield name, np.array(edges, np.int64)
        elif edges := texts.gather(partial(find_edges, name)):
            yield name, characters.offsets.searchsorted(edges)


@kernel
def join_spans(states: Array, edges: Ints, are_tokens: bool) -> None:
    """Join the places inside spans, given by their starts and ends in turn. Cut around tokens."""
    for i in range(0, len(edges), 2):
        for place in range(edges[i] + 1, edges[i + 1]):
            states[place] = JOIN
        if are_tokens:
            states[edges[i]] = states[edges[i + 1]] = CUT


@kernel
def _fix_marks_and_spaces(kinds: Hashes, offsets: Ints) -> Array:
    """Return the first states: no cut before a mark or a space, and one after a wide space."""
    states = np.empty(len(kinds) + 1, np.uint8)
    states[0] = states[len(kinds)] = CUT
    for i in range(1, len(kinds)):
        before, char_class = kinds[i - 1] & CLASS_MASK, kinds[i] & CLASS_MASK
        states[i] = IN_SYLLABLE if char_class == MARK_CHAR else OPEN
        if char_class > MARK_CHAR or offsets[i] == offsets[i - 1]:
            states[i] = JOIN
        if before > SPACE_CHAR:
            states[i] = CUT
        elif before == SPACE_CHAR:
            is_first_word = i == 1 or kinds[i - 2] == TEXT_END
            states[i] = CUT if is_first_word or char_class == MARK_CHAR else states[i]
    return states


@inline
def _context(codes: Hashes, kinds: Hashes, i: int, is_last: bool) -> int:
    """Hash the characters on both sides of a place, or across a space only their classes."""
    here, before = as_index(i), as_index(i - 1)
    classes, pair = as_int(kinds[here] & CLASS_MASK), 0
    if kinds[before] & CLASS_MASK == SPACE_CHAR:
        classes += 8 * (kinds[as_index(i - 2)] & CLASS_MASK)
    else:
        classes += 8 * (kinds[before] & CLASS_MASK) + 64 * is_last
        pair = as_int(codes[before]) << 21 | codes[here]
    return extend(0, pair << 7 | classes) >> 32 & 0xFFFFFFFF & ~_STATE_MASK


def make_filter(settled: Sequence[int]) -> Hashes:
    """Put settled contexts, with their states in the low bits, into a hash table.

    Of two contexts for one slot, the earlier stays.
    """
    slots = np.zeros(1 << _SLOT_BITS, np.uint32)
    for context in reversed(settled):
        slots[context >> 32 - _SLOT_BITS] = context
    return slots


def find_settled(contexts: Hashes, is_cut: Bools) -> list[int]:
    """Return, for `make_filter`, the contexts that leave no choice, the commonest first."""
    distinct, which, counts = np.unique(contexts, return_inverse=True, return_counts=True)
    shares = np.bincount(which, is_cut) / counts
    states = JOIN * (shares <= _MAX_EXCEPTIONS) + CUT * (shares >= 1 - _MAX_EXCEPTIONS)
    order = np.argsort(-counts, kind="stable")
    return (distinct | states)[order][((states != OPEN) & (counts >= _MIN_COUNT))[order]].tolist()


@kernel
def open_places(
    codes: Hashes,
    kinds: Hashes,
    states: Array,
    starts: Ints,
    ends: Ints,
    wanted: Bools,
    settled: Hashes,
) -> tuple[Ints, Hashes, Ints]:
    """Sort the open places of the wanted runs by whether their context is `settled`.

    Return the unsettled places, their contexts, and the places that are settled as cuts. `wanted`
    is changed in place: it stays true only for runs that have or border on an unsettled place.
    """
    at, cuts = np.empty(len(codes), np.int32), np.empty(len(codes), np.int32)
    contexts = np.empty(len(codes), np.uint32)
    size = n_cuts = 0
    for run in range(len(starts)):
        first = size
        for i in range(starts[run], ends[run] * as_int(wanted[run])):
            if states[as_index(i)] != OPEN:
                continue
            context = _context(codes, kinds, i, i + 1 == ends[run])
            state = settled[as_index(context >> 32 - _SLOT_BITS)] ^ context
            if state == CUT:
                cuts[n_cuts] = i
                n_cuts += 1
            elif state != JOIN:
                at[size], contexts[size] = i, context
                size += 1
        wanted[run] = size > first
        if size > first and at[first] == starts[run] and run:
            wanted[run - 1] = True
    return at[:size], contexts[:size], cuts[:n_cuts]


@inline
def _space_bit(kinds: Hashes, i: int) -> int:
    """Return a bit's number for the character classes on both sides of the space before `i`."""
    return as_int(kinds[i - 2] & CLASS_MASK) * 8 + as_int(kinds[i] & CLASS_MASK)


@kernel
def find_spaces_in_words(kinds: Hashes, token_starts: Bools) -> int:
    """Return a set of `_space_bit`s for the spaces that occur inside gold tokens."""
    bits = 0
    for i in range(2, len(kinds)):
        if kinds[i - 1] & CLASS_MASK == SPACE_CHAR and not token_starts[i]:
            bits |= 1 << _space_bit(kinds, i)
    return bits


@inline
def _is_new_symbol(
    codes: Hashes, kinds: Hashes, i: int, symbols: Hashes, settles_stops: bool
) -> bool:
    """Return whether this is a symbol that training never had, and is not inside a word.

    Between two letters it is, unless the second is East Asian and `settles_stops` is on.
    """
    if kinds[i] & CLASS_MASK != SYMBOL_CHAR:
        return False
    for known in symbols:
        if known == codes[i]:
            return False
    is_inner = 0 < i < len(kinds) - 1 and not (settles_stops and codes[i + 1] >= _FIRST_CJK)
    return not is_inner or max(kinds[i - 1] & CLASS_MASK, kinds[i + 1] & CLASS_MASK) > UPPER_CHAR


@inline
def _join_known_word(
    dictionary: Dictionary,
    codes: Hashes,
    kinds: Hashes,
    states: Array,
    start: int,
    end: int,
    settles_stops: bool,
) -> None:
    """Join the letters of a run, if they are a known token and at most one symbol follows.

    With `settles_stops`, cut that off if it is one of `_STOPS` and no known token has it there.
    """
    hashed, i = 0, start
    while i < end and kinds[as_index(i)] & CLASS_MASK <= UPPER_CHAR:
        hashed = extend(hashed, codes[as_index(i)])
        i += 1
    is_followed = i + 1 == end and kinds[as_index(i)] & CLASS_MASK == SYMBOL_CHAR
    if (i == end or is_followed) and find(dictionary, hashed) >= 0:
        for inside in range(as_index(start + 1), as_index(i)):
            states[inside] = states[inside] or JOIN
        may_cut = settles_stops and is_followed and i > start + 1 and as_int(codes[i]) in _STOPS
        if may_cut and find(dictionary, extend(hashed, codes[i])) == ABSENT:
            states[i] = states[i] or CUT


@kernel
def find_runs(
    codes: Hashes,
    kinds: Hashes,
    states: Array,
    symbols: Hashes,
    spaces_in_words: int,
    dictionary: Dictionary,
    settles_stops: bool,
) -> tuple[Ints, Ints, Bools]:
    """Return the starts and ends of the runs between spaces, and a `wanted` that is all true.

    This also settles some `states`. It cuts around new symbols, and at each space whose bit is not
    in `spaces_in_words`. It joins the letters of known tokens. `settles_stops` adds a cut between
    one of `_STOPS` and an East Asian character, and those that the two functions above describe.
    """
    capacity = len(kinds) // 2 + 1
    starts, ends, size = np.empty(capacity, np.int64), np.empty(capacity, np.int64), 0
    after_space = True
    for i in range(len(kinds)):
        is_space = kinds[i] & CLASS_MASK >= SPACE_CHAR
        if after_space and not is_space:
            starts[size] = i
            size += 1
            if states[i] == OPEN and not spaces_in_words >> _space_bit(kinds, i) & 1:
                states[i] = CUT
        if not is_space:
            ends[as_index(size - 1)] = i + 1
        if _is_new_symbol(codes, kinds, i, symbols, settles_stops):
            for place in range(i, i + 2):
                states[place] = states[place] or CUT
        if settles_stops and i and codes[i] >= _FIRST_CJK and as_int(codes[i - 1]) in _STOPS:
            states[i] = states[i] or CUT
        after_space = is_space
    wanted = np.empty(size, np.bool_)
    for run in range(size):
        _join_known_word(dictionary, codes, kinds, states, starts[run], ends[run], settles_stops)
        wanted[run] = True
    return starts[:size], ends[:size], wanted


@kernel
def find_tokens(
    kinds: Hashes, offsets: Ints, states: Array, cuts: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Apply the cuts, and return the tokens' starts and ends: as places, and then as offsets.

    In `states`, each token's start becomes a cut. A token with a space in it is joined all through,
    since UD allows no such multiword token.
    """
    starts, ends = np.empty(len(kinds), np.int64), np.empty(len(kinds), np.int64)
    size, start, is_cut, has_space = 0, 0, True, False
    for i in range(len(cuts)):
        states[cuts[i]] = CUT
    for i in range(len(kinds)):
        is_cut |= states[i] == CUT
        if kinds[i] & CLASS_MASK >= SPACE_CHAR:
            continue
        is_cut |= offsets[i] - offsets[as_index(start)] >= MAX_TOKEN_CHARS
        if size == 0 or (is_cut and offsets[i] > offsets[i - 1]):
            starts[size] = start = i
            states[i], has_space = CUT, False
            size += 1
        elif has_space:
            states[i] = JOIN
        elif kinds[i - 1] & CLASS_MASK >= SPACE_CHAR:
            has_space = True
            for inside in range(start + 1, i + 1):
                states[inside] = JOIN
        ends[as_index(size - 1)], is_cut = i + 1, False
    text_starts, text_ends = np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(size):
        text_starts[i], text_ends[i] = offsets[starts[i]], offsets[ends[i]]
    return starts[:size], ends[:size], text_starts, text_ends
