import re

import spacy
from spacy import displacy
from spacy.tokens import Doc

from spacy_mst import render_graph
from spacy_mst.doc_io._parse_values import set_extra_parents


def make_doc(word="Mary", label="nsubj", tag="NNP"):
    doc = Doc(
        spacy.blank("xx").vocab,
        [word, "wants", "\n", "sleep", "Yes"],
        heads=[1, 1, 1, 1, 4],
        deps=[label, "ROOT", "dep", "xcomp", "ROOT"],
        tags=[tag] * 5,
    )
    set_extra_parents(doc, [(0, 3, "nsubj:xsubj")])
    return doc


def labels(html):
    return sorted(re.findall(r">([^<>]*)</textPath>", html))


def test_every_parent_is_drawn_and_whitespace_is_not():
    html = render_graph(make_doc())
    assert labels(html) == ["nsubj", "nsubj:xsubj", "xcomp"]
    assert html.count("<svg") == 2
    assert html.count('class="mst-extra"') == 1


def test_a_span_has_only_its_own_arcs():
    assert labels(render_graph(make_doc()[:2])) == ["nsubj"]


def test_an_empty_doc_draws_nothing():
    assert "<svg" not in render_graph(Doc(spacy.blank("xx").vocab))


def test_text_is_escaped_once():
    html = render_graph(make_doc("<w>", "<l>", "<t>"), page=True)
    for name in "wlt":
        assert f"<{name}>" not in html
        assert f"&lt;{name}&gt;" in html


def test_displacys_render_wrapper_applies(monkeypatch):
    plain = labels(render_graph(make_doc()))
    monkeypatch.setattr(displacy, "RENDER_WRAPPER", None)  # Undoes the next line afterwards.
    displacy.set_render_wrapper(labels)
    assert render_graph(make_doc()) == plain
