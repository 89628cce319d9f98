import pytest
import spacy
from pipelines import train

from spacy_mst import evaluate_pipeline
from spacy_mst.parser._enhanced_labels import MarkedTree, count_enhanced, enhance
from spacy_mst.train._convert import convert_treebank

# FORM, UPOS, HEAD, DEPREL and DEPS of each word.
SENTENCES = [
    "We PRON 2 nsubj 2:nsubj, sat VERB 0 root 0:root, In ADP 4 case 4:case, "
    "Rome PROPN 2 obl 2:obl:in, or CCONJ 6 cc 6:cc, Oslo PROPN 4 conj 2:obl:in|4:conj:or",
    "We PRON 2 nsubj 2:nsubj, left VERB 0 root 0:root, because ADP 5 case 5:case, "
    "of ADP 3 fixed 3:fixed, it PRON 2 obl 2:obl:because_of",
    "We PRON 2 nsubj 2:nsubj, left VERB 0 root 0:root, today NOUN 2 obl 2:obl",
]


def conllu(sentence):
    words = enumerate(map(str.split, sentence.split(", ")), 1)
    rows = [[str(n), form, "_", upos, "_", "_", *arcs, "_"] for n, (form, upos, *arcs) in words]
    return "".join("\t".join(row) + "\n" for row in rows) + "\n"


@pytest.mark.parametrize("name", ["train.conllu", "train.spacy"])
def test_a_pipeline_writes_the_treebanks_enhanced_labels(tmp_path, name):
    treebank = tmp_path / "train.conllu"
    treebank.write_text("".join(map(conllu, SENTENCES)) * 20)
    convert_treebank(treebank, tmp_path / "train.spacy")
    paths = dict.fromkeys(("paths.train", "paths.dev"), str(tmp_path / name))
    model = train("given_tags", tmp_path, {**paths, "components.mst_parser.multiple_parents": True})
    assert evaluate_pipeline(spacy.load(model), treebank)["dep_elas"] == 1


def test_an_unseen_context_takes_the_nearest_label():
    def phrase(marker, case):
        forms, cases = ["jde", marker, "lese"], ["", "", case]
        return MarkedTree([0, 2, 0], ["ROOT", "case", "obl"], forms.__getitem__, cases.__getitem__)

    counts = {}
    count_enhanced(counts, phrase("ve", "Loc"), {2: "obl:v:loc"})
    count_enhanced(counts, phrase("na", "Loc"), {2: "obl:na:loc"})
    count_enhanced(counts, phrase("na", "Acc"), {2: "obl:na:acc"})
    contexts = [("Ve", "Loc"), ("ve", "Dat"), ("na", "Acc"), ("na", "Loc"), ("|", "Loc")]
    found = [enhance(counts, phrase(*context), 2, "obl") for context in contexts]
    assert found == ["obl:v:loc", "obl:v:loc", "obl:na:acc", "obl:na:loc", "obl"]
