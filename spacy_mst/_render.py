"""Drawing a graph with displaCy, which by itself draws only trees."""

from html import escape
from typing import Any

from spacy import displacy
from spacy.tokens import Doc, Span

from spacy_mst.pipeline._multiwords import get_form
from spacy_mst.pipeline._parse_values import extra_parents_of


def render_graph(
    doc: Doc | Span, *, page: bool = False, options: dict[str, Any] | None = None
) -> str:
    """Return HTML with a drawing of each sentence, showing every parent of every word.

    page: Return a complete HTML page.
    options: displaCy's options of appearance, such as `compact` and `distance`.
    """
    span: Any = doc[:]
    sentences = span.sents if len(span) and span.doc.has_annotation("SENT_START") else [span]
    graphs = [
        _describe(span.doc[max(part.start, span.start) : min(part.end, span.end)])
        for part in sentences
    ]
    drawable = [graph for graph in graphs if graph["words"]]
    return displacy.render(drawable, manual=True, page=page, options=options or {}, jupyter=False)


def _describe(span: Span) -> dict[str, Any]:
    words = [token for token in span if not get_form(token).isspace()]
    position = {token.i: index for index, token in enumerate(words)}
    # displaCy escapes the words, but not the tags or the labels.
    arcs = [
        {
            "start": min(position[parent.i], position[word.i]),
            "end": max(position[parent.i], position[word.i]),
            "label": escape(label),
            "dir": "left" if word.i < parent.i else "right",
        }
        for word in words
        for parent, label in [(word.head, word.dep_), *extra_parents_of(word)]
        if parent != word and parent.i in position
    ]
    return {
        "words": [
            {"text": get_form(word), "tag": escape(word.pos_ or word.tag_)} for word in words
        ],
        "arcs": arcs,
        "settings": {
            "lang": escape(span.doc.lang_),
            "direction": span.vocab.writing_system.get("direction", "ltr"),
        },
    }
