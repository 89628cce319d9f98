"""What `parse` keeps, fills in and replaces in a file that is annotated in part."""

import re

import pytest
import spacy
from pipelines import ROOT, assert_valid
from spacy.training import Example

CASES = ROOT / "tests" / "cases"
LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL = range(2, 8)
TAGGER, LEMMATIZER = (
    f"--components.{name}.overwrite=true" for name in ("mst_tagger", "mst_lemmatizer")
)


def sentences(conllu):
    return conllu.strip().split("\n\n")


def cells(conllu, *columns):
    rows = (line.split("\t") for line in conllu.split("\n") if re.match(r"\d+\t", line))
    return [[row[column] for column in columns] for row in rows]


@pytest.fixture
def parse(mst):
    return lambda model, text, *options: mst("parse", model, "-", *options, stdin=text).stdout


def test_a_finished_sentence_does_not_change_the_others(parse, default_model):
    finished, partial = sentences((CASES / "half_annotated.conllu").read_text("utf-8"))
    columns = range(LEMMA, DEPREL + 1)
    alone = cells(parse(default_model, partial), *columns)
    assert (alone[0][2], alone[0][-1]) == ("PRP", "nsubj")
    assert "Case=Nom" in alone[0][3]
    assert cells(parse(default_model, f"{finished}\n\n{partial}"), *columns)[1:] == alone
    assert cells(parse(default_model, f"{partial}\n\n{finished}"), *columns)[:-1] == alone


def test_overwrite_replaces_the_columns_of_its_component(parse, default_model):
    wrong, columns = (CASES / "wrong_tags.conllu").read_text("utf-8"), range(LEMMA, DEPREL + 1)
    fresh = cells(parse(default_model, "She likes dogs", "--format", "words"), *columns)
    assert cells(parse(default_model, wrong, TAGGER, LEMMATIZER), *columns) == fresh
    assert cells(parse(default_model, wrong, TAGGER), *columns) == [["xx", *r[1:]] for r in fresh]
    lemmatized = parse(default_model, wrong, LEMMATIZER)
    assert cells(lemmatized, UPOS, XPOS, FEATS) == cells(wrong, UPOS, XPOS, FEATS)
    assert ["xx"] not in cells(lemmatized, LEMMA)
    assert cells(parse(default_model, wrong), LEMMA, UPOS) == [["xx", "ADJ"]] * 3


def test_overwrite_also_reaches_the_output_from_spacys_tagger(parse, given_tags_model, tmp_path):
    wrong = (CASES / "wrong_tags.conllu").read_text("utf-8")
    for overwrite, xpos in (False, "JJ"), (True, "NN"):
        nlp = spacy.load(given_tags_model)
        tagger = nlp.add_pipe("tagger", first=True, config={"overwrite": overwrite})
        tagger.initialize(lambda: [Example.from_dict(spacy.blank("en")("a"), {"tags": ["NN"]})])
        nlp.to_disk(tmp_path)
        assert cells(parse(tmp_path, wrong), UPOS, XPOS) == [["ADJ", xpos]] * 3


@pytest.mark.parametrize("model", ["default_model", "full_model"])
def test_keep_heads_passes_a_finished_sentence_whole(request, parse, model, tmp_path):
    source = (CASES / "keep_heads.conllu").read_text("utf-8")
    output = sentences(parse(request.getfixturevalue(model), source, "--keep-heads"))
    assert output[1] == sentences(source)[1]
    assert all(head.isdigit() for each in output for [head] in cells(each, HEAD))
    (tmp_path / "out.conllu").write_text(output[1] + "\n\n", "utf-8")
    assert_valid(tmp_path / "out.conllu", "en")


def test_a_finished_sentence_keeps_its_own_roots_and_the_place_of_each_node(parse, default_model):
    source = """\
# sent_id = odd
# text = Can't go
0.1 I I PRON PRP _ _ _ 3:nsubj _
0.2 do do AUX VBP _ _ _ 3:aux _
1-2 Can't _ _ _ _ _ _ _ _
1 Ca can AUX MD VerbForm=Fin 0 pred 0:pred HeadProb=0.500
1.1 be be AUX VB _ _ _ 3:cop _
2 n't not PART RB _ 0 neg 0:neg _
3 go _ VERB _ _ 1 xcomp 1:xcomp _
3.1 out out ADP RP _ _ _ 3:compound _

"""
    source = re.sub(r"(?m)^\d.*", lambda row: row[0].replace(" ", "\t"), source)
    assert parse(default_model, source, "--keep-heads") == source


def test_a_finished_tree_may_cross_under_a_projective_decoder(parse, default_model):
    source = "".join(
        f"{n}\tword\t_\t_\t_\t_\t{head}\tdep\t_\t_\n" for n, head in enumerate([2, 3, 0, 1], 1)
    )
    output = parse(default_model, source, "--keep-heads", "--components.mst_parser.decoder=eisner")
    assert cells(output, HEAD, DEPREL) == cells(source, HEAD, DEPREL)


def test_a_finished_tree_gets_what_it_lacks_and_new_probabilities(parse, full_model):
    tree = "1\tShe\t_\t_\t_\t_\t2\tnsubj\t_\tHeadProb=2\n2\tleft\t_\tVERB\t_\t_\t0\troot\t_\t_\n"
    output = parse(full_model, tree, "--keep-heads", "--confidence")
    assert cells(output, UPOS, DEPREL + 1) == [["PRON", "2:nsubj"], ["VERB", "0:root"]]
    assert len(re.findall(r"\tHeadProb=[01]\.\d+\n", output)) == output.count("HeadProb") == 2
