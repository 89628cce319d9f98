"""Carrying what a trained tagger knows over to the tags of a new treebank."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np

from spacy_mst._arrays import Bools
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.tagger._counts import TagCounts
from spacy_mst.tagger._lexicon import Lexicon
from spacy_mst.tagger._tags import PartialTag, Tag, pieces_of
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.tagger._translation import MAX_FOREIGN_SHARE, NO_TAG, TagTranslator

# Every fold's lexicon has the words that belong to no fold.
_NO_FOLD = -1
_BLANK: Tag = "", "", ""
# Two columns mean about the same if their words overlap by this Dice coefficient.
_MIN_LIKENESS = 0.5


def earlier_words(tagset: Tagset, lexicon: Lexicon) -> TagCounts:
    """Return the words of a trained tagger's lexicon, to be counted beside a new treebank's."""
    forms, words, ids, uses = lexicon.certain_uses().T
    tags, lacking = [tagset.tags[i] for i in ids.tolist()], np.zeros((len(ids), 3), np.bool_)
    return TagCounts(forms, words, tags, lacking, np.full(len(ids), _NO_FOLD), uses)


def in_scheme_of(new: TagCounts, earlier: TagCounts) -> TagCounts:
    """Give earlier words the tags of a new treebank, unless that follows their scheme anyway.

    A kind of tag that the new treebank leaves blank tells nothing of its scheme, and stays.
    """
    has_kind = np.array([any(tag[kind] for tag in new.tags) for kind in range(3)])
    own = new._replace(lacking=new.lacking & has_kind).by_word()
    compared = earlier._replace(tags=[_merge(tag, _BLANK, has_kind) for tag in earlier.tags])
    known = set(compared.tags)
    n_foreign = sum(count for (_, tag), count in own.items() if tag not in known)
    if n_foreign <= MAX_FOREIGN_SHARE * own.total():
        return earlier
    found = list(map(TagTranslator(own, compared.by_word()), earlier.words.tolist(), compared.tags))
    lacking = [[value is None and tag != NO_TAG for value in tag] for tag in found]
    tags = [
        _BLANK if tag == NO_TAG else _merge(tag, old, has_kind)
        for tag, old in zip(found, earlier.tags, strict=True)
    ]
    return earlier._replace(
        tags=tags, lacking=np.array(lacking, np.bool_).reshape(-1, 3) & has_kind
    )


def _merge(tag: PartialTag, other: Tag, kinds: Bools) -> Tag:
    """Return a tag with these kinds from the first one, and the rest from the other."""
    upos, xpos, feats = (tag[kind] or "" if kinds[kind] else other[kind] for kind in range(3))
    return upos, xpos, feats


def keep_columns(
    earlier: Sequence[str], wanted: Sequence[str], tags: Sequence[Tag], changes: Counter[tuple]
) -> list[str]:
    """Return columns among which are the `wanted` ones, with each earlier one in its old place.

    Hashed weights cannot be moved. So a new column takes over the place of a like one that none of
    the `tags` has now, or else goes at the end. `changes` counts each earlier tag with its new one.
    """
    used = {piece for tag in tags for piece in pieces_of(tag)}
    names, new = list(earlier), [name for name in wanted if name not in earlier]
    for old_name, name in _like_pieces(changes):
        if name in new and old_name in names and old_name not in used:
            names[names.index(old_name)] = name
            new.remove(name)
    # With no room left, the rarest columns give way: first those that no tag has.
    spare = [i for i, name in enumerate(names) if name not in wanted]
    spare.sort(key=lambda i: names[i] not in used)
    for name in new:
        if len(names) < MAX_CLASSES:
            names.append(name)
        else:
            names[spare.pop()] = name
    return names


def _like_pieces(changes: Counter[tuple]) -> list[tuple[str, str]]:
    """Return the pairs of an earlier piece and a new one that mean about the same, best first."""
    old_uses: Counter[str] = Counter()
    new_uses: Counter[str] = Counter()
    both: Counter[tuple[str, str]] = Counter()
    for (old_tag, tag), count in changes.items():
        old_uses.update(dict.fromkeys(pieces_of(old_tag), count))
        new_uses.update(dict.fromkeys(pieces_of(tag), count))
        both.update(dict.fromkeys(product(pieces_of(old_tag), pieces_of(tag)), count))
    likeness = {pair: 2 * n / (old_uses[pair[0]] + new_uses[pair[1]]) for pair, n in both.items()}
    alike = [pair for pair, value in likeness.items() if value >= _MIN_LIKENESS]
    return sorted(alike, key=likeness.__getitem__, reverse=True)
