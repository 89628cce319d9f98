"""What each setting of the parser changes. A test compares parsers that differ in that alone."""

from itertools import combinations

import numpy as np
import pytest
import spacy
from brute_force import is_projective
from pipelines import SAMPLE
from spacy.tokens import Doc
from spacy.util import fix_random_seed

from spacy_mst.train.treebanks._reader import create_corpus

ARCS = {"parts": ["arc"]}
THIRD_ORDER = {"parts": ["arc", "sibling", "grandparent", "grandsibling"]}
COLUMNS = {"upos": "pos", "xpos": "tags", "feats": "morphs", "lemma": "lemmas"}


def read(nlp, split):
    corpus = create_corpus(SAMPLE / f"{split}.conllu", given_tags=True, given_sentences=True)
    return list(corpus(nlp))


def blank(**config):
    nlp = spacy.blank("en")
    nlp.add_pipe("mst_parser", config=config | {"model": {"bits": 16} | config.get("model", {})})
    return nlp


def fit(**config):
    """Train a parser, and check that it has learned. Its first epoch's loss goes in its meta."""
    fix_random_seed(0)
    nlp = blank(**config)
    examples = read(nlp, "train")
    nlp.initialize(lambda: examples)
    losses = [nlp.update(examples)["mst_parser"] for _ in range(3)]
    nlp.meta["first_loss"] = losses[0]
    assert nlp.evaluate(read(nlp, "dev"))["dep_uas"] > 0.65
    return nlp


def reloaded(nlp, **config):
    other = blank(**config)
    other.get_pipe("mst_parser").from_bytes(nlp.get_pipe("mst_parser").to_bytes())
    return other


def tree_weights(nlp):
    model = nlp.get_pipe("mst_parser").model
    return model.get_param("tree") * model.get_param("tree_scale")


@pytest.fixture(scope="module")
def jumbles():
    """Sentences of random tagged words, in which no tree is obvious, so that decoders disagree."""
    tokens = [token for example in read(spacy.blank("en"), "dev") for token in example.reference]
    rows = [(t.text, t.pos_, t.tag_, str(t.morph), t.lemma_) for t in tokens]
    draws = np.random.default_rng(0).integers(len(rows), size=(40, 14))
    columns = [zip(*(rows[i] for i in draw), strict=True) for draw in draws]
    return [dict(zip(("words", *COLUMNS.values()), map(list, c), strict=True)) for c in columns]


def as_doc(nlp, sentence):
    return Doc(nlp.vocab, **sentence, sent_starts=[True] + [False] * (len(sentence["words"]) - 1))


def parse(nlp, sentences):
    """Return each sentence's heads as the decoders number them."""
    docs = nlp.pipe(as_doc(nlp, sentence) for sentence in sentences)
    return [[-1, *(0 if t.head == t else t.head.i + 1 for t in doc)] for doc in docs]


def best_scores(nlp, sentences):
    parser = nlp.get_pipe("mst_parser")
    return np.array([parser.k_best(as_doc(nlp, each), 1)[0].score for each in sentences])


def rotated(sentences, column):
    """Give each word its neighbour's value in one column."""
    return [each | {column: [*each[column][1:], each[column][0]]} for each in sentences]


@pytest.fixture(scope="module")
def first_order():
    return fit(**ARCS)


@pytest.mark.parametrize(
    "config",
    [
        {"learner": "perceptron"},
        {"learner": "crf", **ARCS, "minimum_risk": True, "confidence": True},
        {"learner": "crf", **ARCS, "decoder": "eisner", "minimum_risk": True},
        {"decoder": "cube_pruning", "parts": ["arc", "sibling", "grandparent"], "beam": 4},
        {"decoder": "dual", "loss_augmented": False},
        {"start": "chu_liu_edmonds", "tags": ["xpos", "lemma"]},
        {"model": {"templates": {"arc": ["head.pos dep.pos"], "sibling": []}}},
    ],
    ids=str,
)
def test_settings_work_in_combination(config):
    """The other tests show what each setting changes. Here `fit` checks that a mixture learns."""
    weights = tree_weights(fit(**config))
    assert np.isfinite(weights).all()


def test_each_learner_gives_its_own_weights(first_order):
    others = [fit(**ARCS, learner=name) for name in ("kbest_mira", "factored_mira", "perceptron")]
    for one, other in combinations([first_order, *others, fit(**ARCS, learner="crf")], 2):
        assert not np.allclose(tree_weights(one), tree_weights(other), atol=1e-3)


@pytest.mark.parametrize("search", [{"decoder": "eisner"}, {"decoder": "chu_liu_edmonds", **ARCS}])
def test_k_best_mira_is_plain_mira_only_where_k_is_one(search):
    plain = tree_weights(fit(**search))
    assert np.allclose(tree_weights(fit(**search, learner="kbest_mira", k=1)), plain, atol=1e-3)
    assert not np.allclose(tree_weights(fit(**search, learner="kbest_mira")), plain, atol=1e-3)


def test_loss_augmented_decoding_finds_worse_trees(first_order):
    plain = fit(**ARCS, loss_augmented=False)
    assert first_order.meta["first_loss"] > 1.2 * plain.meta["first_loss"]


def test_a_small_max_step_keeps_the_weights_small(first_order):
    bounded = tree_weights(fit(**ARCS, max_step=0.0005))
    assert np.linalg.norm(bounded) < 0.8 * np.linalg.norm(tree_weights(first_order))


@pytest.mark.parametrize("part", ["sibling", "grandparent", "grandsibling"])
def test_a_part_is_learned_only_if_it_is_listed(first_order, part):
    without_templates = {"templates": {part: []}}
    weights = tree_weights(first_order)
    assert np.array_equal(tree_weights(fit(**ARCS, model=without_templates)), weights)
    assert np.count_nonzero(tree_weights(fit(parts=["arc", part]))) > np.count_nonzero(weights)


@pytest.mark.parametrize("tags", [["upos", "feats"], ["xpos", "lemma"]], ids=str)
def test_the_parser_reads_only_the_listed_tags(jumbles, tags):
    nlp = fit(tags=tags)
    trees = parse(nlp, jumbles)
    for kind, column in COLUMNS.items():
        assert (parse(nlp, rotated(jumbles, column)) != trees) == (kind in tags)


def test_the_parser_reads_only_what_its_templates_name(first_order, jumbles):
    tags_only = fit(**ARCS, model={"max_heads": 0, "templates": {"arc": ["head.pos dep.pos"]}})
    other_words = rotated(jumbles, "words")
    assert parse(tags_only, other_words) == parse(tags_only, jumbles)
    assert parse(first_order, other_words) != parse(first_order, jumbles)


def test_the_papers_features_ignore_morphology(jumbles):
    other_morphs = rotated(jumbles, "morphs")
    for features in "papers", "default":
        nlp = fit(model={"max_heads": 0, "features": features})
        assert (parse(nlp, other_morphs) == parse(nlp, jumbles)) == (features == "papers")


@pytest.mark.parametrize("limit", [{"max_heads": 2}, {"prune_margin": 0.5}], ids=str)
def test_harder_pruning_loses_the_best_trees(first_order, jumbles, limit):
    exact = {**ARCS, "decoder": "chu_liu_edmonds"}
    pruned = best_scores(reloaded(first_order, **exact, model=limit), jumbles)
    assert pruned.sum() < best_scores(reloaded(first_order, **exact), jumbles).sum() - 1


@pytest.mark.parametrize("start", ["eisner", "chu_liu_edmonds"])
def test_a_climb_of_no_changes_stays_at_its_start(first_order, jumbles, start):
    trees = parse(reloaded(first_order, **ARCS, start=start, max_changes=0), jumbles)
    assert all(map(is_projective, trees)) == (start == "eisner")
    if start == "eisner":
        assert trees == parse(reloaded(first_order, **ARCS, decoder="eisner"), jumbles)
        assert not all(map(is_projective, parse(first_order, jumbles)))


def test_dual_decomposition_improves_on_the_climb(jumbles):
    dual = fit(**THIRD_ORDER, decoder="dual")
    climbed = best_scores(reloaded(dual, **THIRD_ORDER), jumbles)
    gains = best_scores(dual, jumbles) - climbed
    assert gains.min() > -1e-6
    assert gains.max() > 0.01


def test_a_wide_beam_finds_the_best_projective_tree(jumbles):
    third_order = fit(**THIRD_ORDER)

    def scores(**search):
        return best_scores(reloaded(third_order, **THIRD_ORDER, **search), jumbles)

    exact = scores(decoder="eisner")
    assert scores(decoder="cube_pruning", beam=1000) == pytest.approx(exact)
    assert scores(decoder="cube_pruning", beam=1).sum() < exact.sum() - 1


@pytest.mark.parametrize("decoder", ["eisner", "chu_liu_edmonds"])
def test_minimum_risk_chooses_other_trees_of_the_same_class(jumbles, decoder):
    crf = {**ARCS, "learner": "crf", "decoder": decoder}
    nlp = fit(**crf, minimum_risk=True, confidence=True)
    trees = parse(nlp, jumbles)
    assert trees != parse(reloaded(nlp, **crf, confidence=True), jumbles)
    assert all(map(is_projective, trees)) == (decoder == "eisner")


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"decoder": "one_endpoint_crossing", **ARCS, "confidence": True},
        {"decoder": "cube_pruning", **THIRD_ORDER, "multiple_parents": True},
        {"parts": ["arc", "grandsibling"], "multiple_parents": True, "confidence": True},
    ],
    ids=str,
)
def test_probabilities_and_extra_parents_come_only_when_asked_for(config):
    nlp = fit(**config)
    tokens = [token for example in read(nlp, "train") for token in nlp(example.predicted)]
    assert {token._.head_prob is not None for token in tokens} == {"confidence" in config}
    assert any(len(token._.parents) > 1 for token in tokens) == ("multiple_parents" in config)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"decoder": "chu_liu_edmonds"}, 'sees only arcs.*decoder = "hill_climb"'),
        ({"decoder": "one_endpoint_crossing"}, '"one_endpoint_crossing" sees only arcs'),
        ({"beam": 0}, "beam must be"),
        ({"learner": "crf"}, r'arc-factored.*parts = \["arc"\]'),
        ({"learner": "factored_mira"}, "arc-factored"),
        ({"parts": ["sibling"]}, 'add "arc"'),
        ({"parts": ["arc", "cousin"]}, "'cousin' is not a choice"),
        ({"parts": ["arc", "grandparent"], "model": {"max_heads": 0}}, "without the pruner"),
        ({"minimum_risk": True}, 'learner = "crf"'),
        ({"unique_labels": ["nsubj"]}, 'decoder = "ilp"'),
        ({"decoder": "greedy"}, "use eisner, chu_liu_edmonds"),
        ({"threads": 0}, "threads must be"),
        ({"model": {"bits": 40}}, "bits must be"),
        ({"model": {"templates": {"arcs": []}}}, "'arcs' is not a choice"),
        ({"model": {"templates": {"arc": ["head.colour"]}}}, "unknown atom 'head.colour'"),
    ],
    ids=str,
)
def test_settings_that_cannot_work_are_refused_when_the_pipe_is_made(config, message):
    with pytest.raises(ValueError, match=message):
        blank(**config)
