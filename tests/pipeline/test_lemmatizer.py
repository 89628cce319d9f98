import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example
from toy_treebanks import NEW_NOUN

from spacy_mst.pipeline.base import _storage

GOLD = [
    ("saw", "VERB", "see"),
    ("saw", "NOUN", "saw"),
    ("İzmir", "PROPN", "İzmir"),
    *((f"{stem}ed", "VERB", stem) for stem in ("walk", "jump", "talk", "look", "kick")),
    *((f"{stem}ed".title(), "VERB", stem) for stem in ("pick", "ask", "park")),
    *((f"{stem}ied", "VERB", f"{stem}y") for stem in ("tr", "cr", "carr", "marr", "stud")),
    *((f"ge{stem}t", "ADJ", f"{stem}en") for stem in ("mach", "sag", "leb", "lern")),
    *((name, "PROPN", name) for name in ("Fred", "McCoy", "Alfred", "Ted")),
]


def tagged(nlp, *words):
    return Doc(nlp.vocab, words=[w[0] for w in words], pos=[w[1] for w in words])


def example(nlp, gold):
    reference = tagged(nlp, *gold)
    for token, (*_, lemma) in zip(reference, gold, strict=True):
        token.lemma_ = lemma
    return Example(tagged(nlp, *gold), reference)


def learn(gold, **config):
    nlp = spacy.blank("xx")
    nlp.add_pipe("mst_lemmatizer", config=config)
    nlp.initialize(lambda: [example(nlp, gold)])
    return nlp


def lemmas(nlp, *words):
    return [token.lemma_ for token in nlp(tagged(nlp, *words))]


@pytest.mark.parametrize(
    "word",
    [
        *GOLD[:3],
        ("Saw", "VERB", "see"),
        ("barked", "VERB", "bark"),
        ("Barked", "VERB", "bark"),
        ("worried", "VERB", "worry"),
        ("gekauft", "ADJ", "kaufen"),
        ("MacLeod", "PROPN", "MacLeod"),
        ("Mildred", "PROPN", "Mildred"),
        ("tried", "", "try"),
    ],
    ids="-".join,
)
def test_known_words_come_from_the_lexicon_and_new_ones_from_edits(word):
    assert lemmas(learn(GOLD), word) == [word[2]]


@pytest.mark.parametrize(("overwrite", "expected"), [(False, "mine"), (True, "see")])
def test_a_lemma_that_is_set_is_kept(overwrite, expected):
    nlp = learn(GOLD, overwrite=overwrite)
    doc = tagged(nlp, ("saw", "VERB"), ("walked", "VERB"), ("\n", "SPACE"))
    doc[0].lemma_ = "mine"
    assert [token.lemma_ for token in nlp(doc)] == [expected, "walk", "\n"]


@pytest.mark.parametrize("missing", ["", "_"])
def test_a_treebank_without_lemmas_gives_none(missing, tmp_path):
    learn([(form, upos, missing) for form, upos, _ in GOLD]).to_disk(tmp_path)
    assert lemmas(spacy.load(tmp_path), ("walked", "VERB")) == [""]


def test_a_loaded_lemmatizer_learns_more_and_counts_each_example_once(tmp_path):
    learn(GOLD).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert lemmas(nlp, ("went", "VERB")) == ["went"]
    more = [example(nlp, [("went", "VERB", "go")])]
    assert [nlp.update(more)["mst_lemmatizer"] for _ in range(2)] == [1, 0]
    assert lemmas(nlp, ("went", "VERB"), ("saw", "VERB")) == ["go", "see"]


def test_it_works_on_the_docs_of_another_pipeline(contracted_model):
    source, mine = spacy.load(contracted_model), spacy.blank("xx")
    mine.add_pipe("mst_lemmatizer", source=source)
    assert lemmas(mine, (f"{NEW_NOUN}s", "NOUN")) == [NEW_NOUN]


def test_an_untrained_lemmatizer_says_so():
    nlp = spacy.blank("xx")
    nlp.add_pipe("mst_lemmatizer")
    with pytest.raises(ValueError, match="'mst_lemmatizer' is untrained"):
        nlp("Hello")


@pytest.mark.parametrize(
    ("key", "value"),
    [("bits", 20), ("scales", {}), ("tags", []), ("uses", [["a", 0, 1, 1]]), ("editor", None)],
)
def test_inconsistent_contents_are_refused(key, value):
    pipe = learn(GOLD).get_pipe("mst_lemmatizer")
    state, arrays = _storage.load(pipe.to_bytes())
    with pytest.raises(ValueError, match="The data of 'mst_lemmatizer' cannot be loaded"):
        pipe.from_bytes(_storage.dump({**state, key: value}, arrays))
