"""Drawing a graph with displaCy, which by itself draws only trees."""

from html import escape
from typing import Any

from spacy import displacy
from spacy.displacy.render import DependencyRenderer
from spacy.tokens import Doc, Span

from spacy_mst.doc_io._multiwords import get_form
from spacy_mst.doc_io._parse_values import extra_parents_of, get_head_prob

DOUBTFUL_BELOW = 0.8
DOUBTFUL_COLOR, EXTRA_COLOR = "#c2410c", "#1d4ed8"


class GraphRenderer(DependencyRenderer):
    """Marks second parents and doubtful arcs. The arcs come from `make_arc`."""

    def render_svg(
        self, render_id: int | str, words: list[dict[str, Any]], arcs: list[dict[str, Any]]
    ) -> str:
        self._arcs = arcs
        return super().render_svg(render_id, words, arcs)

    def render_arrow(self, label: str, start: int, end: int, direction: str, i: int) -> str:
        arrow = super().render_arrow(label, start, end, direction, i)
        arrow, arc = arrow.replace(' side="right"', ""), self._arcs[i]
        if arc["is_extra"]:
            return _mark(arrow, "extra", EXTRA_COLOR, "8 5", "A second parent")
        if arc["prob"] is not None and arc["prob"] < DOUBTFUL_BELOW:
            return _mark(arrow, "doubtful", DOUBTFUL_COLOR, "2 4", f"Probability {arc['prob']:.2f}")
        return arrow

    def get_levels(self, arcs: list[dict[str, Any]]) -> dict[tuple[int, int, str], Any]:
        """Stack the arcs, shortest first. displaCy orders those of equal length by chance."""
        levels, heights = {}, [0] * max((arc["end"] for arc in arcs), default=0)
        keys = {(arc["start"], arc["end"], arc["label"]) for arc in arcs}
        for start, end, label in sorted(keys, key=lambda key: (key[1] - key[0], key)):
            level = levels[start, end, label] = max(heights[start:end], default=0) + 1
            heights[start:end] = [level] * (end - start)
        return levels

    def get_arc(self, x_start: int, y: int, y_curve: int, x_end: int) -> str:
        # Chrome ignores `side`, and turns a label upside down on a path that runs leftwards.
        return super().get_arc(min(x_start, x_end), y, y_curve, max(x_start, x_end))


def _mark(arrow: str, kind: str, color: str, dashes: str, title: str) -> str:
    style = f"color: {color}; stroke-dasharray: {dashes}"
    return f'<g class="mst-{kind}" style="{style}"><title>{title}</title>{arrow}</g>'


def make_arc(
    parent: int, word: int, label: str, *, is_extra: bool = False, prob: float | None = None
) -> dict[str, Any]:
    """Describe an arc for `GraphRenderer`, by the positions of its two words."""
    # displaCy escapes the words, but not the tags or the labels.
    return {
        "start": min(parent, word),
        "end": max(parent, word),
        "label": escape(label),
        "dir": "left" if word < parent else "right",
        "is_extra": is_extra,
        "prob": prob,
    }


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
    html = GraphRenderer(options or {}).render(drawable, page=page).strip()
    # `displacy.render` takes no renderer, so its `set_render_wrapper` hook is applied here.
    return html if displacy.RENDER_WRAPPER is None else displacy.RENDER_WRAPPER(html)


def _describe(span: Span) -> dict[str, Any]:
    """Describe a sentence in displaCy's manual format, without its whitespace."""
    words = [token for token in span if not get_form(token).isspace()]
    position = {token.i: index for index, token in enumerate(words)}
    arcs = []
    for index, word in enumerate(words):
        if word.head != word and word.head.i in position:
            arcs.append(make_arc(position[word.head.i], index, word.dep_, prob=get_head_prob(word)))
        for parent, label in extra_parents_of(word):
            if parent.i in position:
                arcs.append(make_arc(position[parent.i], index, label, is_extra=True))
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
