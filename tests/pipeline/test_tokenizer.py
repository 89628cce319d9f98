import logging
import pickle
import subprocess
import sys
import unicodedata
from itertools import product

import numpy as np
import pytest
import spacy
from pipelines import ROOT, SAMPLE, analysis, train
from spacy.attrs import NORM, ORTH
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.util import load_config, load_model_from_config
from toy_treebanks import NEW_NOUN, NEW_NOUN_IN_U, contracted, joined_in_syllables, unspaced

from spacy_mst import evaluate_pipeline, render_graph
from spacy_mst.doc_io._tokens import read_tokens
from spacy_mst.pipeline import _storage
from spacy_mst.text._spelling import STANDARD_SPELLING
from spacy_mst.train._convert import convert_treebank
from spacy_mst.train.treebanks._reader import create_corpus

TEXT = "Le baba mange des babis des babus. Le babi voit 10 000 bakas à babu."


def blank(lang="xx", **settings):
    tokenizer = {"@tokenizers": "spacy_mst.Tokenizer.v1", **settings}
    return spacy.blank(lang, config={"nlp": {"tokenizer": tokenizer}})


def learn(path, lang="xx"):
    nlp = blank(lang)
    nlp.initialize(lambda: create_corpus(path)(nlp))
    return nlp


def texts(doc):
    return [token.text for token in doc]


def forms(doc):
    return [token._.mst_form for token in doc]


def everything(doc):
    spans = [(span := token._.mst_multiword) and (span.start, span.end) for token in doc]
    return analysis(doc), forms(doc), spans, [(token.lemma_, token.norm_) for token in doc]


@pytest.fixture
def write(tmp_path):
    def write(conllu):
        (tmp_path / "train.conllu").write_text(conllu, encoding="utf-8")
        return tmp_path / "train.conllu"

    return write


@pytest.fixture(scope="module")
def toy(contracted_model):
    return spacy.load(contracted_model)


def test_a_multiword_token_is_cut_into_pieces_that_know_their_words(toy):
    doc = toy("Le baba mange des babis du babu.")
    assert [(t.text, t.norm_, t._.mst_form, t.lemma_, t.dep_) for t in doc[5:7]] == [
        ("d", "de", "de", "de", "case"),
        ("u", "le", "le", "le", "det"),
    ]
    assert [t._.mst_multiword for t in doc[4:8]] == [None, doc[5:7], doc[5:7], None]
    assert doc[5:7].text == "du"


def test_no_sentence_starts_inside_a_multiword_token(toy):
    doc = toy.make_doc("baba du babu à baba")
    assert not doc.has_annotation("SENT_START")
    parser = toy.get_pipe("mst_parser")
    assert parser.trained().read([toy.get_pipe("mst_tagger")(doc)]).preset.tolist() == [
        1,
        0,
        -1,
        0,
        0,
        -1,
        0,
    ]


def test_context_decides_whether_a_token_is_one_word_or_two(toy):
    assert forms(toy(TEXT))[2:8] == ["mange", "des", "babis", "de", "les", "babus"]


def test_a_new_token_is_split_and_respelled_at_the_seam(toy):
    doc = toy(f"{NEW_NOUN_IN_U[:-1]}oo voit des {NEW_NOUN}s du baba.")
    assert forms(doc)[:5] == [NEW_NOUN_IN_U, "a", "voit", "des", f"{NEW_NOUN}s"]


def test_the_words_take_the_case_of_their_token(toy):
    assert forms(toy.make_doc("Du DU")) == ["De", "le", "DE", "LE"]


def test_a_word_with_no_letter_of_its_own_takes_the_space(toy):
    doc = toy(TEXT)
    assert [(t.text, t._.mst_form, t.dep_, t.head.text) for t in doc[-4:-2]] == [
        ("à", "a", "case", "babu"),
        (" ", "a", "det", "babu"),
    ]
    assert render_graph(doc).count(">a</tspan>") == 2
    assert forms(toy.make_doc("à\n\nbaba à")) == ["à", "\n\n", "baba", "à"]


def test_a_word_may_have_a_space_in_it_but_no_line_break(toy):
    assert texts(toy.make_doc("voit 25 000 bakas")) == ["voit", "25 000", "bakas"]
    assert texts(toy.make_doc("voit 25\n000 bakas")) == ["voit", "25", "\n", "000", "bakas"]


def test_training_and_parsing_see_the_same_words(toy, write):
    path = write(contracted(30, seed=1))
    gold, raw = (create_corpus(path, gold_words=flag)(toy) for flag in (True, False))
    for from_words, from_text in zip(gold, raw, strict=True):
        assert from_text.reference.text == from_text.predicted.text != from_words.reference.text
        expected = read_tokens([from_words.predicted], STANDARD_SPELLING).rows
        for doc in (from_text.predicted, from_text.reference):
            assert np.array_equal(read_tokens([doc], STANDARD_SPELLING).rows, expected)


def test_a_corpus_of_our_own_output_teaches_its_words_and_not_their_pieces(toy, tmp_path):
    DocBin(store_user_data=True, docs=[toy(TEXT)]).to_disk(tmp_path / "own.spacy")
    (example,) = create_corpus(tmp_path / "own.spacy")(toy)
    assert forms(example.predicted) == forms(toy(TEXT))


def test_the_scores_of_training_are_those_of_raw_text(toy, contracted_model, write):
    assert toy.meta["performance"]["words_f"] > 0.95
    odd = contracted(40, seed=2).replace("\tdu\t", "\tdou\t").replace("\tvoit\t", "\tvo.it\t")
    path = write(odd)
    in_training = toy.evaluate(create_corpus(path, None, gold_words=False)(toy))
    expected = evaluate_pipeline(toy, path, raw_text=True)
    assert expected["words_f"] < 0.95
    for name in ("words_f", "sents_f", "pos_acc", "lemma_acc", "dep_las"):
        assert in_training[name] == pytest.approx(expected[name]), name


def test_a_converted_corpus_teaches_the_same(write, tmp_path):
    convert_treebank(write(contracted(100)), tmp_path / "train.spacy")
    stored = []
    for name in ("train.conllu", "train.spacy"):
        spacy.util.fix_random_seed(0)
        stored.append(learn(tmp_path / name).tokenizer.to_bytes())
    assert stored[0] == stored[1]


@pytest.mark.parametrize(
    ("lang", "stop", "last_misc", "comment"),
    [
        ("zh", "。", "_", ""),
        ("ja", "。", "_", "# newdoc\n"),
        ("ko", "。", "SpaceAfter=No", ""),
        ("th", "", "SpaceAfter=No", ""),
        ("vi", "", "_", "# newdoc\n"),
    ],
)
def test_a_script_without_spaces_needs_no_package_and_no_gap_between_sentences(
    lang, stop, last_misc, comment, write, tmp_path
):
    blocks = unspaced(100, stop=stop).split("SpaceAfter=No\n\n")[:-1]
    path = write("".join(f"{comment}{block}{last_misc}\n\n" for block in blocks))
    paths = dict.fromkeys(("paths.train", "paths.dev"), str(path))
    overrides = {**paths, "nlp.lang": lang, "training.max_steps": 20}
    nlp = spacy.load(train("fast", tmp_path / "out", overrides))
    expected = [["他们", "买", "自行车", *stop], ["猫", "没有", "苹果", *stop]]
    for gap in ("", " "):
        assert list(map(texts, nlp(gap.join(map("".join, expected))).sents)) == expected
    for first in ("「猫看书。」", "(猫看书。)", "猫看书？") if stop else ():
        assert [each.text for each in nlp(f"{first}我买茶。").sents] == [first, "我买茶。"]


def test_a_word_may_begin_at_a_vowel_sign(write):
    nlp = learn(write(joined_in_syllables(60)))
    for form in ("NFC", "NFD"):
        doc = nlp(unicodedata.normalize(form, "என்னிடம் மரனோடு கல்."))
        assert forms(doc) == ["என்ன்", "இடம்", "மரன்", "ஓடு", "கல்", "."]
        assert doc[1]._.mst_multiword.text == "என்னிடம்"


def test_the_last_word_of_a_text_is_cut_as_any_other(nlp):
    for letters in product("OBz", "ls.'-", "Se7", ".n'"):
        text = "It was written by " + "".join(letters)
        assert texts(nlp.make_doc(text)) == texts(nlp.make_doc(text + " "))
    assert texts(nlp.make_doc("The report was written by Olsen."))[-2:] == ["Olsen", "."]


@pytest.mark.parametrize(
    ("text", "token"),
    [
        ("We thank Prof. Marlow.", "Prof."),
        ("We thank Sgt. Marlow.", "Sgt."),
        ("It is Acme L.P.. We know.", "L.P."),
        ("See Roe v. Wade.", "v."),
        ("Marlow et al. found no effect.", "al."),
        ("Marlow et al. (2019) agree.", "al."),
        ("Marlow et al.: Effects.", "al."),
        ("See Figs. 2 and 3.", "Figs."),
        ("We flew to Oslo. 200 people came.", "Oslo"),
        ("i saw a wug. it was small", "wug"),
    ],
)
def test_an_abbreviation_keeps_its_stop(nlp, text, token):
    assert token in texts(nlp.make_doc(text))


def test_a_treebank_that_cuts_its_abbreviations_is_followed(write):
    words = "Ask/_ Prof/No ./_ Lee/_ et/_ al/No ./_ now/No ./_".replace("No", "SpaceAfter=No")
    rows = (word.split("/") for word in words.split())
    sentence = "".join(f"{n}\t{f}" + "\t_" * 7 + f"\t{m}\n" for n, (f, m) in enumerate(rows, 1))
    nlp = learn(write(f"{sentence}\n" * 30), "en")
    assert texts(nlp("Ask Gen. Lee et all. now.")).count(".") == 3


def test_given_tokens_are_split_into_words_and_nothing_else(contracted_model):
    nlp = spacy.load(contracted_model)
    nlp.tokenizer.add_special_case("au", [{ORTH: "a", NORM: "à"}, {ORTH: "u", NORM: "le"}])
    nlp.tokenizer.add_special_case("a+b", [{ORTH: "a"}, {ORTH: "+b"}])
    whole = [
        "(baba).",
        "10",
        "000",
        "1 000",
        "a+b",
        "du,au",
        "<www.a.org>",
        "a—b",
        "x" * 1000 + "du",
    ]
    doc = nlp.tokenizer.split_multiwords(["du", *whole, "au", "à"])
    assert forms(doc) == ["de", "le", *whole, "à", "le", "a", "a"]
    assert len(nlp.tokenizer.split_multiwords([])) == 0


@pytest.mark.parametrize("tokens", ["du baba", ["du", ""], ["du "]])
def test_what_is_no_list_of_tokens_is_refused(toy, tokens):
    with pytest.raises(ValueError, match="list of tokens"):
        toy.tokenizer.split_multiwords(tokens)


WHOLE = [
    "https://example.org/a_(b)?c=1&d=e#f",
    "https://ja.example.org/wiki/日本",
    "www.example.de",
    "example.com/x",
    "anna.o-k+news@mail.example.fr",
    "1,234.56",
    "23:59",
    "👩🏽‍🚀",
    "👨‍👩‍👧",
    "🇲🇹",
    "1️⃣",
    "❤️",
]


@pytest.mark.parametrize("whole", WHOLE)
def test_addresses_numbers_and_emoji_stay_whole_where_the_treebank_has_none(whole, toy, write):
    assert whole in texts(toy.make_doc(f"Le baba voit {whole}."))
    assert whole in texts(toy.make_doc(f"Le baba voit ({whole}) du babi."))
    assert any(whole in text for text in texts(learn(write(unspaced(50)))(f"我看{whole}。")))


def test_a_symbol_that_the_treebank_lacks_is_cut_off_a_word(toy):
    assert texts(toy.make_doc("«baba» ba'ba 5€")) == ["«", "baba", "»", "ba'ba", "5", "€"]


def test_a_treebank_that_cuts_its_numbers_is_followed(write):
    rows = [(1, "1", "SpaceAfter=No"), (2, ",", "SpaceAfter=No"), (3, "5", "_"), (4, "kg", "_")]
    sentence = "".join(f"{n}\t{form}\t_\t_\t_\t_\t_\t_\t_\t{misc}\n" for n, form, misc in rows)
    assert texts(learn(write(f"{sentence}\n" * 30))("2,7 kg")) == ["2", ",", "7", "kg"]


def test_decomposed_accents_are_cut_as_composed_ones(toy):
    text = "Le bäbé voit des 한글s à bäbu."
    decomposed = toy.make_doc(unicodedata.normalize("NFD", text))
    composed = [unicodedata.normalize("NFC", form) for form in forms(decomposed)]
    assert composed == forms(toy.make_doc(text))


def test_special_cases_prevail_and_are_saved(contracted_model, tmp_path):
    nlp = spacy.load(contracted_model)
    nlp.tokenizer.add_special_case("du", [{ORTH: "du"}])
    nlp.tokenizer.add_special_case("C++ 2", [{"ORTH": "C++ 2", "NORM": "cpp"}])
    nlp.tokenizer.add_special_case("au", [{ORTH: "a", NORM: "à"}, {ORTH: "u", NORM: "le"}])
    nlp.tokenizer.add_special_case("书包", [{ORTH: "书"}, {ORTH: "包"}])
    nlp.to_disk(tmp_path)
    for pipeline in (nlp, spacy.load(tmp_path)):
        doc = pipeline("du C++ 2 au baum 我书包")
        assert forms(doc) == ["du", "C++ 2", "à", "le", "baum", "我", "书", "包"]
        assert (doc[1].norm_, doc[2]._.mst_multiword.text) == ("cpp", "au")
        assert doc[-1]._.mst_multiword is None


@pytest.mark.parametrize(
    "tokens", [[{ORTH: "a"}], [{ORTH: "ab"}, {ORTH: ""}], [{ORTH: "ab", "POS": "X"}], []]
)
def test_a_special_case_that_would_change_the_text_is_refused(tokens):
    with pytest.raises(ValueError, match="special case 'ab'"):
        blank().tokenizer.add_special_case("ab", tokens)


def test_a_treebank_without_space_marks_falls_back_to_the_rules_and_says_so(
    write, tmp_path, caplog
):
    path = str(write(contracted(100).replace("SpaceAfter=No", "_")))
    overrides = {"paths.train": path, "paths.dev": path, "training.max_steps": 10}
    with caplog.at_level(logging.WARNING, "spacy"):
        nlp = spacy.load(train("fast", tmp_path / "out", overrides))
    assert caplog.text.count("falls back to spaCy's rules") == 1
    text = 'Mr. Smith (he) said: "no".'
    assert texts(nlp(text)) == texts(spacy.blank("en")(text))
    assert forms(nlp("baba du babi.")) == ["baba", "de", "le", "babi", "."]


def test_the_rules_never_see_a_long_run():
    assert texts(blank("en")(f"See {'(a:.' * 100}  (ok)")) == [
        "See",
        "(a:." * 100,
        " ",
        "(",
        "ok",
        ")",
    ]


@pytest.mark.parametrize(
    ("lang", "kind"), [("zh", "ChineseTokenizer"), ("fr", "Tokenizer"), ("xx", "Tokenizer")]
)
def test_one_override_gives_the_languages_own_tokenizer(lang, kind, write, tmp_path):
    paths = dict.fromkeys(("paths.train", "paths.dev"), str(write(unspaced(20))))
    overrides = {**paths, "nlp.lang": lang, "nlp.tokenizer.learned": False, "training.max_steps": 1}
    nlp, text = spacy.load(train("fast", tmp_path / "out", overrides)), "他们买书 l'eau"
    assert type(nlp.tokenizer).__name__ == kind
    assert texts(nlp(text)) == texts(spacy.blank(lang)(text))


def test_the_override_does_not_stand_in_for_a_missing_package():
    if spacy.util.is_package("sudachipy"):
        pytest.skip("SudachiPy is installed")
    overrides = {"nlp.lang": "ja", "nlp.tokenizer.learned": False}
    with pytest.raises(ImportError, match="SudachiPy"):
        load_model_from_config(load_config(ROOT / "configs/default.cfg", overrides), auto_fill=True)


def test_a_trained_tokenizer_is_not_trained_again(contracted_model):
    nlp = spacy.load(contracted_model)
    before = nlp.tokenizer.to_bytes()
    nlp.add_pipe("ner")
    with nlp.select_pipes(enable="ner"):
        gold = {"entities": [(0, 3, "PER")]}
        nlp.initialize(lambda: [Example.from_dict(nlp.make_doc("Ann left."), gold)])
    assert nlp.tokenizer.to_bytes() == before


def test_a_corpus_is_tokenized_again_once_the_tokenizer_is_trained(write):
    nlp, corpus = blank(), create_corpus(write(contracted(100)), gold_words=False)
    nlp.initialize(lambda: corpus(nlp))
    assert all(forms(eg.predicted) == forms(eg.reference) for eg in corpus(nlp))


def test_results_survive_storage_and_other_processes(toy):
    doc = toy(TEXT)
    expected = everything(doc)
    stored = DocBin(store_user_data=True, docs=[doc]).to_bytes()
    copies = [
        *DocBin().from_bytes(stored).get_docs(spacy.blank("xx").vocab),
        pickle.loads(pickle.dumps(doc)),
        pickle.loads(pickle.dumps(toy))(TEXT),
        Doc.from_docs([sentence.as_doc(copy_user_data=True) for sentence in doc.sents]),
        *toy.pipe([TEXT] * 2, n_process=2, batch_size=1),
    ]
    assert [everything(copy) for copy in copies] == [expected] * 6
    (bare,) = DocBin(docs=[doc]).get_docs(toy.vocab)
    assert [token.norm_ for token in bare] == [token.norm_ for token in doc]


def test_a_package_has_the_tokenizer(toy, contracted_model, tmp_path):
    command = [sys.executable, "-m", "spacy", "package", contracted_model, tmp_path]
    subprocess.run([*command, "--build", "none"], check=True, capture_output=True)
    (config,) = tmp_path.glob("*/*/*/config.cfg")
    assert everything(spacy.load(config.parent)(TEXT)) == everything(toy(TEXT))


def test_retokenizing_a_multiword_token_ends_it(toy):
    doc = toy("Le baba mange des babis du babu.")
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[5:7])
    assert (doc[5]._.mst_form, doc[5]._.mst_multiword) == ("du", None)
    assert forms(toy(doc))[5:] == ["du", "babu", "."]


def test_a_memory_zone_takes_nothing_that_is_needed_later(contracted_model):
    nlp = spacy.load(contracted_model)
    results = []
    for _ in range(2):
        with nlp.memory_zone():
            results.append(everything(nlp(f"{NEW_NOUN_IN_U[:-1]}oo voit des {NEW_NOUN}s.")))
    assert results[0] == results[1]


def test_words_that_it_has_met_are_right_in_another_vocab(contracted_model):
    nlp, text = spacy.load(contracted_model), f"{TEXT} NOUN\n \u200b IS_ALPHA"
    first, again = nlp.make_doc(text), nlp.make_doc(text)
    copy = pickle.loads(pickle.dumps(nlp)).make_doc(text)
    nlp.tokenizer.vocab = spacy.blank("xx").vocab
    moved = nlp.make_doc(text)
    assert first.text == text
    assert texts(again) == texts(copy) == texts(moved) == texts(first)
    assert moved.vocab is nlp.tokenizer.vocab


def test_the_sample_teaches_english_contractions(nlp):
    doc = nlp("They don't know the mayor's name.")
    assert texts(doc) == ["They", "do", "n't", "know", "the", "mayor", "'s", "name", "."]
    assert doc[2]._.mst_multiword.text == "don't"
    assert evaluate_pipeline(nlp, SAMPLE / "dev.conllu", raw_text=True)["words_f"] > 0.97


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("bits", 20),
        ("word", np.zeros(10, np.int16)),
        ("tokens", [["a", "b"], [1], [1]]),
        ("words", [[1], [1], [1]]),
        ("settled", {"token": [-1], "word": []}),
        ("patterns", ["colour"]),
        ("abbreviations", {"listed": ["a"]}),
        ("expansions", {"du": [[[5], ["de", "le"]]]}),
        ("expansions", {"du": [[[1], ["de"]]]}),
        ("editor", {"edits": [[""] * 4], "by_ending": {"last": {"o": [3]}}, "results": {}}),
        ("templates", {"token": ["at.colour"], "word": [], "expansion": [], "respell": []}),
        ("scales", {"token": "0x1p0"}),
        ("special_cases", {"ab": [["a", ""]]}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_inconsistent_contents_never_reach_a_kernel(toy, key, value):
    expected = forms(toy(TEXT))
    state, arrays = _storage.load(toy.tokenizer.to_bytes())
    next(place for place in (arrays, state, state["model"]) if key in place)[key] = value
    with pytest.raises(ValueError, match="The tokenizer's data cannot be loaded"):
        toy.tokenizer.from_bytes(_storage.dump(state, arrays))
    assert forms(toy(TEXT)) == expected
