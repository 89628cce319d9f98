"""A treebank's Doc with its real text, as the tokenizer would cut it."""

from spacy.tokens import Doc, Span

from spacy_mst.corpus.convert._docs import set_columns
from spacy_mst.doc_io._enhanced import get_enhanced_labels, set_enhanced_labels
from spacy_mst.doc_io._multiwords import get_multiwords, set_cut_multiwords
from spacy_mst.doc_io._paragraphs import get_paragraph_starts, set_paragraph_starts
from spacy_mst.doc_io._parse_values import get_extra_parents, set_extra_parents
from spacy_mst.tokenizer._pieces import cut, find_cuts

_COPIED: list[int | str] = ["POS", "TAG", "MORPH", "LEMMA", "HEAD", "DEP", "ENT_IOB", "ENT_TYPE"]


def with_surface_text(reference: Doc) -> Doc:
    """Replace the words of each multiword token by pieces of it: `de le` becomes `d` `u`."""
    multiwords = get_multiwords(reference)
    if all(found.is_cut for found in multiwords):
        return reference
    words = [token.text for token in reference]
    spaces = [bool(token.whitespace_) for token in reference]
    kept = []
    for found in multiwords:
        last = found.tokens[-1]
        if not found.is_cut:
            pieces = cut(found.surface, find_cuts(found.surface, tuple(found.forms)))
            if not pieces[-1] and spaces[last]:
                pieces[-1], spaces[last] = " ", False
            if len(pieces) < len(found.forms) or not pieces[-1]:
                continue  # It has too few characters, so the text keeps its words.
            words[found.first : last + 1] = pieces
            spaces[found.first : last] = [False] * (len(pieces) - 1)
        kept.append(found)
    doc = Doc(reference.vocab, words=words, spaces=spaces)
    set_columns(doc, _COPIED, reference.to_array(_COPIED))
    set_columns(doc, ["SENT_START"], reference.to_array("SENT_START"))
    doc.cats = reference.cats
    for name, spans in reference.spans.items():
        doc.spans[name] = [Span(doc, span.start, span.end, span.label) for span in spans]
    set_extra_parents(doc, get_extra_parents(reference))
    set_enhanced_labels(doc, get_enhanced_labels(reference))
    set_paragraph_starts(doc, get_paragraph_starts(reference).tolist())
    set_cut_multiwords(doc, kept)
    return doc
