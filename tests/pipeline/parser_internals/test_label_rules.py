from collections import Counter

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_mst.decode._labelling import FREE
from spacy_mst.parser._label_rules import count_relations, rule_groups

CROWDED = "She he we saw it him them."


def repeats(heads, labels):
    """Count the subjects and objects that their head has already."""
    arcs = zip(heads, labels, strict=True)
    slots = Counter((h, label.partition(":")[0]) for h, label in arcs if label != "nsubj:outer")
    return sum(n - 1 for (_, relation), n in slots.items() if relation in ("nsubj", "obj"))


def repeats_in(doc):
    return repeats([token.head.i for token in doc], [token.dep_ for token in doc])


def test_a_rule_is_what_the_treebank_obeys():
    counts = {}
    for _ in range(30):
        count_relations(counts, [2, 2, 2, 2, 2], ["nsubj", "nsubj:outer", "obl", "obl:x", "obj"])
    count_relations(counts, [1], ["iobj"])
    labels = ["dep", "obl", "iobj", "nsubj", "csubj:pass", "nsubj:outer", "obj"]
    *free, subject, clause, outer, direct = rule_groups(counts, labels)
    assert free == [FREE] * 3
    assert subject == clause
    assert len({subject, outer, direct, FREE}) == 4
    count_relations(counts, [1, 1], ["obj", "obj"])
    assert rule_groups(counts, labels)[-1] == FREE


@pytest.mark.parametrize("decoder", ["hill_climb", "eisner", "dual", "ilp"])
def test_no_head_has_two_subjects_or_objects(default_model, texts, decoder):
    nlp = spacy.load(default_model, config={"components.mst_parser.decoder": decoder})
    random = np.random.default_rng(0)
    jumbled = [CROWDED, *(" ".join(random.permutation(text.split())) for text in texts[:15])]
    assert sum(map(repeats_in, nlp.pipe(jumbled))) == 0
    nlp.get_pipe("mst_parser")._state.relation_counts.clear()
    assert sum(map(repeats_in, nlp.pipe(jumbled))) > 0


def test_alternatives_and_constraints_obey_the_rules(nlp):
    parser = nlp.get_pipe("mst_parser")
    doc = nlp(Doc(nlp.vocab, CROWDED[:-1].split(), sent_starts=[True] + [False] * 6))
    arcs = [(3, dep) for dep in (0, 1, 2, 4, 5, 6)]
    trees = parser.k_best(doc, 40, arcs=arcs)
    assert [repeats(tree.heads, tree.labels) for tree in trees] == [0] * 40
    for subject in range(3):
        parser.constrain(doc, arcs=arcs, labels={subject: "nsubj:mine"})
        assert (doc[subject].dep_, repeats_in(doc)) == ("nsubj:mine", 0)


def test_given_labels_win_over_the_rules(nlp):
    doc = nlp(Doc(nlp.vocab, ["She", "he", "sings"], sent_starts=[True, False, False]))
    labels = {0: "nsubj", 1: "nsubj"}
    nlp.get_pipe("mst_parser").constrain(doc, arcs=[(2, 0), (2, 1)], labels=labels)
    assert [token.dep_ for token in doc[:2]] == ["nsubj", "nsubj"]
