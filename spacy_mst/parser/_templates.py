"""The parser's built-in templates. docs/features.md explains the language.

Each group has a core, which is all that the fast set uses.
"""

from spacy_mst.linear._templates import lines

_PRUNER_CORE = lines("""
    head.cat dep.cat arc.distance
    head.tag dep.tag arc.direction between.like_head
    head.pos dep.pos arc.direction between.verbs between.puncts between.conjs
    head.pos dep.pos arc.direction arc.agreement between.like_dep
    head.func dep.func arc.distance
    head.pos head+1.pos dep-1.pos dep.pos arc.direction
    head-1.pos head.pos dep.pos dep+1.pos arc.direction
    head.pos dep.cat dep.before arc.direction between.like_head
""")

_PRUNER_MORE = lines("""
    head.word dep.pos arc.direction
    head.pos dep.word arc.direction
    head.word dep.before arc.direction
    head.pos head+1.pos dep.pos dep+1.pos arc.direction
    head-1.pos head.pos dep-1.pos dep.pos arc.direction
    head.cat head.before dep.pos arc.direction between.verbs
    head.doubt dep.func arc.distance
    head.pos dep.doubt arc.distance
""")

_ARC_CORE = lines("""
    head.word head.pos
    head.word dep.word
    head.word head.pos dep.pos
    head.pos dep.word dep.pos
    head.tag dep.tag
    head.cat dep.cat
    head.func dep.func
    head.prefix5 dep.cat
    head.suffix2 head.pos dep.suffix2 dep.pos
    head.shape head.pos dep.shape dep.pos
    head.doubt dep.pos
    head.pos dep.doubt
    head.pos head+1.pos dep-1.pos dep.pos
    head-1.pos head.pos dep-1.pos dep.pos
    head.pos head+1.pos dep.pos dep+1.pos
    head-1.pos head.pos dep.pos dep+1.pos
    head-1.func head.cat dep.cat
    head.cat head+1.func dep.cat
    head.cat dep-1.func dep.cat
    head.cat dep.cat dep+1.func
    head.pos dep-2.pos dep-1.pos dep.pos
    head.pos dep.pos dep+1.pos dep+2.pos
    head.cat dep.cat dep.before
    head.word dep.pos dep.before
    head.cat head.before dep.cat
    head.pos dep.func dep.after
    head.pos dep.pos arc.agreement
    head.cat dep.cat between.verbs
    head.cat dep.func between.puncts
    head.cat dep.func between.like_head
    head.pos dep.func between.like_dep
    head.pos dep.pos between.verbs between.puncts between.conjs
""")

_ARC_MORE = lines("""
    head.word
    head.tag
    dep.word
    dep.word dep.pos
    dep.tag
    head.word dep.tag
    head.tag dep.word
    head.pos dep.pos
    head.cat dep.prefix5
    head.prefix5 dep.prefix5
    head.suffix3 dep.pos
    head.pos dep.suffix3
    head-1.tag head.tag dep.pos
    head.tag head+1.tag dep.pos
    head.pos dep-1.tag dep.tag
    head.pos dep.tag dep+1.tag
    head-2.pos head-1.pos head.pos dep.pos
    head.pos head+1.pos head+2.pos dep.pos
    head-1.pos head.pos head+1.pos dep.pos
    head.pos dep-1.pos dep.pos dep+1.pos
    head.pos dep.word dep+1.pos
    head.pos dep-1.pos dep.word
    head.word head+1.pos dep.pos
    head-1.pos head.word dep.pos
    head.pos dep.pos dep+1.word
    head.pos dep-1.word dep.pos
    head.pos dep.word dep.before
    head.pos head.before dep.pos dep.before
    head.pos head.after dep.func
    head.cat dep.cat arc.agreement
    head.cat dep.cat between.conjs
    head.pos dep.pos dep.before between.like_head
    head.doubt dep.func
    head.func dep.doubt
    head.doubt dep.doubt
    head.pos dep.doubt dep+1.pos
    head.pos dep-1.pos dep.doubt
""")

_ARC_LEMMAS = lines("""
    head.lemma dep.lemma
    head.lemma dep.cat
    head.cat dep.lemma
""")

# Each of these has many values, or fires many times, so they cost more than the rest.
_ARC_RICH = lines("""
    head.feats head.pos dep.pos
    head.pos dep.feats dep.pos
    head.pos between.pos dep.pos
    head.feat head.pos dep.pos
    head.pos dep.pos dep.feat
""")

_ARC_LABEL = lines("""
    arc.distance
    head.pos dep.pos arc.distance
    head.cat dep.cat arc.direction
    head.tag arc.direction
    dep.tag arc.direction
    head.word arc.direction
    dep.word arc.direction
    head.word dep.cat arc.direction
    head.pos dep.word arc.direction
    dep-1.func dep.pos arc.direction
    dep.pos dep+1.func arc.direction
    head-1.func head.pos arc.direction
    head.pos head+1.func arc.direction
    head.pos dep.pos dep.before arc.direction
    dep.pos arc.agreement arc.direction
    dep.pos between.verbs between.puncts between.conjs arc.direction
""")

_SIBLING_CORE = lines("""
    head.pos sib.pos dep.pos
    head.cat sib.cat dep.cat
    head.tag sib.pos dep.pos
    head.pos sib.func dep.func
""")

_SIBLING_MORE = lines("""
    head.word sib.pos dep.pos
    head.pos sib.pos sib.before dep.pos dep.before
    head.pos head.before sib.pos dep.pos
    head.doubt sib.pos dep.pos
    head.pos sib.tag dep.tag
    sib.cat dep.cat
    sib.word dep.pos
    sib.pos dep.word
    head.pos sib.word dep.pos
    head.pos sib.pos dep.word
    head.pos sib.pos dep-1.func dep.pos
    head.pos sib.pos sib+1.func dep.pos
""")

_GRANDPARENT_CORE = lines("""
    grand.pos head.pos dep.pos
    grand.cat head.cat dep.cat
    grand.tag head.tag dep.func
    grand.prefix5 dep.func
""")

_GRANDPARENT_MORE = lines("""
    grand.word head.pos dep.pos
    grand.pos head.word dep.pos
    grand.pos head.pos dep.word
    grand.word head.pos dep.word
    grand.pos head.word dep.word
    grand.cat dep.func
    grand.pos grand.before head.pos dep.func
    grand.suffix2 grand.pos head.suffix2 head.pos dep.pos
    grand.pos grand+1.pos head.pos dep.pos
    grand.pos head.pos dep-1.pos dep.pos
    grand.pos head.doubt dep.func
""")

_GRANDSIBLING = lines("""
    grand.pos head.pos sib.pos dep.pos
    grand.cat head.cat sib.pos dep.pos
    grand.pos head.pos sib.func dep.func
    grand.pos head.pos head.before sib.pos dep.pos
""")

_LABEL_CORE = lines("""
    head.pos dep.pos arc.distance
    head.cat dep.cat arc.direction
    head.tag dep.tag arc.direction
    head.word dep.cat arc.direction
    head.pos dep.word arc.direction
    dep.doubt head.pos arc.direction
    dep.suffix3 head.pos arc.direction
    head.shape dep.shape dep.pos arc.direction
    dep-1.func dep.pos head.pos
    dep+1.func dep.pos head.pos
    marker.word dep.cat head.pos
    first.func dep.cat head.pos arc.direction
    inner.func dep.cat head.pos arc.direction
    outer.func dep.cat head.pos arc.direction
    dep.children dep.cat head.pos arc.direction
    head.children dep.cat head.cat arc.direction
""")

_LABEL_MORE = lines("""
    arc.distance
    head.feats head.pos dep.pos arc.direction
    dep.feats dep.pos arc.direction
    dep.word
    head.word arc.direction
    head.word dep.word
    head.prefix5 dep.cat
    head.lemma dep.cat
    dep.lemma head.pos
    head.suffix3 dep.pos arc.direction
    head.pos dep.pos arc.agreement arc.direction
    head-1.func head.cat dep.pos arc.direction
    head+1.func head.cat dep.pos arc.direction
    grand.pos head.cat dep.cat arc.direction
    marker.word head.word
    last.func dep.cat head.pos arc.direction
    inner.pos outer.pos dep.pos head.tag arc.direction
    head_marker.word marker.word dep.pos head.pos
    dep.pos dep.before head.pos arc.direction
    head.doubt dep.pos arc.direction
    dep.doubt dep.children
""")

_SENTENCE_CORE = lines("""
    word.gap
    word.gap word-1.word word.shape
    word.gap word-1.gap word-1.word word+1.gap
    word.gap word-1.pos word.pos
    word.gap word.form
    word-1.form
    word-2.word word-1.word
    word-2.shape word-1.shape word.shape
    word-1.shape word.shape word+1.shape
    word-1.tag word.tag word.shape
    word.shape word.tag word+1.tag
    word-2.tag word-1.tag word.shape
    left.length word.shape word-1.shape
    left.verbs right.verbs word.shape word-1.pos
    left.length left.verbs word.shape word.pos
    left.lower word.shape word+1.shape word.pos
""")

_SENTENCE_MORE = lines("""
    word.gap word-1.word
    word.gap word-1.gap word-2.word word-1.word
    word.form word+1.word
    word-1.word word.tag word.shape
    word-2.pos word-1.pos word.pos word+1.pos
    word-3.pos word-2.pos word-1.pos word.shape
    word-1.before word-1.pos word.pos word.shape
    word-1.shape word.func word.after
    word-1.pos word.shape word+1.func word+2.func
    left.length first.form word.shape
    first.func left.verbs word.shape word.func
    right.length right.verbs word.shape word-1.shape
    left.lower right.lower word-1.shape word.shape
    first.shape word-1.shape word.shape
    last.word right.length word.shape
    first.shape left.lower word-1.word word.shape
    left.verbs right.verbs word.tag word+1.tag word-1.pos
    word-1.mark word.mark
    word.gap word-2.mark word-1.mark word.mark word+1.mark
    word-1.mark word.mark last.mark last+1.mark
    word-1.mark word.mark left.lower right.lower last.mark
    word-1.tag word.tag
    word-1.tag word.tag word+1.tag
    word-1.word word.tag word+1.tag
    word.word word+1.tag word-1.pos
    word.word word+1.word
    word.word left.verbs word-1.pos
    word-1.suffix3 word.mark
    first.tag left.length word.tag
    first.word left.length word.mark
    word.func first.mark last.mark word-1.mark
    word-3.shape word-2.shape word-1.shape word.shape
""")

_EXTRA_ARC = lines("""
    path.labels
    path.labels path.shape
    path.labels path.pos
    path.labels head.has_label
    path.labels head.has_label path.shape head.cat
    path.labels head.labels
    path.labels head.word
    path.labels head.tag parent.tag
    path.labels parent.word
    path.labels via.word
    path.labels dep.func
    path.labels head-1.func
    path.labels head+1.func
    path.labels arc.distance
    path.labels arc.agreement
    path.rest head.has_label arc.direction dep.pos
    path.pos path.shape
    path.pos path.shape dep.label head.has_label
    dep.label head.label head.has_label arc.direction
    dep.label head.label head.labels
    dep.label head.label head.cat arc.direction
    dep.label head.label via.word
    dep.func head.label path.shape
    dep.label head.word arc.direction
    dep.label head.feats head.has_label
    dep.func dep-1.func head.label arc.direction
    head.label head.pos dep.pos arc.distance
""")

# McDonald, Crammer and Pereira (2005), whose features McDonald and Pereira (2006) take over.
_PAPERS_ARC = lines("""
    head.word head.pos
    head.word
    head.pos
    dep.word dep.pos
    dep.word
    dep.pos
    head.word head.pos dep.word dep.pos
    head.pos dep.word dep.pos
    head.word dep.word dep.pos
    head.word head.pos dep.pos
    head.word head.pos dep.word
    head.word dep.word
    head.pos dep.pos
    head.pos between.pos dep.pos
    head.pos head+1.pos dep-1.pos dep.pos
    head-1.pos head.pos dep-1.pos dep.pos
    head.pos head+1.pos dep.pos dep+1.pos
    head-1.pos head.pos dep.pos dep+1.pos
    head-1.pos head.pos dep.pos
    head.pos head+1.pos dep.pos
    head.pos dep-1.pos dep.pos
    head.pos dep.pos dep+1.pos
""")

_PAPERS_SIBLING = lines("""
    head.pos sib.pos dep.pos
    sib.pos dep.pos
    sib.word dep.word
    sib.word dep.pos
    sib.pos dep.word
""")

_DEFAULT = {
    "pruner": _PRUNER_CORE + _PRUNER_MORE,
    "arc": _ARC_CORE + _ARC_MORE + _ARC_LEMMAS,
    "arc_label": [],
    "sibling": _SIBLING_CORE + _SIBLING_MORE,
    "grandparent": _GRANDPARENT_CORE + _GRANDPARENT_MORE,
    "grandsibling": _GRANDSIBLING,
    "label": _LABEL_CORE + _LABEL_MORE,
    "sentence": _SENTENCE_CORE + _SENTENCE_MORE,
    "extra_arc": _EXTRA_ARC,
}
PARSER_SETS = {
    "default": _DEFAULT,
    "rich": {**_DEFAULT, "arc": _DEFAULT["arc"] + _ARC_RICH, "arc_label": _ARC_LABEL},
    "fast": {
        **_DEFAULT,
        "pruner": _PRUNER_CORE,
        "arc": _ARC_CORE + _ARC_LEMMAS,
        "sibling": _SIBLING_CORE,
        "grandparent": _GRANDPARENT_CORE,
        "label": _LABEL_CORE,
        "sentence": _SENTENCE_CORE,
    },
    "papers": {
        **_DEFAULT,
        "arc": _PAPERS_ARC + [t.replace("word", "prefix5") for t in _PAPERS_ARC if "word" in t],
        "sibling": _PAPERS_SIBLING,
    },
}
