"""The built-in feature templates. docs/features.md explains the language."""


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.strip().splitlines() if line.strip()]


PRUNER = _lines("""
    head.cat dep.cat arc.distance
    head.tag dep.tag arc.direction between.like_head
    head.pos dep.pos arc.direction between.verbs between.puncts between.conjs
    head.pos dep.pos arc.direction arc.agreement between.like_dep
    head.word dep.pos arc.direction
    head.pos dep.word arc.direction
    head.func dep.func arc.distance
    head.word dep.word arc.direction
    head.pos head+1.pos dep-1.pos dep.pos arc.direction
    head-1.pos head.pos dep.pos dep+1.pos arc.direction
    head.pos head+1.pos dep.pos dep+1.pos arc.direction
    head-1.pos head.pos dep-1.pos dep.pos arc.direction
    head.pos dep.cat dep.before arc.direction between.like_head
    head.cat head.before dep.pos arc.direction between.verbs
    head.pos dep-1.func dep.pos arc.distance
    head.pos dep.pos dep+1.func arc.distance
""")

ARC = _lines("""
    head.word
    head.word head.pos
    head.tag
    dep.word
    dep.word dep.pos
    dep.tag
    head.word dep.word
    head.word head.pos dep.pos
    head.word dep.tag
    head.pos dep.word dep.pos
    head.tag dep.word
    head.pos dep.pos
    head.tag dep.tag
    head.cat dep.cat
    head.func dep.func
    head.feats head.pos dep.pos
    head.pos dep.feats dep.pos
    head.prefix5 dep.cat
    head.cat dep.prefix5
    head.prefix5 dep.prefix5
    head.suffix3 dep.pos
    head.pos dep.suffix3
    head.suffix2 head.pos dep.suffix2 dep.pos
    head.shape head.pos dep.shape dep.pos
    head.lemma dep.lemma
    head.lemma dep.cat
    head.cat dep.lemma
    head.pos head+1.pos dep-1.pos dep.pos
    head-1.pos head.pos dep-1.pos dep.pos
    head.pos head+1.pos dep.pos dep+1.pos
    head-1.pos head.pos dep.pos dep+1.pos
    head-1.tag head.tag dep.pos
    head.tag head+1.tag dep.pos
    head.pos dep-1.tag dep.tag
    head.pos dep.tag dep+1.tag
    head-1.func head.cat dep.cat
    head.cat head+1.func dep.cat
    head.cat dep-1.func dep.cat
    head.cat dep.cat dep+1.func
    head-2.pos head-1.pos head.pos dep.pos
    head.pos head+1.pos head+2.pos dep.pos
    head.pos dep-2.pos dep-1.pos dep.pos
    head.pos dep.pos dep+1.pos dep+2.pos
    head-1.pos head.pos head+1.pos dep.pos
    head.pos dep-1.pos dep.pos dep+1.pos
    head.pos dep.word dep+1.pos
    head.pos dep-1.pos dep.word
    head.word head+1.pos dep.pos
    head-1.pos head.word dep.pos
    head.pos dep.pos dep+1.word
    head.pos dep-1.word dep.pos
    head.cat dep.cat dep.before
    head.word dep.pos dep.before
    head.pos dep.word dep.before
    head.cat head.before dep.cat
    head.pos head.before dep.pos dep.before
    head.pos dep.func dep.after
    head.pos head.after dep.func
    head.pos dep.pos arc.agreement
    head.cat dep.cat arc.agreement
    head.cat dep.cat between.verbs
    head.cat dep.func between.puncts
    head.cat dep.cat between.conjs
    head.cat dep.func between.like_head
    head.pos dep.func between.like_dep
    head.pos dep.pos between.verbs between.puncts between.conjs
    head.pos dep.pos dep.before between.like_head
    head.pos between.pos dep.pos
    head.feat head.pos dep.pos
    head.pos dep.pos dep.feat
""")

ARC_LABEL = _lines("""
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

SIBLING = _lines("""
    head.pos sib.pos dep.pos
    head.cat sib.cat dep.cat
    head.tag sib.pos dep.pos
    head.pos sib.tag dep.tag
    sib.cat dep.cat
    sib.word dep.word
    sib.word dep.pos
    sib.pos dep.word
    head.word sib.pos dep.pos
    head.pos sib.word dep.pos
    head.pos sib.pos dep.word
    head.pos sib.func dep.func
    head.pos sib.pos sib.before dep.pos dep.before
    head.pos head.before sib.pos dep.pos
    head.pos sib.pos dep-1.func dep.pos
    head.pos sib.pos sib+1.func dep.pos
""")

GRANDPARENT = _lines("""
    grand.pos head.pos dep.pos
    grand.cat head.cat dep.cat
    grand.tag head.tag dep.func
    grand.word head.pos dep.pos
    grand.pos head.word dep.pos
    grand.pos head.pos dep.word
    grand.word head.pos dep.word
    grand.pos head.word dep.word
    grand.cat dep.func
    grand.prefix5 dep.func
    grand.pos grand.before head.pos dep.func
    grand.suffix2 grand.pos head.suffix2 head.pos dep.pos
    grand.pos grand+1.pos head.pos dep.pos
    grand.pos head.pos dep-1.pos dep.pos
""")

GRANDSIBLING = _lines("""
    grand.pos head.pos sib.pos dep.pos
    grand.cat head.cat sib.pos dep.pos
    grand.pos head.pos sib.func dep.func
    grand.pos head.pos head.before sib.pos dep.pos
""")

LABEL = _lines("""
    arc.distance
    head.pos dep.pos arc.distance
    head.cat dep.cat arc.direction
    head.tag dep.tag arc.direction
    head.feats head.pos dep.pos arc.direction
    dep.feats dep.pos arc.direction
    dep.word
    head.word arc.direction
    head.word dep.word
    head.word dep.cat arc.direction
    head.prefix5 dep.cat
    head.pos dep.word arc.direction
    head.lemma dep.cat
    dep.lemma head.pos
    dep.suffix3 head.pos arc.direction
    head.suffix3 dep.pos arc.direction
    head.shape dep.shape dep.pos arc.direction
    head.pos dep.pos arc.agreement arc.direction
    dep-1.func dep.pos head.pos
    dep+1.func dep.pos head.pos
    head-1.func head.cat dep.pos arc.direction
    head+1.func head.cat dep.pos arc.direction
    grand.pos head.cat dep.cat arc.direction
    marker.word dep.cat head.pos
    marker.word head.word
    first.func dep.cat head.pos arc.direction
    last.func dep.cat head.pos arc.direction
    inner.func dep.cat head.pos arc.direction
    outer.func dep.cat head.pos arc.direction
    inner.pos outer.pos dep.pos head.tag arc.direction
    dep.children dep.cat head.pos arc.direction
    head.children dep.cat head.cat arc.direction
    head_marker.word marker.word dep.pos head.pos
    dep.pos dep.before head.pos arc.direction
""")

SENTENCE = _lines("""
    word.gap
    word.gap word-1.word
    word.gap word.shape
    word.gap word-1.word word.shape
    word.gap word-1.gap word-1.word word+1.gap
    word.gap word-1.gap word-2.word word-1.word
    word.gap word.form
    word.gap word-1.pos word.pos
    word-1.form word.form
    word-1.form
    word-2.form
    word+1.form
    word-2.word word-1.word
    word.form word+1.word
    word-2.shape word-1.shape word.shape
    word-1.shape word.shape word+1.shape
    word-1.shape word.shape
    word-1.tag word.form
    word-1.word word.tag word.shape
    word-1.tag word.tag word.shape
    word.shape word.tag word+1.tag
    word.shape word.tag word+1.tag word+2.tag
    word-2.tag word-1.tag word.shape
    word-2.pos word-1.pos word.pos word+1.pos
    word-3.pos word-2.pos word-1.pos word.shape
    word-1.before word-1.pos word.pos word.shape
    word-1.shape word.func word.after
    word-1.pos word.shape word+1.func word+2.func
""")

EXTRA_ARC = _lines("""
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

PARSER_SETS = {
    "default": {
        "pruner": PRUNER,
        "arc": ARC,
        "arc_label": ARC_LABEL,
        "sibling": SIBLING,
        "grandparent": GRANDPARENT,
        "grandsibling": GRANDSIBLING,
        "label": LABEL,
        "sentence": SENTENCE,
        "extra_arc": EXTRA_ARC,
    }
}

TAG = _lines("""
    word.form
    word.word
    word.shape
    word.prefix1 word.shape
    word.prefix2
    word.prefix3
    word.prefix5
    word.suffix1 word.shape
    word.suffix2
    word.suffix3
    word.suffix4
    word.suffix5
    word.seen_pos word.shape
    word.seen_tags
    word.usual_tag
    word-1.word
    word+1.word
    word-2.word
    word+2.word
    word-1.word word.word
    word.word word+1.word
    word-1.suffix2 word.suffix2
    word.suffix2 word+1.suffix2
    word-1.shape word.shape word+1.shape
    word-1.usual_tag word.seen_pos
    word.seen_pos word+1.usual_tag
    word-1.seen_pos word.word
    word.word word+1.seen_pos
    word-2.usual_tag word-1.usual_tag
    word+1.usual_tag word+2.usual_tag
    word-1.seen_tags
    word+1.seen_tags
""")

RETAG = _lines("""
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

TAGGER_SETS = {"default": {"tag": TAG, "retag": RETAG}}
