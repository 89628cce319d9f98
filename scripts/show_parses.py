"""Parse a few sentences of raw text, print them, and draw them on an HTML page."""

import sys
from pathlib import Path

import spacy

from spacy_mst import render_graph
from spacy_mst.corpus._output import write_text

TEXT = (
    "The old bridge was closed in March. My sister wants to buy a small house near the river. "
    "Did you read the letter that she sent?"
)


def main(model: str, page: str) -> None:
    doc = spacy.load(model)(TEXT)
    for sentence in doc.sents:
        print(f"\n{sentence.text}")
        for token in sentence:
            head = "" if token.head == token else token.head.text
            print(f"  {token.text:<10}{token.pos_:<7}{token.dep_:<12}{head}".rstrip())
    write_text(Path(page), [render_graph(doc, page=True, options={"distance": 110})])
    print(f"\nThe trees are drawn in {page}.")
    print(
        "This pipeline learned from a small model-labelled sample, so its scores and its "
        "mistakes are no measure of the parser. Train on a treebank with the workflow `all`."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
