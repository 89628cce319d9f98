"""Small teachers, and texts for them to label."""

import os
import signal
from pathlib import Path

import spacy
from networks import LISTENER, STOCK
from pipelines import SAMPLE
from spacy.language import Language
from spacy.tokens import Span
from spacy.training import Example
from thinc.api import Adam

from spacy_mst.train.treebanks._reader import create_corpus

SMALL_TABLES = {f"components.{name}.model.bits": 17 for name in ("mst_tagger", "mst_parser")}
QUICK = SMALL_TABLES | {"training.max_steps": 10, "training.eval_frequency": 10}
STEPS = "training.max_steps", "training.eval_frequency", "training.optimizer.learn_rate.total_steps"
_RENAMED = {"obj": "dobj", "obl": "pobj", "case": "prep", "nmod:poss": "poss", "cop": "attr"}
# Those that end the attribute ruler of each of spaCy's trained pipelines.
CLOSING_RULES = [
    {"patterns": [[{"IS_SPACE": True, "DEP": {"NOT_IN": [""]}}]], "attrs": {"DEP": "dep"}},
    {"patterns": [[{"IS_SPACE": True}]], "attrs": {"TAG": "_SP", "POS": "SPACE"}},
]


@Language.component("witness")
def witness(doc):
    """Log each text that the teacher labels, leave a value that cannot be saved, and die on cue."""
    if log := os.environ.get("WITNESS_LOG"):
        if doc.text == os.environ.get("WITNESS_DIES_AT"):
            os.kill(os.getpid(), signal.SIGKILL)
        with Path(log).open("a", encoding="utf-8") as file:
            file.write(f"{os.getpid()}\t{doc.text!r}\n")
    doc.user_data["witness"] = witness
    return doc


def sample_paragraphs(split="train"):
    lines = (SAMPLE / f"{split}.conllu").read_text(encoding="utf-8").splitlines()
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    return [" ".join(texts[i : i + 2]) for i in range(0, len(texts), 2)]


def flags(overrides):
    return [word for name, value in overrides.items() for word in (f"--{name}", value)]


def fit_stock(nlp):
    """Train spaCy's own components on the sample, with labels that are not UD's."""
    examples = []
    for example in create_corpus(SAMPLE / "train.conllu", sentences_per_doc=4)(nlp):
        gold = example.reference
        for token in gold:
            token.dep_ = _RENAMED.get(token.dep_, token.dep_)
        names = [Span(gold, t.i, t.i + 1, "NAME") for t in gold if t.pos_ in ("PROPN", "PRON")]
        gold.set_ents(names)
        gold.cats = {"long": float(len(gold) > 30), "short": float(len(gold) <= 30)}
        examples.append(Example(example.predicted, gold))
    nlp.initialize(lambda: examples)
    optimizer = Adam(0.01, use_averages=False)
    for _ in range(6):
        for start in range(0, len(examples), 4):
            nlp.update(examples[start : start + 4], sgd=optimizer)
    return nlp


def save_stock_teacher(path):
    nlp = spacy.blank("en")
    nlp.add_pipe("tok2vec", config={"model": STOCK})
    for name in "tagger", "morphologizer", "parser", "ner":
        own = {"min_action_freq": 1} if name == "parser" else {}
        nlp.add_pipe(name, config={"model": {"tok2vec": LISTENER}, **own})
    fit_stock(nlp)
    nlp.add_pipe("attribute_ruler").add_patterns(CLOSING_RULES)
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "NAME", "pattern": [{"ORTH": "Zeus"}]}])
    nlp.add_pipe("witness", before="parser")
    nlp.add_pipe("merge_noun_chunks")
    nlp.tokenizer.add_special_case("gimmick", [{"ORTH": "gim"}, {"ORTH": "mick"}])
    nlp.vocab.lookups.add_table("lexeme_norm", {"colour": "color"})
    sources = [{"name": "The sample", "license": "MIT"}]
    nlp.meta.update(name="stock", version="1.2.3", license="CC BY 4.0", sources=sources)
    nlp.to_disk(path)
    (path / "LICENSE").write_text("The teacher's terms.")
