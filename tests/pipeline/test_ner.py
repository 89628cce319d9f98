"""`mst_ner` against the decoder that it replaces, which is spaCy's own."""

import pickle

import numpy as np
import pytest
import spacy
from networks import LISTENER, STOCK
from spacy.tokens import Doc, Span

WORDS = list("abcdefgh")
MODEL = {
    "@architectures": "spacy.TransitionBasedParser.v2",
    **{"state_type": "ner", "extra_state_tokens": False, "hidden_width": 16},
    **{"maxout_pieces": 2, "use_upper": True, "tok2vec": LISTENER},
}


def with_random_weights(factory, **settings):
    """Return a pipeline whose moves are arbitrary, and the same for either factory."""
    nlp = spacy.blank("en")
    nlp.add_pipe("mst_encoder", config={"model": STOCK})
    ner = nlp.add_pipe(factory, "ner", config={"model": MODEL | settings})
    for label in "X", "Y-Z":
        ner.add_label(label)
    nlp.initialize()
    ner.model.attrs["unseen_classes"].clear()
    random = np.random.default_rng(0)
    for layer in (layer for _, pipe in nlp.pipeline for layer in pipe.model.walk()):
        for name in layer.param_names:
            shape = layer.get_param(name).shape
            scale = 0.1 if name in ("b", "pad") else 0.7
            layer.set_param(name, random.normal(0, scale, shape).astype(np.float32))
    return nlp


def random_docs(vocab):
    """Yield Docs of any length, with sentence starts, entities and blocked tokens."""
    random = np.random.default_rng(1)
    for length in [0, 1, 2, *random.integers(3, 40, 60)]:
        starts = [True if random.random() < 0.1 else None for _ in range(length)]
        doc = Doc(vocab, words=random.choice(WORDS, length).tolist(), sent_starts=starts)
        if length > 20:
            given = [Span(doc, 3, 5, "X"), Span(doc, 9, 10, "Y-Z")]
            doc.set_ents(given, blocked=[doc[14:16]], default="missing")
        yield doc


def marks(nlp):
    docs = nlp.pipe(random_docs(nlp.vocab))
    return [[(token.ent_iob_, token.ent_type_) for token in doc] for doc in docs]


@pytest.mark.parametrize(
    "settings",
    [{}, {"maxout_pieces": 1}, {"use_upper": False}],
    ids=["usual", "one piece", "no output layer"],
)
def test_the_entities_are_those_of_spacys_decoder(settings):
    ours, stock = (marks(with_random_weights(name, **settings)) for name in ("mst_ner", "ner"))
    assert ours == stock
    assert {mark for doc in ours for mark, _ in doc} == {"B", "I", "O"}


def test_whitespace_changes_no_entity():
    nlp = with_random_weights("mst_ner")
    vectors = np.random.normal(size=(200, 32)).astype(np.float32)
    plain, wrapped = Doc(nlp.vocab, words=["a"] * 200), Doc(nlp.vocab, words=["a", "\n"] * 200)
    plain.tensor, wrapped.tensor = vectors, np.hstack((vectors, 0 * vectors)).reshape(400, 32)
    expected = [(2 * e.start, 2 * e.end - 1, e.label_) for e in nlp.get_pipe("ner")(plain).ents]
    assert [(e.start, e.end, e.label_) for e in nlp.get_pipe("ner")(wrapped).ents] == expected
    assert any(end - start > 1 for start, end, _ in expected)
    assert nlp(" \n ").ents == ()


def test_a_label_with_no_training_is_never_given():
    nlp = with_random_weights("mst_ner")
    nlp.get_pipe("ner").add_label("NEW")
    upper = nlp.get_pipe("ner").model.get_ref("upper")
    upper.get_param("b")[-4:] = 1000
    assert {label for doc in marks(nlp) for _, label in doc} == {"", "X", "Y-Z"}


def test_it_survives_saving_and_pickling_and_loads_as_spacys(tmp_path):
    nlp = with_random_weights("mst_ner")
    nlp.to_disk(tmp_path)
    stock = spacy.load(tmp_path, config={"components.ner.factory": "ner"})
    assert marks(nlp) == marks(spacy.load(tmp_path)) == marks(stock)
    assert marks(nlp) == marks(pickle.loads(pickle.dumps(nlp)))


def test_it_refuses_a_doc_without_vectors():
    with pytest.raises(ValueError, match="'ner' listens to an encoder"):
        with_random_weights("mst_ner")("a b", disable=["mst_encoder"])
