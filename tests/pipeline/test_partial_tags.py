"""Training on treebanks in which some sentences lack a column."""

import pytest
import spacy
from networks import NETWORK_ALONE, OURS
from pipelines import SAMPLE
from thinc.api import Adam

from spacy_mst.train.treebanks._reader import create_corpus

LEMMA, UPOS, XPOS, FEATS = range(2, 6)
SCORES = {LEMMA: "lemma_acc", UPOS: "pos_acc", XPOS: "tag_acc", FEATS: "morph_acc"}
SENTENCES = (SAMPLE / "train.conllu").read_text("utf-8").strip().split("\n\n")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def without(sentence, columns):
    rows = (line.split("\t") for line in sentence.split("\n"))
    return "\n".join("\t".join("_" if i in columns else c for i, c in enumerate(r)) for r in rows)


@pytest.fixture
def learn(tmp_path):
    def run(sentences, nlp=None, epochs=3, **model):
        (tmp_path / "train.conllu").write_text("\n\n".join(sentences), "utf-8")
        is_new = nlp is None
        if is_new:
            nlp = spacy.blank("en")
            model = {"@architectures": "spacy_mst.TaggerModel.v2", "bits": 16, **model}
            nlp.add_pipe("mst_tagger", config={"model": model})
            nlp.add_pipe("mst_lemmatizer")
        examples = list(create_corpus(tmp_path / "train.conllu")(nlp))
        if is_new:
            nlp.initialize(lambda: examples)
        optimizer = Adam(0.01, use_averages=False)
        for example in examples * epochs:
            nlp.update([example], sgd=optimizer)
        return nlp

    return run


@pytest.mark.parametrize(
    ("even", "odd"),
    [([], [XPOS]), ([], [FEATS]), ([], [UPOS]), ([], [LEMMA, XPOS, FEATS]), ([XPOS], [FEATS])],
)
def test_a_column_that_a_sentence_lacks_is_not_learned_as_empty(learn, examples, even, odd):
    nlp = learn([without(s, odd if i % 2 else even) for i, s in enumerate(SENTENCES)])
    dev = examples(nlp, "dev")
    assert all(t.pos_ and t.tag_ and t.lemma_ for eg in dev for t in nlp(eg.predicted.copy()))
    scores, whole = nlp.evaluate(dev), learn(SENTENCES).evaluate(dev)
    for name in SCORES.values():
        assert scores[name] > whole[name] - 0.08


def test_the_network_does_not_learn_it_either(learn, examples):
    sentences = [without(s, [XPOS, FEATS] * (i % 3 > 0)) for i, s in enumerate(SENTENCES)]
    nlp = learn(sentences, epochs=12, tok2vec=OURS, network_weight=NETWORK_ALONE, linear_epochs=1)
    scores = nlp.evaluate(examples(nlp))
    assert min(scores["tag_acc"], scores["morph_acc"]) > 0.6


def test_a_loaded_tagger_goes_on_learning_from_sentences_that_lack_columns(learn, examples):
    nlp = learn(SENTENCES, epochs=0)
    nlp.from_bytes(nlp.to_bytes())
    learn([without(s, [XPOS, FEATS]) for s in SENTENCES], nlp)
    assert nlp.evaluate(examples(nlp))["pos_acc"] > 0.95


def test_a_sparse_column_is_learned_as_mostly_empty(learn, examples):
    stray = SENTENCES[0].replace("\tNN\t", "\tstray\t", 1)
    rows = (line if "stray" in line else without(line, [XPOS]) for line in stray.split("\n"))
    nlp = learn(["\n".join(rows), *(without(s, [XPOS]) for s in SENTENCES[1:])])
    assert any("\tstray\t" in label for label in nlp.get_pipe("mst_tagger").labels)
    assert not any(token.tag_ for eg in examples(nlp, "dev") for token in nlp(eg.predicted))
