import subprocess
import sys
from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from brute_force import all_trees, is_tree, pack, random_problems, tree_score

from spacy_mst import decode
from spacy_mst.decode._decoder import DECODERS, Decoder
from spacy_mst.decode._parts import SIBLINGS

HEADS = {
    "eisner": decode.eisner,
    "chu_liu_edmonds": decode.chu_liu_edmonds,
    "hill_climb": decode.hill_climb,
    "dual": lambda arc, **options: decode.dual_decomposition(arc, **options).heads,
    "ilp": lambda arc, **options: decode.ilp(arc, **options).heads,
    "k_best": lambda arc, **options: decode.k_best(arc, 3, **options)[0][1],
    "k_best_projective": lambda arc, **options: decode.k_best(arc, 3, True, **options)[0][1],
    "minimum_risk": decode.minimum_risk,
    "cube_pruning": decode.cube_pruning,
    "one_endpoint_crossing": decode.one_endpoint_crossing,
    "sample": lambda arc, **options: decode.sample(arc, 2, seed=0, **options)[1],
    "sample_projective": lambda arc, **options: decode.sample(arc, 2, True, 0, **options)[1],
}
FUNCTIONS = {
    **HEADS,
    "log_partition": decode.log_partition,
    "marginals": decode.marginals,
    "projective_marginals": partial(decode.marginals, projective=True),
}
every_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
every_decoder = pytest.mark.parametrize("function", HEADS.values(), ids=HEADS)
TABLES = {"sibling": 3, "grandparent": 3, "grandsibling": 4}


@pytest.mark.parametrize("names", [c for size in range(4) for c in combinations(TABLES, size)])
def test_dense_tables_are_indexed_as_documented(names, single_root):
    rng = np.random.default_rng(len(names))
    arc, tables = (
        rng.normal(size=(5, 5)),
        {name: rng.normal(size=[5] * TABLES[name]) for name in names},
    )
    score = partial(tree_score, arc=arc, **tables)
    heads = decode.eisner(arc, **tables, single_root=single_root)
    assert tuple(heads) == max(all_trees(4, single_root, True), key=score)
    beamed = decode.cube_pruning(arc, **tables, single_root=single_root, beam=100)
    assert beamed.tolist() == heads.tolist()
    solution = decode.ilp(arc, **tables, single_root=single_root)
    assert tuple(solution.heads) == max(all_trees(4, single_root), key=score)
    assert (solution.score, solution.optimal) == (pytest.approx(score(solution.heads)), True)


def test_dense_chu_liu_edmonds_agrees_with_the_one_on_candidates(single_root):
    rng = np.random.default_rng(0)
    for n in (2, 6, 30):
        arc = rng.normal(size=(n, n))
        arc += 2 * arc.T
        heads = decode.chu_liu_edmonds(arc, single_root=single_root)
        assert is_tree(heads, single_root)
        assert heads.tolist() == decode.k_best(arc, 1, single_root=single_root)[0][1].tolist()


def test_a_single_root_costs_no_precision():
    arc = np.random.default_rng(1).normal(size=(6, 6))
    tiny = arc * 1e-12
    tiny[5, 1] = arc[5, 1] = -1e30
    tiny[0] += 1e-10
    assert decode.chu_liu_edmonds(tiny).tolist() == decode.chu_liu_edmonds(arc).tolist()


def test_ilp_applies_label_rules_with_constraints():
    arc, label = np.zeros((4, 4)), np.zeros((4, 4, 2))
    label[..., 0] = [0, 3, 2, 1]
    constraints = decode.Constraints(root=2, subtrees=[(1, 1), (3, 3)])
    solution = decode.ilp(arc, label=label, at_most_one=[[0]], constraints=constraints)
    assert solution.heads.tolist() == [-1, 2, 0, 2]
    assert solution.labels.tolist() == [-1, 0, 0, 1]
    assert (solution.score, solution.optimal) == (5, True)
    with pytest.raises(decode.ConstraintError, match="at_most_one"):
        decode.ilp(arc, label=label, at_most_one=[[0, 1]], constraints=constraints)


@every_function
def test_any_kind_of_array_gives_the_same_result(function):
    arc = np.random.default_rng(2).integers(0, 100, (6, 6))
    wide = np.repeat(arc, 2, axis=1).astype(float)
    wide.flags.writeable = False
    plain = arc.astype(float)
    expected = function(plain)
    np.testing.assert_array_equal(plain, arc)
    forms = (
        arc.tolist(),
        arc.astype(np.uint8),
        arc.astype(">f4"),
        np.asfortranarray(arc),
        wide[:, ::2],
    )
    for form in forms:
        np.testing.assert_array_equal(function(form), expected)


@every_decoder
def test_no_words_and_one_word(function, single_root):
    assert function([[0]], single_root=single_root).tolist() == [-1]
    assert function(np.zeros((2, 2)), single_root=single_root).tolist() == [-1, 0]


@every_decoder
def test_every_decoder_takes_constraints(function):
    heads = function(
        np.zeros((4, 4)), constraints=decode.Constraints(arcs=[(1, 2)], forbidden=[(2, 3)], root=1)
    )
    assert heads.tolist() == [-1, 0, 1, 1]


@every_function
@pytest.mark.parametrize(
    ("arc", "message"),
    [
        ([[0, np.nan], [0, 0]], r"arc\[0, 1\]` is nan"),
        ([[0, 0], [np.inf, 0]], r"arc\[1, 0\]` is inf"),
        (np.zeros((3, 4)), "shape"),
        (np.zeros(3), "shape"),
        ([], "root at 0"),
        (None, "root at 0"),
        ([[0, 1], [0]], "differ in length"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        (np.full((3, 3), -np.inf), "admit no"),
        ([[0, 0, 0], [0, 0, -np.inf], [0, -np.inf, 0]], "admit no .*single root"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "memory"),
        ([[0.0] * 10**6] * 10**6, "memory"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_scores_are_refused(function, arc, message):
    with pytest.raises(ValueError, match=message):
        function(arc)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (decode.eisner, {"sibling": np.zeros((3, 3))}, r"sibling\[head, inner, dep\]"),
        (decode.hill_climb, {"grandparent": np.full((3, 3, 3), np.nan)}, "is nan"),
        (decode.hill_climb, {"sibling": np.full((3, 3, 3), -np.inf)}, "forbidden"),
        (decode.hill_climb, {"start": "best"}, "Unknown start"),
        (decode.hill_climb, {"max_steps": -1}, "max_steps"),
        (decode.cube_pruning, {"beam": 0}, "`beam`"),
        (decode.cube_pruning, {"beam": 2.5}, "`beam`"),
        (decode.cube_pruning, {"score": np.zeros((3, 3))}, "must be a function"),
        (decode.cube_pruning, {"score": lambda *_: np.nan}, r"score\(\d, \d, \(\), \(\)\)` is nan"),
        (decode.cube_pruning, {"score": lambda *_: None}, "is None"),
        (decode.cube_pruning, {"score": lambda *_: -np.inf}, "wider `beam`"),
        (decode.cube_pruning, {"grandparent": np.zeros((3, 3))}, r"grandparent\[grandparent, head"),
        (decode.sample, {"n": -1}, "`n`"),
        (decode.sample, {"n": 10**15}, "memory"),
        (decode.k_best, {"k": 0}, "`k`"),
        (decode.k_best, {"k": 2, "sibling": np.zeros((3, 3, 3))}, "projective=True"),
        (decode.ilp, {"at_most_one": [[0]]}, "`label`"),
        (decode.ilp, {"label": np.zeros((3, 3, 2)), "at_most_one": [[2]]}, "from 0 to 1"),
        (decode.ilp, {"label": np.broadcast_to(0.0, (3, 3, 10**12))}, "memory"),
    ],
)
def test_bad_options_are_refused(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(np.zeros((3, 3)), **options)


def test_memory_is_judged_by_the_order_and_by_k():
    with pytest.raises(ValueError, match="memory"):
        decode.eisner(np.zeros((3000, 3000)), grandparent=np.broadcast_to(0.0, [3000] * 3))
    with pytest.raises(ValueError, match="memory"):
        decode.k_best(np.zeros((30, 30)), 10**15)
    assert len(decode.k_best(np.zeros((4, 4)), 10**30)) == 9


def test_memory_is_judged_by_the_chart_and_by_the_beam():
    with pytest.raises(ValueError, match="memory"):
        decode.one_endpoint_crossing(np.zeros((3000, 3000)))
    with pytest.raises(ValueError, match=r"memory.*beam"):
        decode.cube_pruning(np.zeros((40, 40)), beam=10**12)
    assert is_tree(decode.cube_pruning(np.zeros((5, 5)), beam=10**30))


@pytest.mark.parametrize(("name", "table"), list(product(DECODERS, ["arc", "chain"])))
def test_nan_from_a_model_never_reaches_a_kernel(name, table):
    parts = pack(*random_problems(0, SIBLINGS, 5))
    getattr(parts, table)[-1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        Decoder(name)(parts)


def test_importing_loads_no_solver_and_no_spacy():
    code = "import sys, spacy_mst.decode; assert not {'highspy', 'spacy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
