import logging
import os

import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_mst._errors import InputError
from spacy_mst.doc_io._parse_values import get_extra_parents
from spacy_mst.doc_io._user_data import get_paragraph_starts
from spacy_mst.train._convert import convert_treebank
from spacy_mst.train.treebanks._reader import create_corpus

TWO_SENTENCES = """\
1 | I | I | PRON | PRP | Case=Nom | 4 | nsubj | _ | _
2-3 | can't | _ | _ | _ | _ | _ | _ | _ | _
2 | ca | can | AUX | MD | _ | 4 | aux | _ | _
3 | n't | not | PART | RB | _ | 4 | advmod | _ | _
4 | re-do | re-do | VERB | VB | _ | 0 | ROOT | _ | SpaceAfter=No
5 | . | . | PUNCT | . | _ | 4 | punct | _ | _

1-2 | del | _ | _ | _ | _ | _ | _ | _ | _
1 | de | _ | _ | _ | _ | _ | _ | _ | _
2 | el | _ | _ | _ | _ | 3 | _ | _ | _
3 | mar | _ | NOUN | _ | _ | _ | _ | _ | _

"""


def sentence(*words):
    """Make a sentence from the HEAD, DEPREL and DEPS of each word."""
    rows = [f"{n} w{n} _ X _ _ {word} _\n" for n, word in enumerate(words, 1)]
    return "".join(rows).replace(" ", "\t") + "\n"


def starts(doc):
    return [token.is_sent_start for token in doc]


def test_the_reference_has_all_the_annotation(read_examples):
    [example] = read_examples(TWO_SENTENCES)
    doc = example.reference
    assert doc.text == "I can't re-do. de el mar "
    assert [t.dep_ for t in doc] == ["nsubj", "aux", "advmod", "ROOT", "punct", "", "dep", ""]
    assert [t.head.i for t in doc] == [3, 3, 3, 3, 3, 5, 7, 7]
    assert [t.has_morph() for t in doc] == [True] * 5 + [False, False, True]
    assert (doc[0].pos_, doc[0].tag_, str(doc[0].morph)) == ("PRON", "PRP", "Case=Nom")
    assert (doc[1].lemma_, doc[7].lemma_, doc[7].tag_) == ("can", "", "")
    assert starts(doc) == [True, False, False, False, False, True, False, False]


def test_the_input_has_only_what_is_given(read_examples):
    [bare] = read_examples(TWO_SENTENCES)
    assert [t.text_with_ws for t in bare.predicted] == [t.text_with_ws for t in bare.reference]
    assert not bare.predicted.to_array(["POS", "TAG", "MORPH", "LEMMA", "DEP"]).any()
    assert starts(bare.predicted)[1:] == [None] * 7

    [given] = read_examples(TWO_SENTENCES, given_tags=True, given_sentences=True)
    attrs = ["POS", "TAG", "MORPH", "LEMMA", "SENT_START"]
    assert (given.predicted.to_array(attrs) == given.reference.to_array(attrs)).all()
    assert not given.predicted.has_annotation("DEP")


def test_the_tokenizer_can_make_the_words(read_examples):
    [example] = read_examples(
        TWO_SENTENCES, gold_words=False, given_tags=True, given_sentences=True
    )
    doc = example.predicted
    assert [(t.text, t.tag_) for t in doc[3:6]] == [("re", "VB"), ("-", "VB"), ("do", "VB")]
    assert [span.text for span in doc.sents] == ["I can't re-do.", "del mar"]


def test_later_roots_hang_from_the_first(read_examples):
    [example] = read_examples(sentence("2 root _", "0 PRED _", "0 root _"))
    assert [(t.head.i, t.dep_) for t in example.reference] == [(1, "dep"), (1, "ROOT"), (1, "dep")]


def test_a_form_of_spaces_is_still_a_word(read_examples):
    [example] = read_examples(sentence("2 amod _", "0 root _").replace("w2", " "))
    assert not example.reference[1].is_space
    assert example.reference[0].head.i == 1


def test_convert_keeps_everything(nlp, write, tmp_path):
    graph = sentence("3 nsubj 2:nsubj|3:nsubj", "4 dep _", "0 root _", "3 obj _")
    source = write((TWO_SENTENCES + graph).replace("PRON", "Pro"))
    convert_treebank(source, tmp_path / "out.spacy")
    [direct], [stored] = (create_corpus(path)(nlp) for path in (source, tmp_path / "out.spacy"))
    attrs = ["ORTH", "SPACY", "NORM", "LEMMA", "POS", "TAG", "MORPH", "HEAD", "DEP", "SENT_START"]
    assert (stored.reference.to_array(attrs) == direct.reference.to_array(attrs)).all()
    assert get_extra_parents(stored.reference) == [(8, 9, "nsubj")]


def test_a_folder_may_mix_formats(nlp, write, tmp_path):
    write(TWO_SENTENCES, "a.conllu")
    DocBin(docs=[Doc(nlp.vocab), Doc(nlp.vocab, ["Hi"])]).to_disk(tmp_path / "b.spacy")
    examples = create_corpus(tmp_path, sentences_per_doc=1, given_sentences=True)(nlp)
    assert [len(example) for example in examples] == [5, 3, 1]
    assert len(list(create_corpus(tmp_path, sentences_per_doc=1, limit=2)(nlp))) == 2


def test_paragraphs_are_marked_in_any_docs_and_can_be_the_docs(nlp, write, tmp_path):
    source = write(f"{TWO_SENTENCES}# newpar id = 2\n{TWO_SENTENCES}# newdoc\n{TWO_SENTENCES}")
    convert_treebank(source, tmp_path / "out.spacy")
    for path, gold_words in (source, True), (source, False), (tmp_path / "out.spacy", True):
        [example] = create_corpus(path, gold_words=gold_words)(nlp)
        assert get_paragraph_starts(example.reference).tolist()[-2:] == [8, 16]
    assert list(map(len, create_corpus(source, sentences_per_doc=None)(nlp))) == [8, 8, 8]


def test_a_damaged_docbin_is_refused(nlp, write):
    with pytest.raises(InputError, match=r"x\.spacy: .*damaged"):
        create_corpus(write(DocBin().to_bytes()[:-5], "x.spacy"))(nlp)


def test_examples_are_kept_until_the_file_or_the_pipeline_changes(nlp, write):
    path = write(TWO_SENTENCES)
    corpus = create_corpus(path)
    [first], [again] = corpus(nlp), corpus(nlp)
    assert again is first
    os.utime(write(TWO_SENTENCES.replace("mar", "sol")), (1, 1))
    assert next(corpus(nlp)).reference[-1].text == "sol"
    other = spacy.blank("xx")
    assert next(corpus(other)).reference.vocab is other.vocab


def test_broken_sentences_are_skipped_on_request_and_counted_once(nlp, write, caplog):
    path = write(sentence("9 dep _") + TWO_SENTENCES + sentence("1 dep _"))
    with pytest.raises(InputError, match="line 1"):
        create_corpus(path)(nlp)
    corpus = create_corpus(path, skip_broken=True)
    assert [len(example) for example in [*corpus(nlp), *corpus(nlp)]] == [8, 8]
    assert caplog.text.count("Broken sentences skipped: 2") == 1


@pytest.mark.parametrize(
    ("content", "message"), [("\n", "no sentences"), (sentence("9 dep _"), "HEAD is '9'.*every")]
)
def test_training_on_nothing_is_an_error(read_examples, content, message):
    with pytest.raises(InputError, match=message):
        read_examples(content, skip_broken=True)


def test_arcs_that_no_graph_can_hold_are_set_aside_by_reason(read_examples, caplog):
    graph = sentence(
        "2 nsubj 2:nsubj|2:obj|3:nsubj:xsubj|4.1:nsubj",
        "0 root 0:root|3:obj",
        "2 xcomp 0:root|1:acl|2:xcomp",
        "_ _ 2:obj",
    )
    empty_node = "4.1 | is | _ | _ | _ | _ | _ | _ | 2:conj | _\n"
    with caplog.at_level(logging.INFO, logger="spacy"):
        [example] = read_examples(graph[:-1] + empty_node)
    assert get_extra_parents(example.reference) == [(0, 2, "nsubj:xsubj")]
    for reason in [
        "set aside: 7",
        "2 from or to an empty node",
        "2 closing a cycle",
        "1 from the root",
        "1 repeating a pair",
        "1 to a word with no HEAD",
    ]:
        assert reason in caplog.text


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("obl:in", "obl"),
        ("conj:and", "conj"),
        ("nmod:v:loc", "nmod"),
        ("obl:arg:na:acc", "obl:arg"),
        *[(kept, kept) for kept in ["nsubj:pass", "acl:relcl", "nmod:poss", "subj:pobj"]],
    ],
)
def test_labels_lose_words_and_cases_but_keep_subtypes(read_examples, label, expected):
    [example] = read_examples(sentence("0 root _", "1 obl:arg _", f"2 conj 1:{label}|2:conj"))
    assert get_extra_parents(example.reference) == [(2, 0, expected)]
