"""The tokenizer's built-in templates. docs/features.md explains the language."""

from spacy_mst.linear._templates import lines

_CHARACTERS = lines("""
    at-2.char
    at-1.char
    at.char
    at+1.char
    at-2.char at-1.char
    at-1.char at.char
    at.char at+1.char
    at-3.char at-2.char at-1.char
    at-2.char at-1.char at.char
    at-1.char at.char at+1.char
    at.char at+1.char at+2.char
    at-4.char at-3.char at-2.char at-1.char
    at-2.char at-1.char at.char at+1.char
    at.char at+1.char at+2.char at+3.char
    at-1.kind at.kind
    at-2.kind at-1.kind at.kind at+1.kind
    at-1.shape at.shape
    at-2.shape at-1.shape at.shape
    at-1.shape at.shape at+1.shape
    at-3.shape at-2.shape at-1.shape at.shape at+1.shape at+2.shape
    at.before
    at.after
    at.before at.after
    at.before at.char
    at-1.char at.after
    at.before_shape at.after_shape
""")

_DICTIONARY = lines("""
    at.ending at.starting
    at.ending at.crossing
    at.starting at.crossing
    at.known at-1.shape at.shape
    at.gain
    at.gain at.left_cost at.right_cost
    at.left
    at.right
    at.left at.right
    at.left at.right_cost
    at.left_cost at.right
    at.across
    at.left_tag at.right_tag at.gain
    at.left_tag at.right
    at.left at.right_tag
""")

_TOKEN = lines("""
    at.before at.shape at+1.shape at+2.shape
    at.before_shape at.after at.next_shape
    at.previous at.after
    at.previous at.before at.after_shape
    at.previous_shape at.before_shape at.after_shape
    at.before at.after at.next
    at.previous at.before at.after at.next
    at.previous2 at.previous at.after
""")

_WORD = lines("""
    at.known at.after
    at.known at.before
    at.known at.after at.left_tag
    at.before_shape at.after
    at.after at.run_tag
    at.after at.previous
    at.after at.previous_tag
    at.after at.next
    at.after at.next_tag
""")

# The place is the start of a token, so `after` is all of it.
_EXPANSION = lines("""
    at.after
    at.after at.after_shape at.previous_shape
    at.after at.after_shape at.next_shape
    at.after at.previous
    at.after at.previous2
    at.after at.previous_suffix1 at.previous_tag
    at.after at.previous_suffix2
    at.after at.previous_suffix3
    at.after at.previous_tag
    at.after at.previous_tag at.previous2_tag
    at.after at.previous_tag at.previous2
    at.after at.previous_tag at.next_tag
    at.after at.next
    at.after at.next_suffix2
    at.after at.next_tag
""")

_RESPELL = lines("""
    word.word
    word.suffix1
    word.suffix2
    word.suffix3
    word.prefix2
    word+1.word
    word-1.word
    word.word word+1.word
    word-1.word word.word
    word.suffix1 word+1.word
    word.suffix2 word+1.word
    word.suffix1 word+1.prefix1
    word-1.suffix1 word.word
    word-1.suffix2 word.word
    word-1.suffix1 word.prefix1
""")

TOKENIZER_TEMPLATES = {
    "token": _CHARACTERS + _DICTIONARY + _TOKEN,
    "word": _CHARACTERS + _DICTIONARY + _WORD,
    "expansion": _EXPANSION,
    "respell": _RESPELL,
}
