import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from pipelines import analysis, assert_one_tree_per_sentence
from spacy import displacy
from spacy.matcher import DependencyMatcher
from spacy.tokens import Doc, DocBin
from stored import with_words

from spacy_mst.doc_io._tokens import read_tokens
from spacy_mst.parser._segmenter import MAX_DECODED_WORDS
from spacy_mst.text._spelling import STANDARD_SPELLING

TWO = "The cat sat on the mat. She wants to sing."


def starts(doc):
    return [token.i for token in doc if token.is_sent_start]


def word_arcs(doc):
    words = [token for token in doc if not token.is_space]
    return [(word.text, word.tag_, word.dep_, words.index(word.head)) for word in words]


def test_raw_text_gets_tags_sentences_and_trees(nlp):
    doc = nlp(TWO)
    assert [sentence.text for sentence in doc.sents] == TWO.replace(". ", ".|").split("|")
    assert (doc[0].pos_, doc[0].tag_, doc[0].dep_, doc[0].head.i) == ("DET", "DT", "det", 1)
    assert doc[7].morph.get("Case") == ["Nom"]
    assert_one_tree_per_sentence(doc)


def test_the_parser_beats_chance_on_new_sentences_and_reports_its_scores(nlp, examples):
    scores = nlp.evaluate(examples(nlp, "test"))
    assert scores["dep_uas"] >= scores["dep_las"] > 0.5
    assert scores["pos_acc"] > 0.8
    assert 0 < scores["dep_complete"] < 1
    assert scores["dep_las_per_type"]["det"]["f"] > 0.7
    assert {"ROOT", "nsubj"} <= set(nlp.get_pipe("mst_parser").labels)


@pytest.mark.parametrize("text", ["", " ", "\n\n", " \t\n  \n", "Hi", "  Hi", "Hi \n"])
def test_empty_blank_and_one_token_docs(full, text):
    doc = full(text)
    assert doc.text == text
    assert len(list(doc.sents)) == bool(text)
    assert_one_tree_per_sentence(doc)
    assert list(map(analysis, full.pipe(["", text, TWO, ""])))[1] == analysis(doc)


@pytest.mark.parametrize("seed", range(20))
def test_preset_boundaries_are_always_kept(nlp, seed):
    random = np.random.default_rng(seed)
    words = random.choice(["The", "cat", "sat", ".", " ", "\n\n"], 14).tolist()
    preset = [True, *random.choice([True, False, None], 13, p=[0.2, 0.3, 0.5])]
    doc = nlp(Doc(nlp.vocab, words=words, sent_starts=list(preset)))
    kept = [None if given is None else token.is_sent_start for token, given in zip(doc, preset)]  # noqa: B905
    assert kept == preset
    assert_one_tree_per_sentence(doc)


def test_a_blank_line_ends_a_sentence_and_a_wrapped_line_does_not(nlp):
    assert starts(nlp("the cat sat on\n\nthe mat")) == [0, 5]
    assert starts(nlp("the cat sat on\r\n \r\nthe mat")) == [0, 5]
    assert starts(nlp("the cat sat on\r\nthe mat")) == [0]


def test_whitespace_hangs_on_a_neighbour_and_changes_nothing(nlp, texts):
    for text in texts[:30]:
        plain = nlp(text)
        spaced = nlp("\t" + text.replace(" ", "  \t"))
        assert word_arcs(spaced) == word_arcs(plain)
        for token in spaced:
            assert not token.is_space or abs(token.head.i - token.i) == 1
            assert not token.head.is_space


def test_accents_give_one_tree_in_either_spelling(nlp):
    composed = nlp(Doc(nlp.vocab, words=["Zo\u00eb", "likes", "the", "caf\u00e9", "."]))
    decomposed = nlp(Doc(nlp.vocab, words=["Zoe\u0308", "likes", "the", "cafe\u0301", "."]))
    assert [row[1:] for row in analysis(composed)] == [row[1:] for row in analysis(decomposed)]


def test_batches_threads_and_processes_give_the_same_results(full, full_model, texts):
    many = [" ".join(texts[i : i + 1 + i % 7]) for i in range(len(texts))]
    expected = [analysis(full(text)) for text in many]

    def run(nlp=full, **options):
        return [analysis(doc) for doc in nlp.pipe(many, **options)]

    threads = {f"components.{name}.threads": 2 for name in ("mst_tagger", "mst_parser")}
    threaded = spacy.load(full_model, config=threads)
    assert run(batch_size=3) == run(batch_size=1000) == run(threaded) == expected
    assert run(threaded, n_process=2, batch_size=100) == expected
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda size: run(batch_size=size), (7, 50))) == [expected] * 2


@pytest.mark.parametrize("model", ["full_model", "accurate_model"])
def test_a_parse_does_not_depend_on_the_texts_around_it(request, model, texts):
    nlp, random = spacy.load(request.getfixturevalue(model)), np.random.default_rng(0)
    ends = ["", "", " ", "\n", "\n\n", " \r\n", "\t", "\u200b"]
    middles = [*texts[:20], *["Ann Norcott", "Hi.", "- a", '"So', "1. Go", "[4]", ""] * 3]
    many = ["Hi.\n", "Ann Norcott\n"]
    many += [random.choice(ends) + random.choice(middles) + random.choice(ends) for _ in range(300)]
    expected = [with_words(nlp(text)) for text in many]
    for size in 2, 1000:
        assert list(map(with_words, nlp.pipe(many, batch_size=size))) == expected
    # A small model may have no weight on a feature that a larger one reads.
    docs = list(map(nlp.make_doc, many))
    alone = [read_tokens([doc], STANDARD_SPELLING).rows for doc in docs]
    assert np.array_equal(read_tokens(docs, STANDARD_SPELLING).rows, np.concatenate(alone))


def test_results_survive_docbin_bytes_and_pickle(full, texts):
    docs = list(full.pipe(texts))
    expected = list(map(analysis, docs))
    assert any(len(token._.parents) > 1 for doc in docs for token in doc)
    stored = DocBin(docs=docs, store_user_data=True).to_bytes()
    vocab = spacy.blank("en").vocab
    assert list(map(analysis, DocBin().from_bytes(stored).get_docs(vocab))) == expected
    assert [analysis(Doc(vocab).from_bytes(doc.to_bytes())) for doc in docs] == expected
    assert list(map(analysis, pickle.loads(pickle.dumps(docs)))) == expected


def test_components_work_on_docs_of_another_vocab(full, full_model):
    own, text = spacy.load(full_model), "Zorbs wanted to glimmer past the wugs."
    docs = [spacy.blank("en")(words) for words in (text, "Blickets sing.")]
    for _, pipe in own.pipeline:
        docs = list(pipe.pipe(docs))
    assert list(map(analysis, docs)) == [analysis(full(doc.text)) for doc in docs]


def test_parsing_again_leaves_nothing_of_the_first_parse(full, full_model):
    doc = full("Mary wants to sing.")
    before = analysis(doc)
    assert analysis(full(doc)) == before
    off = {f"components.mst_parser.{key}": False for key in ("multiple_parents", "confidence")}
    plain = spacy.load(full_model, config=off, vocab=full.vocab)(doc)
    assert [(token._.parents, token._.head_prob) for token in plain] == [
        ([(token.head, token.dep_)], None) for token in plain
    ]


def test_spacy_tools_work_on_crossing_arcs(nlp):
    arcs = [(1, 0), (2, 1), (2, 2), (0, 3)]
    doc = nlp.get_pipe("mst_tagger")(nlp.make_doc("who he saw with"))
    nlp.get_pipe("mst_parser").constrain(doc, arcs=arcs, labels={3: "case"})
    assert [token.head.i for token in doc] == [1, 2, 2, 0]
    assert len(list(doc.sents)) == 1
    assert_one_tree_per_sentence(doc)
    assert displacy.render(doc).count("displacy-arc") == 3
    matcher = DependencyMatcher(nlp.vocab)
    who = {"RIGHT_ID": "who", "RIGHT_ATTRS": {"ORTH": "who"}}
    case = {"LEFT_ID": "who", "REL_OP": ">", "RIGHT_ID": "case", "RIGHT_ATTRS": {"DEP": "case"}}
    matcher.add("stranded", [[who, case]])
    assert [tokens for _, tokens in matcher(doc)] == [[0, 3]]


@pytest.mark.parametrize("fixed", [True, False])
def test_an_overlong_sentence_loses_no_token(full, fixed):
    size = 2 * MAX_DECODED_WORDS + 5
    preset = [True] + [False if fixed else None] * (size - 1)
    doc = full(Doc(full.vocab, words=["old"] * size, sent_starts=preset))
    lengths = [len(sentence) for sentence in doc.sents]
    assert lengths == [size] if fixed else max(lengths) <= MAX_DECODED_WORDS
    assert sum(token.head == token for token in doc) == len(lengths)
    assert all(token.head.sent == token.sent and token._.head_prob is not None for token in doc)


def test_a_sentence_of_the_longest_length_is_decoded_whole(nlp):
    words = ["the", "cat", "sat", "and"] * (MAX_DECODED_WORDS // 4)
    doc = nlp(Doc(nlp.vocab, words=words, sent_starts=[True] + [False] * (MAX_DECODED_WORDS - 1)))
    assert "dep" not in {token.dep_ for token in doc}


def test_the_tagger_keeps_given_tags_and_agrees_with_them(nlp):
    tagger = nlp.get_pipe("mst_tagger")
    doc = tagger(Doc(nlp.vocab, words=["the", "cat"], pos=["", "VERB"]))
    assert [token.pos_ for token in doc] == ["DET", "VERB"]
    assert doc[1].tag_.startswith("VB")


def test_a_corrected_tag_is_not_doubted(nlp):
    tagger, parser = nlp.get_pipe("mst_tagger"), nlp.get_pipe("mst_parser")
    doc = tagger(nlp.make_doc("Zorbs glimmer quaintly past wugs"))
    assert doc.user_data
    for token in doc:
        token.pos_ = "SYM"
    fresh = doc.copy()
    fresh.user_data.clear()
    assert parser.k_best(doc, 1)[0].score == parser.k_best(fresh, 1)[0].score


@pytest.mark.parametrize("decoder", ["eisner", "cube_pruning", "dual", "ilp"])
def test_a_pipeline_loads_with_another_decoder(default_model, nlp, texts, decoder):
    other = spacy.load(default_model, config={"components.mst_parser.decoder": decoder})
    docs = list(other.pipe(texts[:15]))
    for doc in docs:
        assert_one_tree_per_sentence(doc)
    assert sum(analysis(doc) == analysis(nlp(doc.text)) for doc in docs) >= 10


@pytest.mark.parametrize("model", ["default_model", "given_tags_model"])
def test_the_ilp_obeys_label_rules(request, nlp, model):
    path = request.getfixturevalue(model)
    rules = {
        "components.mst_parser.decoder": "ilp",
        "components.mst_parser.unique_labels": ["obl"],
    }

    def most_obliques(config):
        text = "The cat sat on the mat after dinner with Mary on Monday."
        doc = nlp.get_pipe("mst_tagger")(nlp.make_doc(text))
        spacy.load(path, config=config, vocab=nlp.vocab).get_pipe("mst_parser")(doc)
        return max(sum(child.dep_ == "obl" for child in token.children) for token in doc)

    assert most_obliques({}) > 1
    assert most_obliques(rules) == 1
