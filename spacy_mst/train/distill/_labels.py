"""What a teacher teaches: its models' annotation, without what its program or tokenizer adds.

The student gets copies of those. If it learned their work too, it would guess where they are exact.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from spacy.language import Language
from spacy.pipeline import AttributeRuler
from spacy.tokens import Doc, MorphAnalysis

from spacy_mst._errors import report_misuse
from spacy_mst.doc_io._parse_values import TAG_DOUBT
from spacy_mst.doc_io._tokenizer_tags import EXTEND, REPLACE, Correction, tags_of_tokenizer
from spacy_mst.doc_io._user_data import clear_token_values, keep_own_values
from spacy_mst.parse._passages import Passage, tokenize_text
from spacy_mst.train.distill._jobs import Job, find_jobs
from spacy_mst.train.distill._rules import ruler_with, teaching_rules

# A transformer pads each text of a batch to the longest one's length.
_BATCH_DOCS = 16
# For each kind of tag, a Token's attribute and a value that no model gives.
_MARKS = {"upos": ("pos_", "EOL"), "xpos": ("tag_", "<mark>"), "lemma": ("lemma_", "<mark>")}
_MARK_FEATURE = "Mark=Yes"


def label_docs(teacher: Language, texts: Sequence[str]) -> list[Doc]:
    """Return a Doc for each text, with all that a student is to learn of it."""
    docs = [tokenize_text(teacher, Passage.of(teacher, text).text) for text in texts]
    keeps_features = find_corrections(teacher).get("feats") == EXTEND
    tokens = (token for doc in docs for token in doc) if keeps_features else ()
    given = {name for token in tokens for name in token.morph.to_dict()}
    with _quicker_linear_layers():
        docs = list(_run(teacher, docs))
    for doc in docs:
        keep_own_values(doc)
        # No student reads these, and any user data slows each reading of a Doc.
        clear_token_values(doc, TAG_DOUBT)
    for token in (token for doc in docs for token in doc) if given else ():
        features = token.morph.to_dict()
        own = {name: value for name, value in features.items() if name not in given}
        token.morph = MorphAnalysis(token.vocab, own)
    return docs


def _quicker_linear_layers() -> AbstractContextManager:
    if not sys.modules.get("torch"):
        return nullcontext()
    from spacy_mst.train.distill._linear_layers import QuickerLinearLayers

    return QuickerLinearLayers()


def find_corrections(teacher: Language) -> dict[str, Correction]:
    """Return what the teacher's models do to each kind of tag that its tokenizer sets, if anything.

    Features that they leave alone count as extended, since the student must not read them either.
    """
    corrections: dict[str, Correction] = {}
    for kind in tags_of_tokenizer(teacher):
        doc = teacher.make_doc("word")
        if kind == "feats":
            doc[0].morph = MorphAnalysis(doc.vocab, _MARK_FEATURE)
            [doc] = _run(teacher, [doc])
            corrections[kind] = EXTEND if _MARK_FEATURE in doc[0].morph else REPLACE
        else:
            attribute, mark = _MARKS[kind]
            setattr(doc[0], attribute, mark)
            [doc] = _run(teacher, [doc])
            if getattr(doc[0], attribute) != mark:
                corrections[kind] = REPLACE
    return corrections


def own_additions(teacher: Language) -> list[str]:
    """Return the components and kinds of tag by which the labels differ from the teacher's Docs."""
    jobs = find_jobs(teacher)
    return tags_of_tokenizer(teacher) + [
        name
        for name, component in teacher.pipeline
        if name not in jobs
        and not (
            isinstance(component, AttributeRuler)
            and teaching_rules(component) == component.patterns
        )
    ]


def _run(teacher: Language, docs: Iterable[Doc]) -> Iterator[Doc]:
    with report_misuse():
        for component in _labelling_components(teacher):
            has_pipe = hasattr(component, "pipe")
            docs = (
                component.pipe(docs, batch_size=_BATCH_DOCS) if has_pipe else map(component, docs)
            )
        yield from docs


def _labelling_components(teacher: Language) -> Iterator[Any]:
    """Yield the components that label text.

    The program's own run only if they come before the parser, whose tokens or sentences they may
    decide. Any entities that they set are removed.
    """
    jobs, has_parsed = find_jobs(teacher), False
    for name, component in teacher.pipeline:
        if jobs.get(name) is Job.NER:
            yield _without_entities
        if isinstance(component, AttributeRuler):
            if rules := teaching_rules(component):
                yield ruler_with(rules, component)
        elif name in jobs or not has_parsed:
            yield component
        has_parsed |= jobs.get(name) is Job.PARSER
    if Job.NER not in jobs.values():
        yield _without_entities


def _without_entities(doc: Doc) -> Doc:
    doc.set_ents([], default="missing")
    return doc
