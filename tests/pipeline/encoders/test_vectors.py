"""Pretrained word vectors under our BiLSTM."""

import numpy as np
import pytest
import spacy
from networks import NETWORK_ALONE, OURS, STOCK, build, fit
from pipelines import SMALL_NETWORK, analysis, train
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vectors import BaseVectors, Vectors

from spacy_mst.doc_io._tokens import read_tokens
from spacy_mst.pipeline.encoders._vectors import read_vectors
from spacy_mst.text._spelling import STANDARD_SPELLING

FLORET = {"mode": "floret", "minn": 2, "maxn": 3, "hash_count": 2}


def with_vectors(nlp, words=None, data=None, **options):
    if data is None:
        data = np.random.normal(size=(len(words) if words else 200, 8))
    data = np.array(data, np.float32)
    nlp.vocab.vectors = Vectors(strings=nlp.vocab.strings, data=data, keys=words, **options)
    return nlp


def looked_up(nlp, words):
    docs = [Doc(nlp.vocab, words=words)]
    vectors, rows = read_vectors(read_tokens(docs, STANDARD_SPELLING), STANDARD_SPELLING)
    return vectors[rows]


def test_a_word_falls_back_on_plain_spelling_then_lower_case_then_zeros():
    nlp = with_vectors(spacy.blank("en"), ["May", "may", "l'"], np.diag([2, 30, 0.5]))
    found = looked_up(nlp, ["May", "may", "MAY", "\n", "l’", "L’", "unknown"])
    assert np.array_equal(found, np.eye(4)[[0, 1, 1, 2, 2, 3], :3])


def test_the_tables_own_attribute_is_the_key():
    nlp = with_vectors(spacy.blank("en"), ["Xxx", "dd"], np.eye(2), attr="SHAPE")
    assert looked_up(nlp, ["Dog", "42"]).tolist() == [[1, 0], [0, 1]]


def test_floret_gives_any_word_spacys_own_vector():
    nlp, words = with_vectors(spacy.blank("en"), **FLORET), ["Unheard", "of", "Unheard"]
    expected = np.array([nlp.vocab.get_vector(word) for word in words])
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(looked_up(nlp, words), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("encoder", "factory"),
    [(OURS, "mst_encoder"), (OURS, None), (STOCK | {"pretrained_vectors": True}, "tok2vec")],
)
def test_vectors_teach_words_that_the_treebank_lacks(encoder, factory):
    """Nothing but its vector says which of a sentence's two words is the head."""
    words = ["".join(np.random.choice(list("abcdefghijklmnop"), 7)) for _ in range(240)]
    nlp = build(encoder, factory, NETWORK_ALONE)
    with_vectors(nlp, words, np.tile([[1, 0, 1], [0, 1, 1]], (120, 1)))

    def example(i):
        head = i // 2 % 2
        pair = words[i : i + 2][:: -1 if head else 1]
        gold = {"heads": [head, head], "deps": ["ROOT", "dep"][:: -1 if head else 1]}
        return Example.from_dict(Doc(nlp.vocab, words=pair, sent_starts=[True, False]), gold)

    fit(nlp, list(map(example, range(0, 200, 2))), 3)
    assert nlp.evaluate(list(map(example, range(200, 240, 2))))["dep_las"] >= 0.9


@pytest.mark.parametrize(
    "options", [{"words": ["zzzzzazzzzz", "the"]}, FLORET], ids=["table", "floret"]
)
def test_accurate_cfg_takes_vectors_and_keeps_them(options, tmp_path):
    with_vectors(spacy.blank("en"), **options).to_disk(tmp_path / "vectors")
    overrides = {"training.max_steps": 10, "paths.vectors": str(tmp_path / "vectors")}
    path = train("accurate", tmp_path / "out", SMALL_NETWORK | overrides)
    (tmp_path / "vectors").rename(tmp_path / "gone")
    nlp = spacy.load(path)
    # The two words have the same shape and affixes, and neither is in the treebank.
    texts = ["See the zzzzzazzzzz.", "See the zzzzzbzzzzz.", "", " "]
    alone, together = list(map(nlp, texts)), list(nlp.pipe(texts))
    assert not np.array_equal(alone[0].tensor, alone[1].tensor)
    for one, other in zip(alone, together, strict=True):
        assert np.array_equal(one.tensor, other.tensor)
        assert analysis(one) == analysis(other)


def test_an_encoder_refuses_a_vocab_without_its_vectors(examples):
    source = with_vectors(build(OURS, "mst_encoder"), ["the"])
    fit(source, examples(source, limit=1), 1)
    nlp = spacy.blank("en")
    with pytest.warns(UserWarning, match="W113"):
        nlp.add_pipe("mst_encoder", source=source)
    with pytest.raises(ValueError, match="vectors of width 8, but the Doc's Vocab has none"):
        nlp("the")
    nlp = spacy.blank("en", vocab=source.vocab)
    nlp.add_pipe("mst_encoder", source=source)
    assert np.array_equal(nlp("the").tensor, source("the").tensor)


def test_an_encoder_trained_without_vectors_ignores_them(accurate_model):
    nlp = spacy.load(accurate_model)
    before = nlp("the cat").tensor
    assert np.array_equal(with_vectors(nlp, ["the", "cat"])("the cat").tensor, before)


def test_another_table_of_the_same_width_is_refused_but_a_longer_one_is_not(examples, tmp_path):
    words = ["the", "a", "dog"]
    nlp = with_vectors(build(OURS, "mst_encoder"), words)
    fit(nlp, examples(nlp, limit=1), 1).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    nlp.vocab.set_vector("zebra", np.ones(8, np.float32))
    assert nlp("The dog barks.").has_annotation("DEP")
    with pytest.raises(ValueError, match="the Doc's Vocab has other ones"):
        with_vectors(nlp, words)("The dog barks.")


def test_custom_vectors_need_no_table(examples):
    class ByLength(BaseVectors):
        shape, size = (1, 8), 8

        def get_batch(self, keys):
            return np.eye(8, dtype=np.float32)[[len(key) % 8 for key in keys]]

    nlp = build(OURS, "mst_encoder")
    nlp.vocab.vectors = ByLength()
    data = examples(nlp, limit=1)
    encoder = nlp.get_pipe("mst_encoder")
    encoder.initialize(lambda: data)
    assert encoder(nlp.make_doc("The dog barks.")).tensor.shape == (4, 32)
