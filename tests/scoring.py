"""Small treebanks to score, and the official scorer to check against."""

import pytest
from udtools import udeval

UDEVAL_NAMES = {
    "Tokens": "token_f",
    "Sentences": "sents_f",
    "Words": "words_f",
    "UPOS": "pos_acc",
    "XPOS": "tag_acc",
    "UFeats": "morph_acc",
    "Lemmas": "lemma_acc",
    "UAS": "dep_uas",
    "LAS": "dep_las",
    "CLAS": "dep_clas",
    "MLAS": "dep_mlas",
    "BLEX": "dep_blex",
    "ELAS": "dep_elas",
    "EULAS": "dep_eulas",
}


def assert_equal_to_udeval(metrics, predicted, gold):
    with gold.open(encoding="utf-8") as first, predicted.open(encoding="utf-8") as second:
        expected = udeval.evaluate(*(udeval.load_conllu(file, "", {}) for file in (first, second)))
    ours = {name: metrics[key] or 0 for name, key in UDEVAL_NAMES.items()}
    assert ours == pytest.approx({name: expected[name].f1 for name in UDEVAL_NAMES})


def random_treebank(rng, chunks):
    """Annotate a text at random: tokens, multiword tokens, sentences, tags and graphs."""
    tokens = []
    for chunk in chunks:
        cut = rng.choice([0, 0, 0, 1, 2])
        tokens += filter(None, [chunk[:cut], chunk[cut:]])
    lines = []
    while tokens:
        size = rng.randint(1, 4)
        sentence, tokens, count = tokens[:size], tokens[size:], 0
        for token in sentence:
            words = [token]
            if len(token) > 1 and rng.random() < 0.3:
                words = [token[:1].upper(), token[1:] + rng.choice(["", "!"])]
                lines.append([f"{count + 1}-{count + 2}", token, *"_" * 8])
            for form in words:
                head = rng.randint(1, count) if count else 0
                label = rng.choice(["obl", "obl:in", "case", "punct"]) if head else "root"
                extra = rng.choice(["", "|1:obl:at"]) if head > 1 else ""
                tags = rng.choice("_l"), rng.choice(["X", "X", "SYM"]), rng.choice("AB")
                feats = rng.choice(["_", "Typo=Yes", "Case=Nom"])
                count += 1
                lines.append(
                    [count, form, *tags, feats, head, label, f"{head}:{label}{extra}", "_"]
                )
        lines.append([])
    return "".join("\t".join(map(str, line)) + "\n" for line in lines)


def write_arcs(path, arcs):
    rows = (
        [str(number), "w", "w", "X", "X", "Case=Nom", *arc.split("/"), *"__"]
        for number, arc in enumerate(arcs.split(), 1)
    )
    path.write_text("".join("\t".join(row) + "\n" for row in rows) + "\n")
    return path
