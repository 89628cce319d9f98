import pytest
from brute_force import assert_best, pack, random_problems, unpack

from spacy_mst.decode._decoder import Decoder


@pytest.mark.parametrize("forbidden_steps", [0, 0.05])
def test_eisner_finds_the_best_projective_tree(order, single_root, forbidden_steps):
    problems = random_problems(1, order, forbidden_steps=forbidden_steps)
    parts = pack(*problems)
    chosen = Decoder("eisner", single_root=single_root)(parts)
    for problem, tree in zip(problems, unpack(parts, chosen), strict=True):
        assert_best(problem, tree, single_root, projective=True)
