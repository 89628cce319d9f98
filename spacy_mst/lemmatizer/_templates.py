"""The lemmatizer's built-in templates. docs/features.md explains the language."""

from spacy_mst.features._templates import lines

_EDIT = lines("""
    word.pos
    word.tag
    word.pos word.feats
    word.pos word.shape
    word.suffix2
    word.suffix3
    word.suffix4
    word.suffix1 word.pos
    word.suffix2 word.pos
    word.suffix3 word.pos
    word.suffix4 word.pos
    word.suffix5 word.pos
    word.suffix1 word.tag word.feats
    word.suffix2 word.tag word.feats
    word.suffix3 word.tag word.feats
    word.suffix4 word.tag word.feats
    word.suffix2 word.number word.gender word.case
    word.prefix1 word.pos
    word.prefix2 word.pos
    word.prefix3 word.pos
    word.prefix5
    word.word
""")

_CASE = lines("""
    word.pos
    word.shape
    word.shape word.pos
    word.shape word.tag
    word.shape word.pos word.feats
    word.suffix2 word.pos
    word.suffix3 word.pos
""")

_CHOICE = lines("""
    word.word word.pos
    word.form word.pos
    word.pos word.tag
    word.pos word.feats
    word.word word.tag
    word.word word.tag word.feats
    word.word word-1.word
    word.word word-1.tag
    word.word word-1.pos
    word.word word+1.word
    word.word word+1.tag
    word.word word+1.cat
    word.word word+2.word
    word.word word+1.pos word+2.tag
    word.word word+1.tag word+2.pos
    word.word word-1.pos word+1.pos
""")

LEMMATIZER_TEMPLATES = {"edit": _EDIT, "case": _CASE, "choice": _CHOICE}
