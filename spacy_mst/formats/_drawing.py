"""Parsed sentences as the figures of an HTML page."""

import unicodedata
from collections.abc import Collection, Sequence
from html import escape
from typing import Any

from spacy_mst._render import DOUBTFUL_BELOW, DOUBTFUL_COLOR, EXTRA_COLOR, GraphRenderer, make_arc
from spacy_mst.formats._annotation import read_head_prob
from spacy_mst.formats._sentence import DEPREL, DEPS, FORM, UPOS, XPOS, Row, Sentence, parse_deps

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

    marked: Collection[int] = ()  # These words and the arcs into them get the class `marked`.

    def get_levels(self, arcs: list[dict[str, Any]]) -> dict[tuple[int, int, str], Any]:
        scale = 2 * _LEVEL_HEIGHT / self.distance
        return {arc: (level + 0.5) * scale for arc, level in super().get_levels(arcs).items()}

    def render_arrow(self, label: str, start: int, end: int, direction: str, i: int) -> str:
        # Inside a tight curve, a label's letters would overlap.
        arrow = super().render_arrow(label, start, end, direction, i)
        arrow = arrow.replace('dy="1.25em"', 'dy="-0.4em"')
        return self._mark(arrow, start if direction == "left" else end)

    def render_word(self, text: str, tag: str, lemma: str | None, i: int) -> str:
        return self._mark(super().render_word(text, tag, lemma, i), i)

    def _mark(self, drawing: str, word: int) -> str:
        return f'<g class="marked">{drawing}</g>' if word in self.marked else drawing


def draw_sentence(sentence: Sentence, number: int) -> str:
    """Return a sentence as an HTML figure. `number` makes its ids unique in the page."""
    arcs = []
    for word, (row, head) in enumerate(zip(sentence.words, sentence.heads(), strict=True)):
        if head:
            arcs.append(make_arc(head - 1, word, row[DEPREL], prob=read_head_prob(row)))
        arcs += [
            make_arc(parent - 1, word, label, is_extra=True)
            for parent, label in parse_deps(row[DEPS])
            if parent != head and 0 < parent <= len(sentence)
        ]
    text = sentence.spelled_text()
    direction = text_direction(text)
    return (
        f'<figure dir="{direction}"><figcaption>'
        f"<small><bdi>{escape(sentence.id_comment() or '')}</bdi></small><br/>{escape(text)}"
        f"</figcaption>{_draw(sentence.words, arcs, direction, number)}</figure>\n"
    )


def draw_tree(sentence: Sentence, shown: range, marked: Collection[int], number: int) -> str:
    """Return the SVG of the arcs among some words. The marked words and their arcs stand out."""
    heads, first = sentence.heads(), shown.start
    arcs = [
        make_arc(heads[word] - 1 - first, word - first, sentence.words[word][DEPREL])
        for word in shown
        if heads[word] - 1 in shown
    ]
    rows, direction = sentence.words[first : shown.stop], text_direction(sentence.spelled_text())
    return _draw(rows, arcs, direction, number, {word - first for word in marked})


def _draw(
    rows: Sequence[Row],
    arcs: list[dict[str, Any]],
    direction: str,
    number: int,
    marked: Collection[int] = (),
) -> str:
    words = [
        {"text": row[FORM], "tag": escape(row[XPOS] if row[UPOS] == "_" else row[UPOS])}
        for row in rows
    ]
    widest = _CHARACTER_WIDTH * max(len(row[FORM]) + 1 for row in rows)
    distance = min(max(widest, _MIN_WORD_SPACING), _MAX_WORD_SPACING)
    renderer = _FlatRenderer({"distance": distance, "offset_x": distance // 2})
    renderer.direction, renderer.lang, renderer.marked = direction, "", marked
    return renderer.render_svg(f"s{number}", words, arcs)


def text_direction(text: str) -> str:
    """Return "rtl" or "ltr" by the text's script. A pipeline for `xx` has no language to ask."""
    classes = list(map(unicodedata.bidirectional, text))
    return "rtl" if classes.count("R") + classes.count("AL") > classes.count("L") else "ltr"
