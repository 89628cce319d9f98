"""The tagger's built-in templates. docs/features.md explains the language."""

from spacy_mst.linear._templates import lines

_TAG_CORE = lines("""
    word.form
    word.prefix1 word.shape
    word.prefix3
    word.suffix2
    word.suffix3
    word.suffix4
    word.seen_pos word.shape
    word.seen_tags
    word-1.word
    word+1.word
    word-1.shape word.shape word+1.shape
    word-1.usual_tag word.seen_pos
    word.seen_pos word+1.usual_tag
    word-1.seen_pos word.word
    word.word word+1.seen_pos
    word-2.usual_tag word-1.usual_tag
    word+1.usual_tag word+2.usual_tag
    word-1.seen_tags
""")

_TAG_MORE = lines("""
    word.word
    word.shape
    word.prefix2
    word.prefix5
    word.suffix1 word.shape
    word.suffix5
    word.usual_tag
    word-2.word
    word+2.word
    word-1.word word.word
    word.word word+1.word
    word-1.suffix2 word.suffix2
    word.suffix2 word+1.suffix2
    word+1.seen_tags
""")

_PAIR = lines("""
    left.pos right.pos
    left.tag right.tag
    left.cat right.cat
    left.pos word-1.word right.pos
    left.pos right.pos word.word
    left.tag word-1.word right.tag
    left.pos right.pos word-2.usual_tag
    left.pos right.pos word+1.usual_tag
    left.pos right.pos word.seen_pos
    left.pos right.pos word-1.seen_pos
    left.pos right.pos word-1.shape word.shape
""")

_RETAG = lines("""
    word.form
    word.word
    word.prefix3
    word.suffix2
    word.suffix3
    word.suffix4
    word.seen_pos word.shape
    word.seen_tags
    word.usual_tag word.shape
    word-1.word
    word+1.word
    word-1.word word.word
    word.word word+1.word
    word-1.shape word.shape word+1.shape
    word-1.tag word-1.feats
    word+1.tag word+1.feats
    word-2.cat word-1.cat
    word+1.cat word+2.cat
    word-1.cat word+1.cat
    word-1.tag word.word
    word.word word+1.tag
    word.word word+1.pos word+2.pos
    word-2.pos word-1.pos word.word
    word-1.func word.seen_tags
    word.seen_tags word+1.func
    word-1.pos word.seen_pos word+1.pos
    word-1.pos word.shape word+1.pos
    word-1.cat word.suffix2
    word.suffix2 word+1.cat
    word-2.func word-1.pos word.seen_pos
    word.before word.seen_tags
    word.before word.suffix2
    word.word word.after
    word.word word.before
    word-2.feats
    word+2.func
""")

_LISTED = lines("""
    word.listed_pos word.shape
    word.listed_pos word.seen_pos
    word.listed_cat
    word.listed_tags
""")

# A tagger that is given a word list gets these too.
LISTED_TEMPLATES = {"tag": [*_LISTED, "word+1.listed_pos word.listed_pos"], "retag": _LISTED}

TAGGER_SETS = {
    "default": {"tag": _TAG_CORE + _TAG_MORE, "pair": _PAIR, "retag": _RETAG},
    "fast": {"tag": _TAG_CORE, "pair": _PAIR, "retag": []},
}
