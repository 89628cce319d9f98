from itertools import product

import numpy as np
import pytest
from brute_force import is_tree, pack, random_problems, unpack

from spacy_mst.decode._decoder import START_DECODERS, Decoder
from spacy_mst.decode.higher_order._hill_climb import change_gains, climb


def changed(tree, head, dep):
    return (*tree[:dep], head, *tree[dep + 1 :])


def neighbours(tree, single_root):
    nodes, words = range(len(tree)), range(1, len(tree))
    found = [changed(tree, head, dep) for head, dep in product(nodes, words)]
    if single_root and words:
        old = tree.index(0)
        found += [changed(changed(tree, head, old), 0, new) for head, new in product(nodes, words)]
    return [tree, *(other for other in found if is_tree(other, single_root))]


def test_a_step_takes_the_best_change(order, single_root):
    problems = random_problems(1, order, max_words=7)
    parts = pack(*problems)
    reversed_scores = parts._replace(arc=np.where(parts.arc > -np.inf, -parts.arc, -np.inf))
    chosen = Decoder("chu_liu_edmonds", single_root=single_root)(reversed_scores)
    for _ in range(3):
        starts = unpack(parts, chosen)
        climb(parts, chosen, single_root, 1)
        for problem, start, tree in zip(problems, starts, unpack(parts, chosen), strict=True):
            if not is_tree(start):
                assert tree == start
                continue
            best = max(map(problem.score, neighbours(start, single_root)))
            assert is_tree(tree, single_root)
            assert problem.score(tree) == pytest.approx(best)


@pytest.mark.parametrize("start", START_DECODERS)
def test_the_climb_ends_on_a_local_optimum_above_its_start(order, single_root, start):
    problems = random_problems(2, order, max_words=7)
    parts = pack(*problems)
    trees, starts, spanning = (
        unpack(parts, Decoder(name, start, single_root=single_root)(parts))
        for name in ("hill_climb", start, "chu_liu_edmonds")
    )
    for problem, tree, first, any_tree in zip(problems, trees, starts, spanning, strict=True):
        assert is_tree(tree, single_root) == is_tree(any_tree)
        if is_tree(tree):
            rivals = [first, *neighbours(tree, single_root)]
            assert problem.score(tree) >= max(map(problem.score, rivals)) - 1e-9


def test_change_gains_are_score_differences(order):
    for problem in random_problems(3, order, max_words=7):
        parts = pack(problem)
        chosen = Decoder("chu_liu_edmonds")(parts)
        [tree] = unpack(parts, chosen)
        if is_tree(tree):
            scores = [
                problem.score(changed(tree, *arc))
                for arc in zip(parts.head, parts.dep, strict=True)
            ]
            assert change_gains(parts, chosen) + problem.score(tree) == pytest.approx(scores)
