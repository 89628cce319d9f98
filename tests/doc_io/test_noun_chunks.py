import pickle

import pytest
import spacy
from spacy.tokens import Doc

from spacy_mst.doc_io._noun_chunks import use_ud_chunks

UD_LABELS = ["ROOT", "nsubj", "obj", "obl", "case", "det"]
# Each word is FORM/UPOS/HEAD/DEPREL, with heads counted from 0.
CHUNKS = {
    "We/PRON/1/nsubj met/VERB/1/ROOT Ann/PROPN/1/obj ,/PUNCT/6/punct the/DET/6/det new/ADJ/6/amod "
    "teacher/NOUN/2/appos ./PUNCT/1/punct": ["We", "Ann", "the new teacher"],
    "The/DET/1/det boys/NOUN/5/nsubj and/CCONJ/4/cc the/DET/4/det girls/NOUN/1/conj "
    "sat/VERB/5/ROOT on/ADP/8/case a/DET/8/det wall/NOUN/5/obl": [
        "The boys",
        "the girls",
        "a wall",
    ],
    "To/PART/1/mark win/VERB/6/csubj is/AUX/6/cop a/DET/6/det very/ADV/5/advmod good/ADJ/6/amod "
    "thing/NOUN/6/ROOT": ["a very good thing"],
    "Ann/PROPN/4/nmod:poss Lee/PROPN/0/flat 's/PART/0/case two/NUM/4/nummod cats/NOUN/4/ROOT "
    "that/PRON/6/nsubj purr/VERB/4/acl:relcl": ["Ann Lee 's two cats", "that"],
    "Il/PRON/1/expl reste/VERB/1/ROOT un/DET/3/det chat/NOUN/1/nsubj très/ADV/5/advmod "
    "noir/ADJ/3/amod de/ADP/7/case Paris/PROPN/3/nmod": ["un chat très noir", "Paris"],
    "老师/NOUN/2/nmod 的/PART/0/case 猫/NOUN/3/nsubj 喜欢/VERB/3/ROOT 三/NUM/6/nummod "
    "本/NOUN/4/clf 书/NOUN/3/obj": ["老师", "猫", "三 本 书"],
    "O/ADP/1/case tom/DET/2/obl víme/VERB/2/ROOT": ["tom"],
    "magnam/ADJ/2/amod videt/VERB/1/ROOT urbem/NOUN/1/obj": ["urbem"],
}


def make(vocab, sentence, tagged=True):
    words, pos, heads, deps = map(list, zip(*(w.split("/") for w in sentence.split()), strict=True))
    return Doc(vocab, words, pos=pos if tagged else None, heads=list(map(int, heads)), deps=deps)


def chunks(doclike):
    return [chunk.text for chunk in doclike.noun_chunks]


def vocab_of(lang, labels=UD_LABELS):
    vocab = spacy.blank(lang).vocab
    use_ud_chunks(labels, vocab)
    return vocab


@pytest.mark.parametrize("lang", ["en", "xx"])
@pytest.mark.parametrize("sentence", CHUNKS, ids=lambda sentence: sentence.split("/")[0])
def test_chunks_of_ud_trees(lang, sentence):
    assert chunks(make(vocab_of(lang), sentence)) == CHUNKS[sentence]


def test_labels_stand_in_for_missing_tags():
    doc = make(vocab_of("xx"), next(iter(CHUNKS)), tagged=False)
    assert chunks(doc) == ["We", "Ann", "the new teacher"]


def test_a_chunk_does_not_begin_with_a_piece_of_a_contraction(contracted_model):
    doc = spacy.load(contracted_model)("Le baba voit des babis du babu.")
    assert chunks(doc) == ["Le baba", "des babis", "babu"]


def test_other_label_sets_and_other_parsers_keep_spacys_chunks():
    stock = spacy.blank("en").vocab
    own_labels = ["ROOT", "nsubj", "dobj", "prep", "pobj"]
    assert vocab_of("en", own_labels).get_noun_chunks is stock.get_noun_chunks
    sentence = "It/PRON/1/expl is/AUX/1/ROOT about/ADP/1/prep Ann/PROPN/2/pobj too/ADV/3/advmod"
    assert chunks(make(vocab_of("en"), sentence)) == chunks(make(stock, sentence)) == ["Ann"]
    sentence = "only/ADV/1/advmod Ann/PROPN/2/nsubjpass sang/VERB/2/ROOT"
    assert chunks(make(vocab_of("en"), sentence)) == ["only Ann"]


def test_a_loaded_pipeline_gives_them_wherever_its_docs_go(default_model):
    nlp = spacy.load(default_model)
    text, expected = "She saw the old man in the garden.", ["She", "the old man", "the garden"]
    doc = nlp(text)
    foreign = nlp(spacy.blank("en")(text))
    stored = Doc(spacy.load(default_model).vocab).from_bytes(doc.to_bytes())
    for other in doc, doc[:], doc.copy(), foreign, stored, pickle.loads(pickle.dumps(doc)):
        assert chunks(other) == expected
    assert chunks(doc[2:5]) == ["the old man"]
    with pytest.raises(ValueError, match="E029"):
        chunks(nlp.make_doc(text))
