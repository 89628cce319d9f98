"""Count the trees of each treebank that are projective, and those that are 1-endpoint-crossing."""

import argparse
from pathlib import Path

import numpy as np
from common import has_crossing_arc, print_table

from spacy_mst.decode.crossing._one_endpoint import are_one_endpoint
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import Sentence


def classes(sentence: Sentence) -> tuple[bool, bool]:
    heads = np.array([-1, *sentence.tree()[0]], np.int32)
    [one_endpoint] = are_one_endpoint(np.array([0, len(heads)], np.int32), heads)
    return not has_crossing_arc(sentence), one_endpoint


def shares(treebank: Path) -> list[str]:
    trees = [classes(s) for path in sorted(treebank.glob("*.conllu")) for s in read_treebank(path)]
    return [treebank.name, f"{len(trees):,}", *(f"{100 * x:.2f}" for x in np.mean(trees, axis=0))]


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("treebanks", type=Path, nargs="+", help="folders of CoNLL-U files")
    folders = filter(Path.is_dir, arguments.parse_args().treebanks)
    header = ["Treebank", "Trees", "Projective %", "1-endpoint-crossing %"]
    print_table("Classes of trees", header, map(shares, folders))
