"""Training with `max_epochs = -1`, and what components know of the epoch."""

import gc
from collections import Counter

import numpy as np
import pytest
import spacy
from networks import OURS, build
from pipelines import ROOT, SAMPLE, SMALL_NETWORK
from spacy.tokens import Doc, DocBin
from spacy.training.initialize import init_nlp

from spacy_mst.doc_io import _chunks, _corpora
from spacy_mst.lemmatizer import _choices
from spacy_mst.pipeline._batcher import make_batcher, make_progress_callback
from spacy_mst.train.treebanks import _reader
from spacy_mst.train.treebanks._reader import create_corpus


def streaming():
    return spacy.blank("en", config={"training": {"max_epochs": -1}})


@pytest.fixture
def numbered(tmp_path):
    """Ten files of a hundred Docs, each of which is its own number."""
    vocab = spacy.blank("en").vocab
    for file in range(10):
        docs = (Doc(vocab, words=[str(100 * file + i)]) for i in range(100))
        DocBin(docs=docs).to_disk(tmp_path / f"{file}.spacy")
    return tmp_path


def test_lexicons_and_vocabularies_see_all_of_a_stream(monkeypatch):
    def initialized(max_epochs):
        overrides = SMALL_NETWORK | {
            **{f"paths.{split}": str(SAMPLE / f"{split}.conllu") for split in ("train", "dev")},
            **{f"components.{name}.model.bits": 14 for name in ("mst_tagger", "mst_parser")},
            "corpora.train.sentences_per_doc": 1,
            "training.max_epochs": max_epochs,
        }
        nlp = init_nlp(spacy.util.load_config(ROOT / "configs" / "accurate.cfg", overrides))
        return nlp.tokenizer.to_bytes(), {name: pipe.to_bytes() for name, pipe in nlp.pipeline}

    assert (SAMPLE / "train.conllu").read_text("utf-8").count("# text") > 150
    in_memory = initialized(0)
    monkeypatch.setattr(_chunks, "_CHUNK_TOKENS", 300)
    assert initialized(-1) == in_memory


def test_a_stream_is_read_once_before_its_first_epoch(monkeypatch):
    overrides = SMALL_NETWORK | {
        "paths.train": str(SAMPLE / "train.conllu"),
        "paths.dev": str(SAMPLE),
    }
    overrides |= {"training.max_epochs": -1, "nlp.tokenizer.learned": False}
    config = spacy.util.load_config(ROOT / "configs" / "accurate.cfg", overrides)
    config["corpora"]["train"]["sentences_per_doc"] = 1
    read, passes = _reader.read_references, []

    def counting(*arguments, **options):
        yield from read(*arguments, **options)
        passes.append(1)

    monkeypatch.setattr(_reader, "read_references", counting)
    nlp = init_nlp(config)
    [corpus] = spacy.util.resolve_dot_names(nlp.config.interpolate(), ["corpora.train"])
    batches = make_batcher(4)(corpus(nlp))
    assert len(passes) == 1
    assert sum(map(len, batches)) == len(list(corpus(nlp)))


def test_each_epoch_of_a_stream_has_every_doc_in_a_new_order(numbered, monkeypatch):
    monkeypatch.setattr(_corpora, "_SHUFFLED_TOKENS", 150)
    nlp, corpus, batcher = streaming(), create_corpus(numbered), make_batcher(20)
    epochs = [[[int(eg.text) for eg in batch] for batch in batcher(corpus(nlp))] for _ in range(2)]
    assert epochs[0] != epochs[1]
    for batches in epochs:
        assert np.shape(batches) == (20, 50)
        assert sorted(np.ravel(batches)) == list(range(1000))
        assert len({number // 100 for number in batches[0]}) > 1
    assert [int(example.text) for example in corpus(nlp)] == list(range(1000))


def test_a_stream_holds_only_its_pool_and_its_batch(numbered, monkeypatch):
    monkeypatch.setattr(_corpora, "_SHUFFLED_TOKENS", 100)
    nlp, corpus = streaming(), create_corpus(numbered)
    for _ in make_batcher(4)(corpus(nlp)):
        held = [each for each in gc.get_objects() if type(each) is Doc and each.vocab is nlp.vocab]
        assert 2 * 250 <= len(held) <= 2 * 250 + 100 + 2
        del held


def test_a_limit_takes_the_same_docs_in_each_epoch(numbered):
    nlp, corpus = streaming(), create_corpus(numbered, limit=120)
    [batch] = make_batcher(1)(corpus(nlp))
    assert sorted(int(example.text) for example in batch) == list(range(120))


@pytest.mark.parametrize("is_told", [True, False], ids=["told by the callback", "counted"])
def test_the_linear_models_stop_after_their_epochs(examples, is_told):
    nlp = build(OURS, "mst_encoder", tagger=True)
    batch, tell, steps = examples(nlp, "dev"), make_progress_callback(), []
    nlp.initialize(lambda: batch)
    pipes = [nlp.get_pipe(name) for name in ("mst_tagger", "mst_parser")]
    for pipe in pipes:
        pipe.model.attrs["linear_epochs"] = 2
    # Once told, a component does not take a repeated Doc for a new epoch.
    for epoch in [0, 0, 0, 1, 2, 3] if is_told else range(4):
        if is_told:
            tell(nlp, {"step": 0, "epoch": epoch})
        nlp.update(batch, annotates=["mst_tagger"])
        weights = pipes[0]._trainer._real["tag"], pipes[1]._trainer._weights["tree"]
        steps.append([own.steps[0] for own in weights])
    learned = (np.diff(steps, axis=0, prepend=0) > 0).T.tolist()
    assert learned == [[True] * (len(steps) - 2) + [False] * 2] * 2
    assert all(bool(pipe._progress._visits) != is_told for pipe in pipes)


def test_an_ambiguous_word_keeps_a_bounded_number_of_contexts(monkeypatch):
    monkeypatch.setattr(_choices, "_MAX_CONTEXTS", 3)
    contexts, uses = _choices.Contexts(), [("'s", "AUX", "be"), ("'s", "AUX", "have")] * 2
    for more in uses, uses, [("'d", "AUX", "would")]:
        contexts.add(more, np.ones((len(more), 2), np.uint32))
        contexts = _choices.Contexts.from_stored(*contexts.to_stored())
    assert Counter(contexts.to_stored()[1]["contexts"][:, 0].tolist()) == {0: 3, 1: 1}
