"""What a parse leaves in `user_data`: extra parents, and the probabilities of heads.

spaCy tells nobody when it merges or splits tokens. So each word that a value concerns is recorded
too, by its characters and those of its head, and the token that stands for it now is found on
reading. A Doc of format 1 has no such records, and its values stay at their offsets.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from spacy import attrs
from spacy.tokens import Doc, Token

from spacy_mst._arrays import Floats, Ints
from spacy_mst.doc_io._user_data import (
    add_entries,
    entries,
    get_token_values,
    token_key,
    token_keys,
    user_data,
)

# What `mst_tagger` tells `mst_parser` about a tag that it nearly chose instead.
TAG_DOUBT = "mst_tag_doubt"
# Tells `mst_parser` that the tags which a Doc lacks were left out on purpose.
_TAGGED = token_key("mst_tagged", 0)
# `Doc.to_json` looks for values under the extension's name. If that is taken, they have our own.
HEAD_PROB, _OWN_HEAD_PROB = "head_prob", "mst_head_prob"
# A list of (distance to the parent, label): in characters, and in format 1 in tokens.
_PARENTS, _FORMAT_1_PARENTS = "mst_parents", "mst_extra_parents"
# The distance to the word's head in characters, shifted above the word's length.
_WORD, _LENGTH_BITS = "mst_word", 32
# The length of a token on which a user has set the probability.
_SET_LENGTH = "mst_set_length"
_MAX_SPLIT_TOKENS = 8


def mark_tagged(doc: Doc) -> None:
    """Note that `mst_tagger` has tagged the Doc, though its words may have no UPOS or no XPOS."""
    if len(doc):
        user_data(doc)[_TAGGED] = True


def is_marked_tagged(doc: Doc) -> bool:
    return _TAGGED in user_data(doc)


def set_extra_parents(doc: Doc, arcs: Iterable[tuple[int, int, str]]) -> None:
    """Add arcs beyond the tree, given as (dependent, parent, label) by token index.

    The tree must be in place.
    """
    data = user_data(doc)
    for dep, parent, label in arcs:
        key = token_key(_PARENTS, doc[dep].idx)
        data[key] = [*data.get(key, ()), (doc[parent].idx - doc[dep].idx, label)]
        _record(doc[dep])
        _record(doc[parent])


def get_extra_parents(doc: Doc) -> list[tuple[int, int, str]]:
    """Return the arcs beyond the tree as (dependent, parent, label) by token index."""
    keys = token_keys(doc, (_PARENTS, _FORMAT_1_PARENTS))
    tokens = {token.i for key in keys if (token := _token_of(doc, key[2])) is not None}
    return [(i, p.i, label) for i in sorted(tokens) for p, label in extra_parents_of(doc[i])]


def extra_parents_of(token: Token) -> list[tuple[Token, str]]:
    """Return a token's parents other than its head, with their labels."""
    doc, data = token.doc, user_data(token.doc)
    if steps := data.get(token_key(_FORMAT_1_PARENTS, token.idx)):
        # `Span.as_doc` can cut a parent off.
        inside = [(token.i + step, label) for step, label in steps]
        return [(doc[i], label) for i, label in inside if 0 <= i < len(doc)]
    if (start := _word_of(token)) is None:
        return []
    parents: dict[int, str] = {}
    for distance, label in data.get(token_key(_PARENTS, start), ()):
        parent = _token_of(doc, start + distance)
        # A merge can make a parent the word itself, its head or its descendant.
        if parent is None or parent in (token, token.head):
            continue
        if not token.is_ancestor(parent):
            parents.setdefault(parent.i, label)
    return [(doc[i], label) for i, label in parents.items()]


def set_head_probs(doc: Doc, tokens: Ints, probs: Floats) -> None:
    """Store the probabilities of these tokens' heads. The tree must be in place."""
    starts, lengths, steps = doc.to_array([attrs.IDX, attrs.LENGTH, attrs.HEAD]).view(np.int64).T
    distances = starts[tokens + steps[tokens]] - starts[tokens]
    add_entries(doc, entries(_WORD, starts[tokens], distances << _LENGTH_BITS | lengths[tokens]))
    add_entries(doc, entries(_prob_names()[-1], starts[tokens], probs))


def get_head_probs(doc: Doc) -> dict[int, float]:
    """Return the probabilities of a parse that has just been written, by token."""
    tokens, probs = get_token_values([doc], doc.to_array(attrs.IDX), _prob_names()[-1])
    return dict(zip(tokens.tolist(), probs, strict=True))


def set_head_prob(token: Token, prob: float | None) -> None:
    """Set one token's probability, for the extension.

    This reads no heads, since spaCy calls it in the middle of splitting a token.
    """
    data = user_data(token.doc)
    data.pop(token_key(_OWN_HEAD_PROB, token.idx), None)
    data[token_key(_prob_names()[-1], token.idx)] = prob
    data[token_key(_SET_LENGTH, token.idx)] = len(token)


def get_head_prob(token: Token) -> float | None:
    """Return the probability of a token's head, or None."""
    data = user_data(token.doc)
    is_set = data.get(token_key(_SET_LENGTH, token.idx)) == len(token)
    start = token.idx if is_set else _word_of(token)
    probs = (data.get(token_key(name, start)) for name in _prob_names() if start is not None)
    return next((prob for prob in probs if prob is not None), None)


def known_heads(words: Sequence[Token]) -> dict[int, tuple[int, float]]:
    """Map each word's position to its head's position and probability.

    Words with no probability, or with a head that is not among `words`, are left out.
    """
    places = {word.i: place for place, word in enumerate(words)}
    return {
        place: (places[word.head.i], prob)
        for place, word in enumerate(words)
        if word.head.i in places and (prob := get_head_prob(word)) is not None
    }


def clear_parse_values(doc: Doc, start: int, end: int) -> None:
    """Drop what an earlier parse left on the tokens from `start` up to `end`."""
    if keys := token_keys(doc, (_PARENTS, _FORMAT_1_PARENTS, _WORD, _SET_LENGTH, *_prob_names())):
        characters = range(doc[start].idx, doc[end - 1].idx + len(doc[end - 1]))
        for key in keys:
            if key[2] in characters:
                del doc.user_data[key]


def _prob_names() -> tuple[str, ...]:
    """Return the names under which our probabilities may be stored. New ones go under the last.

    The values under `head_prob` are not ours if the extension is someone else's.
    """
    extension: Any = Token.get_extension(HEAD_PROB)
    is_ours = extension is None or extension[2] is get_head_prob
    return (_OWN_HEAD_PROB, HEAD_PROB) if is_ours else (_OWN_HEAD_PROB,)


def _record(token: Token) -> None:
    """Store a word's length and the distance to its head, to find it after retokenizing."""
    record = token.head.idx - token.idx << _LENGTH_BITS | len(token)
    user_data(token.doc)[token_key(_WORD, token.idx)] = record


def _read_record(doc: Doc, start: int) -> tuple[int, int] | None:
    """Return the distance to its head and the length of the word that began here."""
    record = user_data(doc).get(token_key(_WORD, start))
    return None if record is None else divmod(record, 1 << _LENGTH_BITS)


def _token_of(doc: Doc, start: int) -> Token | None:
    """Return the token that holds the word which began here, or the head of its pieces."""
    _, length = _read_record(doc, start) or (0, 1)
    span = doc.char_span(start, start + length, alignment_mode="expand") if start >= 0 else None
    if not span:
        return None
    return span[0] if len(span) == 1 else span.root


def _word_of(token: Token) -> int | None:
    """Return the offset of the parsed word that this token now stands for, or None."""
    doc, own = token.doc, _read_record(token.doc, token.idx)
    if own and own[1] == len(token):
        return token.idx
    end, head = token.idx + len(token), token.head
    for start in _possible_starts(token):
        distance, length = _read_record(doc, start) or (0, 0)
        if not length or start + length <= token.idx or _token_of(doc, start) != token:
            continue
        is_piece = start <= token.idx and end <= start + length
        has_its_head = 0 <= start + distance - head.idx < len(head)
        if is_piece or (has_its_head and (distance == 0) == (head == token)):
            return start
    return None if own else token.idx


def _possible_starts(token: Token) -> Iterator[int]:
    """Yield the offsets at which a token's parsed word may have begun.

    A merged token's word is inside it, and a split one's began in the tokens glued before.
    """
    yield from range(token.idx, token.idx + len(token))
    for i in range(token.i - 1, max(token.i - _MAX_SPLIT_TOKENS, -1), -1):
        if token.doc[i].whitespace_:
            return
        yield token.doc[i].idx
