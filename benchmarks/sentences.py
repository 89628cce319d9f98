"""Score a pipeline's sentences on a treebank's text, as that is and with other gaps between them.

Also count the headings that it cuts. Those are the sentences that GUM's comments call so.
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import spacy
from common import percent, print_table, run, running_text
from udtools.udeval import evaluate, load_conllu_file

from spacy_mst.formats._input import read_treebank

HEADING = re.compile(r"# newpar_block = .*\bhead\b")


def score(model: Path, gold: Path) -> Iterator[list[str]]:
    sentences = [sentence.spelled_text() for sentence in read_treebank(gold)]
    texts = {
        "The file's paragraphs and spaces": running_text(gold),
        "One paragraph, with spaces": " ".join(sentences),
        "One paragraph, without": "".join(sentences),
    }
    with tempfile.TemporaryDirectory() as scratch:
        source, parsed = Path(scratch, "raw.txt"), Path(scratch, "parsed.conllu")
        for name, text in texts.items():
            source.write_text(text, encoding="utf-8")
            run("-m", "spacy", "mst", "parse", model, source, "-o", parsed)
            scores = evaluate(load_conllu_file(str(gold)), load_conllu_file(str(parsed)))
            yield [name, *(percent(scores[key].f1) for key in ("Words", "Sentences", "LAS"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("gold", type=Path)
    args = parser.parse_args()
    print_table(args.gold.name, ["Text", "Words", "Sentences", "LAS"], score(args.model, args.gold))
    sentences = read_treebank(args.gold)
    if headings := [s.spelled_text() for s in sentences if any(map(HEADING.match, s.comments))]:
        cut = sum(len(list(doc.sents)) > 1 for doc in spacy.load(args.model).pipe(headings))
        print(f"\nHeadings cut: {cut} of {len(headings)}")


if __name__ == "__main__":
    main()
