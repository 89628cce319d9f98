"""Parsed sentences as the figures of an HTML page."""

import unicodedata
from html import escape
from pathlib import Path
from typing import Any

from spacy_mst._render import DOUBTFUL_BELOW, DOUBTFUL_COLOR, EXTRA_COLOR, GraphRenderer, make_arc
from spacy_mst.corpus.convert._annotation import read_head_prob
from spacy_mst.corpus.formats._deps import parse_deps
from spacy_mst.corpus.formats._input import format_suffix
from spacy_mst.corpus.formats._sentence import DEPREL, DEPS, FORM, UPOS, XPOS, Sentence

PAGE_START = f"""<!DOCTYPE html>
<html>
<head>
<meta charset="utf-8">
<title>Parses</title>
<style>
body {{ font-family: sans-serif; margin: 2rem }}
figure {{ margin: 3rem 0; overflow-x: auto }}
small {{ color: #666 }}
</style>
</head>
<body>
<p>If the parser gives them, <b style="color: {EXTRA_COLOR}">dashed arcs</b> come from second
parents, and <b style="color: {DOUBTFUL_COLOR}">dotted arcs</b> have a probability below
{DOUBTFUL_BELOW}.</p>
"""
PAGE_END = "</body>\n</html>\n"

# In pixels. Words stand further apart in a sentence with long ones.
_CHARACTER_WIDTH = 9
_MIN_WORD_SPACING, _MAX_WORD_SPACING = 110, 220
_LEVEL_HEIGHT = 36


class _FlatRenderer(GraphRenderer):
    """Lower arcs than displaCy's, so that a treebank's sentences fit on a screen."""

    def get_levels(self, arcs: list[dict[str, Any]]) -> dict[tuple[int, int, str], Any]:
        scale = 2 * _LEVEL_HEIGHT / self.distance
        return {arc: (level + 0.5) * scale for arc, level in super().get_levels(arcs).items()}

    def render_arrow(self, label: str, start: int, end: int, direction: str, i: int) -> str:
        # Inside a tight curve, a label's letters would overlap.
        arrow = super().render_arrow(label, start, end, direction, i)
        return arrow.replace('dy="1.25em"', 'dy="-0.4em"')


def is_page(path: Path) -> bool:
    return format_suffix(path) in (".html", ".htm")


def draw_sentence(sentence: Sentence, number: int) -> str:
    """Return a sentence as an HTML figure. `number` makes its ids unique in the page."""
    arcs = []
    for word, (row, head) in enumerate(zip(sentence.words, sentence.heads(), strict=True)):
        if head:
            arcs.append(make_arc(head - 1, word, row[DEPREL], prob=read_head_prob(row)))
        others = ((parent, label) for parent, label in parse_deps(row[DEPS]) if parent != head)
        arcs += [make_arc(parent - 1, word, label, is_extra=True) for parent, label in others]
    words = [
        {"text": row[FORM], "tag": escape(row[XPOS] if row[UPOS] == "_" else row[UPOS])}
        for row in sentence.words
    ]
    widest = _CHARACTER_WIDTH * max(len(row[FORM]) + 1 for row in sentence.words)
    distance = min(max(widest, _MIN_WORD_SPACING), _MAX_WORD_SPACING)
    text = sentence.spelled_text()
    renderer = _FlatRenderer({"distance": distance, "offset_x": distance // 2})
    renderer.direction, renderer.lang = _direction(text), ""
    return (
        f'<figure dir="{renderer.direction}"><figcaption>'
        f"<small><bdi>{escape(sentence.id_comment() or '')}</bdi></small><br/>{escape(text)}"
        f"</figcaption>{renderer.render_svg(f's{number}', words, arcs)}</figure>\n"
    )


def _direction(text: str) -> str:
    """Return "rtl" or "ltr" by the text's script. A pipeline for `xx` has no language to ask."""
    classes = list(map(unicodedata.bidirectional, text))
    return "rtl" if classes.count("R") + classes.count("AL") > classes.count("L") else "ltr"
