from brute_force import assert_best, pack, random_problems, unpack

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import ARCS_ONLY


def test_chu_liu_edmonds_finds_the_best_tree(single_root):
    problems = random_problems(2, ARCS_ONLY, count=150)
    parts = pack(*problems)
    chosen = Decoder("chu_liu_edmonds", single_root=single_root)(parts)
    for problem, tree in zip(problems, unpack(parts, chosen), strict=True):
        assert_best(problem, tree, single_root)
