import pytest
import spacy
from brute_force import are_one_endpoint_crossing, is_projective, is_tree
from pipelines import ROOT, train
from spacy.cli.init_config import init_config
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import fix_random_seed, load_config

SMALL = {"model": {"bits": 16}}
WORDS = ["She", "saw", "the", "old", "man"]
GOLD = {"heads": [1, 1, 4, 4, 1], "deps": ["nsubj", "ROOT", "det", "amod", "obj"]}
TAGS = {"pos": ["PRON", "VERB", "DET", "ADJ", "NOUN"], "tags": ["PRP", "VBD", "DT", "JJ", "NN"]}


def blank(*pipes, **parser_config):
    nlp = spacy.blank("en")
    for pipe in pipes:
        nlp.add_pipe(pipe, config=SMALL if pipe == "mst_tagger" else {})
    nlp.add_pipe("mst_parser", config=SMALL | parser_config)
    return nlp


def fit(nlp, examples, epochs=4, **options):
    nlp.initialize(lambda: examples)
    return [nlp.update(examples, **options)["mst_parser"] for _ in range(epochs)]


def example(nlp, gold=GOLD):
    return Example.from_dict(nlp.make_doc(" ".join(WORDS)), gold)


def uas(nlp, examples):
    return nlp.evaluate(examples)["dep_uas"]


def test_the_plain_loop_overfits_and_survives_a_reload(tmp_path):
    nlp = blank()
    losses = fit(nlp, [example(nlp)], 10)
    assert losses[-1] < losses[0]
    nlp.to_disk(tmp_path)
    for pipeline in (nlp, spacy.load(tmp_path)):
        doc = pipeline(" ".join(WORDS))
        assert {"heads": [t.head.i for t in doc], "deps": [t.dep_ for t in doc]} == GOLD


def test_the_plain_loop_trains_a_tagger_and_a_parser(examples):
    nlp = blank("mst_tagger")
    fit(nlp, examples(nlp), annotates=["mst_tagger"])
    assert uas(nlp, examples(nlp, "dev")) > 0.55


def test_the_parser_trains_on_tags_that_the_tagger_has_not_learned(examples):
    nlp = blank("mst_tagger")
    tagger, corpus = nlp.get_pipe("mst_tagger"), examples(nlp)
    fit(nlp, corpus, annotates=["mst_tagger"])
    copies = [Example(eg.predicted.copy(), eg.reference) for eg in corpus]
    tagger.update(copies)
    list(tagger.pipe(eg.predicted for eg in copies))
    on_new_text = nlp.evaluate(examples(nlp, "dev"))["pos_acc"]
    assert tagger.score(copies)["pos_acc"] == pytest.approx(on_new_text, abs=0.08)
    assert nlp.evaluate(corpus)["pos_acc"] > 0.97


@pytest.mark.parametrize("decoder", ["cube_pruning", "one_endpoint_crossing"])
def test_trees_stay_in_the_decoder_s_class(examples, decoder):
    nlp = blank(decoder=decoder, parts=["arc"], tags=[])
    fit(nlp, examples(nlp, limit=1), 1)
    parser, words = (
        nlp.get_pipe("mst_parser"),
        [t.text for eg in examples(nlp) for t in eg.reference],
    )
    trees = []
    for size in (20, 30, 40, 150):
        doc = nlp(
            Doc(nlp.vocab, words=words[: -size - 1 : -1], sent_starts=[True] + [False] * (size - 1))
        )
        trees.append([token.head.i for token in doc])
        trees += [tree.heads for tree in parser.k_best(doc[:12], 3, arcs=[(2, 7)])]
    trees = [[-1, *(0 if head == i else head + 1 for i, head in enumerate(t))] for t in trees]
    assert all(is_tree(tree, True) and are_one_endpoint_crossing([tree])[0] for tree in trees)
    assert all(map(is_projective, trees)) == (decoder == "cube_pruning")


def test_a_parser_can_leave_out_all_tags(examples):
    nlp = blank(tags=[])
    fit(nlp, examples(nlp, given_tags=True))
    assert uas(nlp, examples(nlp, "dev")) == uas(nlp, examples(nlp, "dev", given_tags=True))
    assert uas(nlp, examples(nlp)) > 0.9  # Words alone say little about a sample's unseen text.


def test_the_same_seed_gives_the_same_model(examples):
    def model(seed):
        fix_random_seed(seed)
        nlp = blank("mst_tagger")
        fit(nlp, examples(nlp), 2, annotates=["mst_tagger"], drop=0.1)
        return [pipe.to_bytes() for _, pipe in nlp.pipeline]

    assert model(1) == model(1) != model(2)


def test_evaluating_midway_does_not_change_what_is_learned(examples):
    def model(evaluate):
        fix_random_seed(0)
        nlp = blank(tags=[])
        fit(nlp, examples(nlp), 1)
        if evaluate:
            nlp("A test.")
        nlp.update(examples(nlp))
        return nlp.get_pipe("mst_parser").to_bytes()

    assert model(True) == model(False)


def test_partial_heads_teach():
    nlp = blank()
    gold = {"heads": [None, None, 4, 4, 1], "deps": [None, None, "det", "amod", "obj"]}
    fit(nlp, [example(nlp, gold)], 10)
    assert [(t.head.i, t.dep_) for t in nlp(" ".join(WORDS))][2:] == [
        (4, "det"),
        (4, "amod"),
        (1, "obj"),
    ]


def test_mismatched_tokens_are_passed_over_and_the_rest_teach():
    nlp = blank()
    doc = Doc(nlp.vocab, words=["She", "\n", "saw", "the", "o", "ld", "man"], spaces=[False] * 7)
    fit(nlp, [Example.from_dict(doc, {"words": WORDS, **GOLD})], 10)
    parsed = nlp(doc)
    assert [parsed[i].head.i for i in (0, 2, 3, 6)] == [2, 2, 6, 2]


def test_examples_without_annotation_or_words_add_no_loss():
    nlp = blank()
    fit(nlp, [example(nlp)], 1)
    blanks = [Example.from_dict(nlp.make_doc(text), {}) for text in ("", " ", "Not annotated")]
    assert nlp.update(blanks) == {"mst_parser": 0.0}


def test_labels_can_be_added_after_training():
    nlp = blank()
    fit(nlp, [example(nlp)], 1)
    parser = nlp.get_pipe("mst_parser")
    assert [parser.add_label("iobj"), parser.add_label("iobj")] == [1, 0]
    for _ in range(15):
        nlp.update([example(nlp, GOLD | {"deps": [*GOLD["deps"][:4], "brand:new"]})])
    assert nlp(" ".join(WORDS))[4].dep_ == "brand:new"


def with_stock_pipes(tmp_path, annotating, source=None):
    """spaCy's own config for a tagger, a morphologizer and a parser, with ours for its parser."""
    config = init_config(pipeline=["tagger", "morphologizer", "parser"], silent=True)
    ours = load_config(ROOT / "configs" / "default.cfg")
    stock = ["tok2vec", "tagger", "morphologizer"]
    config["nlp"]["pipeline"] = [*stock, "mst_parser"]
    del config["components"]["parser"]
    config["components"]["mst_parser"] = ours["components"]["mst_parser"]
    config["components"]["tok2vec"]["model"]["encode"].update(width=32, depth=1)
    config["corpora"] = ours["corpora"]
    config["training"].update(annotating_components=annotating, score_weights={})
    config["training"]["optimizer"]["learn_rate"] = 0.01
    if source:
        config["components"].update({name: {"source": str(source)} for name in stock})
        config["training"]["frozen_components"] = stock
    config.to_disk(tmp_path / "stock.cfg", interpolate=False)
    return tmp_path / "stock.cfg"


def test_the_parser_trains_behind_spacy_s_taggers_frozen_or_not(tmp_path, examples):
    stock, source = ["tok2vec", "tagger", "morphologizer"], None
    for name in ("together", "frozen"):
        source = train(with_stock_pipes(tmp_path, stock, source), tmp_path / name)
        nlp = spacy.load(source)
        assert uas(nlp, examples(nlp, "dev")) > 0.45
        with pytest.raises(ValueError, match="trained with tags"):
            nlp.get_pipe("mst_parser")(nlp.make_doc("No tags"))


@pytest.mark.parametrize("annotating", [[], ["tagger", "morphologizer"]])
def test_a_missing_annotating_component_is_named(tmp_path, annotating):
    message = r"\['tok2vec', 'tagger', 'morphologizer'\] in training.annotating_components"
    with pytest.raises(ValueError, match=message):
        train(with_stock_pipes(tmp_path, annotating), tmp_path / "out")


def test_the_parser_takes_the_place_of_spacy_s(nlp, default_model):
    existing = spacy.load(default_model, exclude=["mst_parser"])
    existing.add_pipe("parser")
    existing.add_pipe("merge_noun_chunks")
    assigned_by_spacy = set(existing.get_pipe_meta("parser").assigns)
    existing.remove_pipe("parser")
    assert existing.analyze_pipes()["problems"]["merge_noun_chunks"] == ["token.dep"]
    existing.add_pipe("mst_parser", name="parser", source=nlp, before="merge_noun_chunks")
    assert set(existing.get_pipe_meta("parser").assigns) == assigned_by_spacy
    assert existing.analyze_pipes()["problems"]["merge_noun_chunks"] == []
    assert [token.text for token in existing("The cat sat.")] == ["The cat", "sat", "."]


def test_sourced_components_train_on(tmp_path, default_model, nlp, examples):
    config = load_config(ROOT / "configs" / "default.cfg")
    config["components"] = {name: {"source": str(default_model)} for name in nlp.pipe_names}
    config.to_disk(tmp_path / "more.cfg", interpolate=False)
    dev = str(ROOT / "assets" / "sample" / "dev.conllu")
    with pytest.warns(UserWarning, match="skips tags"):
        tuned = spacy.load(train(tmp_path / "more.cfg", tmp_path / "out", {"paths.train": dev}))
    assert uas(tuned, examples(tuned, "dev")) > uas(nlp, examples(nlp, "dev")) + 0.05
    assert uas(tuned, examples(tuned)) > 0.75


def test_the_fast_config_trains(trained, examples):
    fast = spacy.load(trained("fast", "fast"))
    assert uas(fast, examples(fast, "dev")) > 0.55


def test_a_tagger_that_does_not_annotate_is_named():
    nlp = blank("mst_tagger")
    with pytest.raises(ValueError, match=r"annotating_components.*annotates=\['mst_tagger'\]"):
        fit(nlp, [example(nlp, GOLD | TAGS)])


def test_unused_treebank_tags_are_pointed_out():
    nlp = blank()
    with pytest.warns(UserWarning, match="Add mst_tagger"):
        fit(nlp, [example(nlp, GOLD | TAGS)])


def test_a_parser_trained_with_tags_needs_them(given_tags_model):
    nlp = spacy.load(given_tags_model)
    with pytest.raises(ValueError, match="put a tagger such as mst_tagger before it"):
        nlp("No tags here.")
    with pytest.raises(ValueError, match="annotating_components"):
        nlp.update([example(nlp)])
    with pytest.warns(UserWarning, match="trained with xpos but got none"):
        nlp(Doc(nlp.vocab, words=WORDS, pos=TAGS["pos"]))


@pytest.mark.parametrize("name", ["mst_parser", "mst_tagger"])
def test_an_untrained_component_says_how_to_train_it(tmp_path, name):
    nlp = spacy.blank("en")
    nlp.add_pipe(name, config=SMALL)
    with pytest.raises(ValueError, match=r"call nlp\.initialize"):
        nlp.update([example(nlp, GOLD | TAGS)])
    for _ in ("before initialize", "after"):
        nlp.to_disk(tmp_path)
        for pipeline in (nlp, spacy.load(tmp_path)):
            with pytest.raises(ValueError, match=f"'{name}' is untrained.*spacy train"):
                pipeline("Hello")
        nlp.initialize(lambda: [example(nlp, GOLD | TAGS)])


@pytest.mark.parametrize("setting", ["confidence", "multiple_parents"])
def test_what_was_not_trained_cannot_be_turned_on(default_model, setting):
    nlp = spacy.load(default_model, config={f"components.mst_parser.{setting}": True})
    with pytest.raises(ValueError, match=f"trained with {setting} off"):
        nlp("Hello")
