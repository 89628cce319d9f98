"""How the UPOS and FEATS columns of any treebank are held in a Doc."""

import re
from functools import lru_cache
from urllib.parse import unquote

from spacy.parts_of_speech import IDS

from spacy_mst._settings import COARSE_TAG_FEATURE

# `token.morph` takes only Name=Value pairs. The items of any other FEATS are named by position.
_ITEM_FEATURE = "FeatsItem"
_PAIR = re.compile(rf"(?!(?i:pos)=|{COARSE_TAG_FEATURE}=|{_ITEM_FEATURE})([^=]+)=[^=]+")
_RESERVED = str.maketrans({char: f"%{ord(char):02X}" for char in "%|=,"})
_NATIVE_TAGS = frozenset(IDS) - {"", "EOL", "SPACE"}


@lru_cache(maxsize=8192)
def encode_tags(upos: str, feats: str) -> tuple[str, str]:
    """Turn the UPOS and FEATS columns into values for `token.pos_` and `token.morph`."""
    features = [] if feats == "_" else feats.split("|")
    names = {match[1] for feature in features if (match := _PAIR.fullmatch(feature))}
    if len(names) < len(features):
        features = [
            f"{_ITEM_FEATURE}{position:03}={item.translate(_RESERVED)}"
            for position, item in enumerate(features)
        ]
    if upos != "_" and upos not in _NATIVE_TAGS:
        features.append(f"{COARSE_TAG_FEATURE}={upos.translate(_RESERVED)}")
    return upos if upos in _NATIVE_TAGS else "", "|".join(features)


@lru_cache(maxsize=8192)
def decode_tags(pos: str, morph: str) -> tuple[str, str]:
    """Turn `token.pos_` and `str(token.morph)` into the UPOS and FEATS columns."""
    # An invisible word has spaCy's tag for whitespace, which UD lacks.
    upos = "X" if pos == "SPACE" else pos or "_"
    features = []
    # UD sorts features without regard to case; spaCy does not.
    for feature in sorted(morph.split("|"), key=str.lower):
        name, _, value = feature.partition("=")
        if name == COARSE_TAG_FEATURE:
            upos = unquote(value)
        elif name.startswith(_ITEM_FEATURE):
            features.append(unquote(value))
        else:
            features.append(f"{name}={_sort_values(value)}" if value else feature)
    return upos, "|".join(features) or "_"


def _sort_values(values: str) -> str:
    return ",".join(sorted(values.split(","), key=str.lower))
