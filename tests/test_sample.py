"""The sample treebank is valid UD and has the structures that other tests rely on."""

import shutil
import subprocess
import sys
import sysconfig
from itertools import combinations
from pathlib import Path

import pytest

SAMPLE = Path(__file__).resolve().parents[1] / "assets" / "sample"
SPLITS = ["train", "dev", "test"]
ID, FORM, HEAD, DEPREL, DEPS = 0, 1, 6, 7, 8


def read(split):
    """Return each sentence as the columns of its words, without multiword token lines."""
    text = (SAMPLE / f"{split}.conllu").read_text(encoding="utf-8")
    blocks = ([line.split("\t") for line in b.splitlines()] for b in text.strip().split("\n\n"))
    return [[row for row in rows if row[ID].isdigit()] for rows in blocks]


def has_crossing_arcs(words):
    """Punctuation is left out, so that a badly attached comma does not count."""
    arcs = sorted(sorted((int(w[ID]), int(w[HEAD]))) for w in words if w[DEPREL] != "punct")
    return any(a < c < b < d for (a, b), (c, d) in combinations(arcs, 2))


def has_second_parent(words):
    return any(len({edge.split(":")[0] for edge in w[DEPS].split("|")}) > 1 for w in words)


@pytest.mark.parametrize("split", SPLITS)
def test_passes_the_ud_validator(split):
    script = shutil.which("udvalidate", path=Path(sys.executable).parent) or shutil.which(
        "udvalidate", path=sysconfig.get_path("scripts")
    )
    assert script, "udvalidate is missing: install the 'test' extra"
    result = subprocess.run(
        [script, "--lang", "en", "--level", "2", str(SAMPLE / f"{split}.conllu")],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_has_at_least_200_sentences_and_repeats_none():
    sentences = [tuple(w[FORM].lower() for w in words) for s in SPLITS for words in read(s)]
    assert len(set(sentences)) == len(sentences) >= 200


@pytest.mark.parametrize(("has", "total"), [(has_crossing_arcs, 20), (has_second_parent, 45)])
def test_every_split_has_structures_beyond_projective_trees(has, total):
    counts = [sum(map(has, read(split))) for split in SPLITS]
    assert min(counts) > 0
    assert sum(counts) >= total
