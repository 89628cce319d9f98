"""Finding the relations that a treebank does not repeat under one head."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst.decode._labelling import FREE

# For each relation: the heads that have it, and those of them that have it twice.
RelationCounts = dict[str, list[int]]

# Treebanks have slips, so a rule survives a few exceptions. Both were chosen on dev sets.
_MAX_REPEATED = 0.001
_MIN_HEADS = 20


def relation_of(label: str) -> str:
    """Return the relation under which a label is counted, which leaves out its subtype.

    UD's two kinds of subject count as one, and their outer forms as another.
    """
    relation, _, subtype = label.partition(":")
    if relation in ("nsubj", "csubj"):
        return "nsubj:outer" if subtype == "outer" else "nsubj"
    return relation


def count_relations(counts: RelationCounts, heads: Sequence[int], labels: Sequence[str]) -> None:
    """Add the labelled arcs of one sentence."""
    for (_, relation), size in Counter(zip(heads, map(relation_of, labels), strict=True)).items():
        entry = counts.setdefault(relation, [0, 0])
        entry[0] += 1
        entry[1] += size > 1


def rule_groups(counts: RelationCounts, labels: Sequence[str]) -> Ints:
    """Return each label's group, or FREE. A head may have only one dependent from a group."""
    # `dep` stays free, so that every word has some label left.
    unique = [
        relation
        for relation, (heads, repeated) in counts.items()
        if heads >= _MIN_HEADS and repeated <= _MAX_REPEATED * heads and relation != "dep"
    ]
    groups = {relation: group for group, relation in enumerate(sorted(unique))}
    return np.array([groups.get(relation_of(label), FREE) for label in labels])
