"""The sample's sentences as small treebanks, in its own scheme or in others."""

from pipelines import SAMPLE

from spacy_mst.formats._sentence import DEPREL, DEPS, FEATS, FORM, LEMMA, UPOS, XPOS

SENTENCES = (SAMPLE / "train.conllu").read_text(encoding="utf-8").strip().split("\n\n")
FEW, REST = SENTENCES[:40], SENTENCES[40:]


def write(path, sentences, change=None):
    """Write sentences to a file, after `change` has edited each word's row in place."""
    lines = []
    for line in "\n\n".join(sentences).splitlines():
        row = line.split("\t")
        if change and row[0].isdigit():
            change(row)
            row[DEPS] = "_"
        if not (change and line.startswith("# text")):
            lines.append("\t".join(row))
    path.write_text("\n".join(lines) + "\n\n", encoding="utf-8")
    return path


def other_scheme(row):
    """Other XPOS, a further feature, another subtype, and lemmas of nouns with a number."""
    row[XPOS] = f"{row[XPOS].lower()}-2"
    if row[UPOS] == "NOUN":
        row[FEATS], row[LEMMA] = f"Class=2|{row[FEATS]}".removesuffix("|_"), f"{row[LEMMA]}#2"
    if row[DEPREL] == "amod":
        row[DEPREL] = "amod:att"


def other_labels(row):
    row[DEPREL] = row[DEPREL] if row[DEPREL] == "root" else f"x{row[DEPREL]}"


def other_language(row):
    """Other words, of which a common one happens to be spelled like one of the sample's."""
    if row[UPOS] != "PUNCT":
        row[FORM] = "ferry" if row[UPOS] == "DET" else f"q{row[FORM]}"
