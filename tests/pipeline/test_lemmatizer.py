import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example
from toy_treebanks import NEW_NOUN

from spacy_mst.pipeline import _storage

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


def test_an_address_is_its_own_lemma():
    addresses = ["https://example.org/Files/Walked", "Ann.Lee@Example.red", "WWW.EXAMPLE.ORG/tried"]
    assert lemmas(learn(GOLD), *((address, "VERB") for address in addresses)) == addresses


def test_the_lemma_of_a_divided_word_is_not_given_to_its_first_part():
    nlp = learn(GOLD)
    divided = example(nlp, [("Andrea", "PROPN", "AndreaLee@ENRON"), ("Lee@ENRON", "X", "")])
    divided.reference[1].head, divided.reference[1].dep_ = divided.reference[0], "goeswith"
    nlp.update([divided])
    assert lemmas(nlp, ("Andrea", "PROPN")) == ["Andrea"]


def test_neighbours_choose_among_the_lemmas_of_a_word(tmp_path):
    it, stop = ("It", "PRON", "it"), (".", "PUNCT", ".")
    gold = [it, ("'s", "AUX", "be"), ("red", "ADJ", "red"), stop] * 20
    gold += [it, ("'s", "AUX", "have"), ("been", "AUX", "be"), stop] * 3
    learn(gold).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    nlp.update([example(nlp, GOLD)])
    words = [("’s", "AUX"), ("\n", "SPACE"), ("been", "AUX"), ("'s", "AUX"), ("blue", "ADJ")]
    assert lemmas(nlp, *words) == ["have", "\n", "be", "be", "blue"]
    docs = list(nlp.pipe([tagged(nlp, it, ("'s", "AUX")), tagged(nlp, ("been", "AUX"))]))
    assert docs[0][1].lemma_ == "be"


def test_a_new_word_gets_the_stem_that_ends_like_known_ones():
    verbs = "clap trap snap fail sail mail smile file pile help jump camp stop drop hope wipe"
    gold = [(verb, "VERB", verb) for verb in verbs.split()]
    inflected = "smil-e fil-e compil-e boil- sail- stopp dropp trapp help- jump- hop-e wip-e"
    for stem, dash, ending in (each.partition("-") for each in inflected.split()):
        gold.append((f"{stem}ing", "VERB", stem + ending if dash else stem[:-1]))
    new = ("wailing", "VERB"), ("flapping", "VERB"), ("profiling", "VERB")
    assert lemmas(learn(gold), *new) == ["wail", "flap", "profile"]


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
    [
        *[("bits", 20), ("scales", {}), ("tags", []), ("uses", [["a", 0, 1, 1]])],
        *[("editor", None), ("choices", [["a", "X", ["a", "b"]]])],
    ],
)
def test_inconsistent_contents_are_refused(key, value):
    pipe = learn(GOLD).get_pipe("mst_lemmatizer")
    state, arrays = _storage.load(pipe.to_bytes())
    with pytest.raises(ValueError, match="The data of 'mst_lemmatizer' cannot be loaded"):
        pipe.from_bytes(_storage.dump({**state, key: value}, arrays))
