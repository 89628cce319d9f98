"""What templates can see at the place before a character.

A *run* is the text between two spaces when tokens are sought, and a token when its words are.
Saved weights depend on every value that this module computes.
"""

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.linear._templates import Grammar
from spacy_mst.tokenizer._characters import CLASS_MASK, SPACE_CHAR, SYMBOL_CHAR, TEXT_END
from spacy_mst.tokenizer._dictionary import ABSENT, MAX_ENTRY_CHARS, Dictionary, extend, find

# docs/features.md says what each one is.
_OWN = ("char", "kind", "shape", "before", "after", "before_shape", "after_shape")
_OF_RUN = (
    *("previous", "previous2", "previous_shape", "previous_suffix1", "previous_suffix2"),
    *("previous_suffix3", "next", "next_shape", "next_suffix2"),
    *("previous_tag", "previous2_tag", "next_tag", "run_tag"),
)
_OF_ENTRIES = ("ending", "starting", "crossing", "known", "across", "gain")
_OF_PATH = ("left", "left_tag", "left_cost", "right", "right_tag", "right_cost")
_COLUMNS = (*_OWN, *_OF_RUN, *_OF_ENTRIES, *_OF_PATH)
PLACE_GRAMMAR = Grammar(("at",), attributes=_COLUMNS, columns=_COLUMNS)
_WIDTH, _PREVIOUS = len(_COLUMNS), len(_OWN)
_CHAR, _KIND, _SHAPE, _BEFORE, _AFTER, _BEFORE_SHAPE, _AFTER_SHAPE = map(_COLUMNS.index, _OWN)
_ENDING, _STARTING, _CROSSING, _KNOWN, _ACROSS, _GAIN = map(_COLUMNS.index, _OF_ENTRIES)
_LEFT, _LEFT_TAG, _LEFT_COST, _RIGHT, _RIGHT_TAG, _RIGHT_COST = map(_COLUMNS.index, _OF_PATH)
# The largest offset in a template.
_REACH = 4
_MAX_CONTEXT_CHARS = 24
_MAX_LENGTH_FEATURE = 8
# In nats, for each character that no entry covers.
_UNKNOWN_COST = 9.0
_NO_CROSSING = 1e30


@inline
def _shape(codes: Hashes, kinds: Hashes, i: int) -> int:
    """Return a character's shape: its class, or for a symbol the symbol itself."""
    char_class = as_int(kinds[as_index(i)] & CLASS_MASK)
    return (
        as_int(codes[as_index(i)]) + CLASS_MASK
        if char_class == SYMBOL_CHAR
        else min(char_class, SPACE_CHAR)
    )


@inline
def _hash_run(codes: Hashes, kinds: Hashes, start: int, end: int) -> tuple[int, int]:
    """Return two hashes of a run's last characters: of their text, and of their shapes.

    Equal shapes in a row count once.
    """
    text = shapes = last = 0
    for i in range(max(start, end - _MAX_CONTEXT_CHARS), end):
        text, shape = extend(text, codes[as_index(i)]), _shape(codes, kinds, i)
        if shape != last:
            shapes, last = extend(shapes, shape), shape
    return text, shapes


@inline
def _tag(dictionary: Dictionary, hashed: int) -> int:
    """Return a run's tag in the high half, which is the part of a hash that the table keeps."""
    entry = find(dictionary, hashed)
    return dictionary.tags[as_index(entry)] << 32 if entry >= 0 else 0


@inline
def _run_within(starts: Ints, ends: Ints, run: int, first: int, end: int) -> tuple[int, int]:
    """Return a run's span if there is such a run between two places, and else an empty one."""
    if 0 <= run < len(starts) and first <= starts[run] < end:
        return starts[run], ends[run]
    return 0, 0


@inline
def _describe_run(
    dictionary: Dictionary,
    codes: Hashes,
    kinds: Hashes,
    starts: Ints,
    ends: Ints,
    run: int,
    text_start: int,
    text_end: int,
    table: Hashes,
) -> None:
    """Fill, for each place in a run, the columns about that run and its neighbours in its text."""
    start, end = starts[run], ends[run]
    first, last = _run_within(starts, ends, run - 1, text_start, text_end)
    previous, previous_shape = _hash_run(codes, kinds, first, last)
    second, second_end = _run_within(starts, ends, run - 2, text_start, text_end)
    previous2 = _hash_run(codes, kinds, second, second_end)[0]
    after, stop = _run_within(starts, ends, run + 1, text_start, text_end)
    following, following_shape = _hash_run(codes, kinds, after, stop)
    context = (
        *(previous, previous2, previous_shape),
        _hash_run(codes, kinds, max(first, last - 1), last)[0],
        _hash_run(codes, kinds, max(first, last - 2), last)[0],
        _hash_run(codes, kinds, max(first, last - 3), last)[0],
        *(following, following_shape),
        _hash_run(codes, kinds, max(after, stop - 2), stop)[0],
        *(_tag(dictionary, previous), _tag(dictionary, previous2), _tag(dictionary, following)),
        _tag(dictionary, _hash_run(codes, kinds, start, end)[0]),
    )
    for backwards in range(2):
        text = shapes = last = 0
        for step in range(end - start):
            i = end - 1 - step if backwards else start + step
            row, shape = as_index(i), _shape(codes, kinds, i)
            if not backwards:
                table[row, _BEFORE], table[row, _BEFORE_SHAPE] = text >> 32, shapes >> 32
                for column in range(len(context)):
                    table[row, _PREVIOUS + column] = context[column] >> 32
            text = extend(text, codes[row]) * (step < _MAX_CONTEXT_CHARS)
            if shape != last:
                shapes, last = extend(shapes, shape), shape
            if backwards:
                table[row, _AFTER], table[row, _AFTER_SHAPE] = text >> 32, shapes >> 32


@inline
def _segment_backwards(
    dictionary: Dictionary, codes: Hashes, start: int, end: int, costs: Floats, table: Hashes
) -> None:
    """Find the cheapest way to spell each suffix of a span with entries, and its first entry."""
    costs[1, end] = 0.0
    for i in range(end - 1, start - 1, -1):
        row = as_index(i)
        best = costs[1, row + as_index(1)] + _UNKNOWN_COST * (codes[row] != ord(" "))
        hashed = longest = right = right_cost = right_tag = known = 0
        for j in range(i + 1, min(i + MAX_ENTRY_CHARS, end) + 1):
            hashed = extend(hashed, codes[as_index(j - 1)])
            entry = find(dictionary, hashed)
            if entry == ABSENT:
                break
            if entry >= 0:
                cost, longest = dictionary.costs[as_index(entry)], j - i
                known = j == end or codes[as_index(j)] == ord(" ") or known
                if cost + costs[1, as_index(j)] < best:
                    best, right = cost + costs[1, as_index(j)], hashed >> 32
                    right_cost, right_tag = 1 + as_int(cost / 2), dictionary.tags[as_index(entry)]
        costs[0, row], costs[1, row], costs[2, row] = np.inf, best, _NO_CROSSING
        table[row, _STARTING], table[row, _KNOWN] = min(longest, _MAX_LENGTH_FEATURE), known
        table[row, _RIGHT], table[row, _RIGHT_COST] = right, right_cost
        table[row, _RIGHT_TAG], table[row, _LEFT_TAG], table[row, _ACROSS] = right_tag, 0, 0
        table[row, _ENDING] = table[row, _CROSSING] = table[row, _LEFT] = table[row, _LEFT_COST] = 0


@inline
def _segment_forwards(
    dictionary: Dictionary, codes: Hashes, start: int, end: int, costs: Floats, table: Hashes
) -> None:
    """Find the cheapest way to spell each prefix of a span with entries, and note its last entry.

    Also compare the best segmentations with and without a cut at each place, which needs the costs
    from `_segment_backwards`.
    """
    costs[0, start] = 0.0
    for i in range(start, end):
        row, hashed = as_index(i), 0
        so_far, is_space = costs[0, row], codes[row] == ord(" ")
        gain = costs[2, row] - so_far - costs[1, row]
        table[row, _GAIN] = 0 if gain > _NO_CROSSING / 2 else 7 + min(max(gain / 2.5, -6.0), 6.0)
        if i + 1 < end and so_far + _UNKNOWN_COST * (not is_space) < costs[0, i + 1]:
            costs[0, i + 1] = so_far + _UNKNOWN_COST * (not is_space)
            table[i + 1, _LEFT_TAG] = table[row, _LEFT_TAG] * is_space
            table[i + 1, _LEFT] = table[row, _LEFT] * is_space
            table[i + 1, _LEFT_COST] = table[row, _LEFT_COST] * is_space
        if i + 1 < end and is_space:
            table[i + 1, _ENDING] = table[row, _ENDING]
        for j in range(i + 1, min(i + MAX_ENTRY_CHARS, end) + 1):
            hashed = extend(hashed, codes[as_index(j - 1)])
            entry = find(dictionary, hashed)
            if entry == ABSENT:
                break
            if entry < 0:
                continue
            cost, length = dictionary.costs[as_index(entry)], min(j - i, _MAX_LENGTH_FEATURE)
            for inside in range(as_index(i + 1), as_index(j)):
                table[inside, _CROSSING] = max(table[inside, _CROSSING], length)
                if so_far + cost + costs[1, as_index(j)] < costs[2, inside]:
                    costs[2, inside] = so_far + cost + costs[1, as_index(j)]
                    table[inside, _ACROSS] = (hashed >> 32) + as_int(inside) - i
            if j < end:
                table[j, _ENDING] = max(table[j, _ENDING], length)
                table[j, _KNOWN] |= 2 * (i == start or codes[i - 1] == ord(" "))
                if so_far + cost < costs[0, j]:
                    costs[0, j], table[j, _LEFT] = so_far + cost, hashed >> 32
                    table[j, _LEFT_TAG] = dictionary.tags[as_index(entry)]
                    table[j, _LEFT_COST] = 1 + as_int(cost / 2)


@kernel
def describe_places(
    codes: Hashes,
    kinds: Hashes,
    starts: Ints,
    ends: Ints,
    wanted: Bools,
    dictionary: Dictionary,
    across_runs: bool,
) -> tuple[Hashes, Ints]:
    """Return the attributes, [character, column], and the roots that limit a template's offsets.

    Attributes are filled in the `wanted` runs, and `char`, `kind` and `shape` also just outside
    them. Entries and offsets reach from one wanted run into the next only with `across_runs`.
    """
    table, root = np.empty((len(codes), _WIDTH), np.uint32), np.empty(len(codes), np.int32)
    # Of the text before each place, of that after it, and of the whole with no cut there.
    costs = np.empty((3, len(codes) + 1), np.float64)
    start, text_start, text_end = -1, 0, -1
    for run in range(len(starts)):
        while text_end <= starts[run]:
            text_start = text_end + 1
            text_end = _mark_text(kinds, text_start, root)
        if not wanted[run]:
            continue
        for i in range(max(starts[run] - _REACH, 0), min(ends[run] + _REACH, len(codes))):
            table[i, _CHAR], table[i, _KIND] = codes[i], kinds[i] >> 3
            table[i, _SHAPE] = _shape(codes, kinds, i)
        _describe_run(dictionary, codes, kinds, starts, ends, run, text_start, text_end, table)
        start = starts[run] if start < 0 else start
        if not across_runs:
            for i in range(starts[run], ends[run]):
                root[i] = run
        goes_on = across_runs and run + 1 < len(starts) and starts[run + 1] < text_end
        if not goes_on or not wanted[run + 1]:
            _segment_backwards(dictionary, codes, start, ends[run], costs, table)
            _segment_forwards(dictionary, codes, start, ends[run], costs, table)
            start = -1
    while text_end < len(codes):
        text_end = _mark_text(kinds, text_end + 1, root)
    return table, root


@inline
def _mark_text(kinds: Hashes, start: int, root: Ints) -> int:
    """Give the places of the text that begins here a root of their own, and return its end."""
    end = start
    while end < len(kinds) and kinds[as_index(end)] != TEXT_END:
        root[as_index(end)] = -2 - start
        end += 1
    if end < len(kinds):
        root[end] = -1
    return end
