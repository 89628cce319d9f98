"""A small application: its own components, its pipeline like `en_core_web_sm`, and what it does."""

import pickle
import re

import spacy
from networks import LISTENER, STOCK
from pipelines import SAMPLE
from spacy.language import Language
from spacy.lookups import Lookups
from spacy.matcher import DependencyMatcher, Matcher
from spacy.tokens import Doc, DocBin
from teachers import CLOSING_RULES, fit_stock

Doc.set_extension("n_roots", default=None)
TEXT = "She has the book. He called 555-0199 about Zorblax Pro, model 12"
_ATTRIBUTES = "TAG", "POS", "LEMMA", "DEP", "SENT_START"


@Language.component("root_counter")
def count_roots(doc):
    doc._.n_roots = sum(token.dep_ == "ROOT" for token in doc[:2])
    return doc


@Language.factory("pattern_finder")
class PatternFinder:
    def __init__(self, nlp, name, pattern):
        self.pattern, self.note = pattern, None

    def to_disk(self, path, exclude):
        path.with_suffix(".txt").write_text(self.note or "saved beside its folder")

    def from_disk(self, path, exclude):
        self.note = path.with_suffix(".txt").read_text()

    def __call__(self, doc):
        doc.spans["found"] = [doc.char_span(*m.span()) for m in re.finditer(self.pattern, doc.text)]
        return doc


def save_pipeline(path):
    nlp = spacy.blank("en")
    nlp.add_pipe("tok2vec", config={"model": STOCK})
    for name in "tagger", "morphologizer":
        nlp.add_pipe(name, config={"model": {"tok2vec": LISTENER}})
    nlp.add_pipe("parser", config={"model": {"tok2vec": LISTENER}, "min_action_freq": 1})
    for name in "senter", "ner":
        nlp.add_pipe(name, config={"model": {"tok2vec": STOCK}})
    model = {"@architectures": "spacy.TextCatCNN.v2", "exclusive_classes": True}
    textcat = nlp.add_pipe("textcat", config={"model": model | {"tok2vec": LISTENER}})
    for label in "long", "short":
        textcat.add_label(label)
    fit_stock(nlp)
    nlp.disable_pipe("senter")

    rules = nlp.add_pipe("attribute_ruler", before="ner")
    rules.add_patterns(
        [{"patterns": [[{"LOWER": "he"}]], "attrs": {"LEMMA": "he"}}, *CLOSING_RULES]
    )
    rules.add([[{"LOWER": "zorblax"}]], {"TAG": "BRAND", "LEMMA": "zorb"})
    lookups, rows = Lookups(), (SAMPLE / "train.conllu").read_text("utf-8").splitlines()
    lookups.add_table("lemma_lookup", dict(row.split("\t")[1:3] for row in rows if "\t" in row))
    lemmatizer = nlp.add_pipe("lemmatizer", config={"mode": "lookup"}, before="ner")
    lemmatizer.initialize(lookups=lookups)
    phone = [{"SHAPE": "ddd"}, {"ORTH": "-"}, {"SHAPE": "dddd"}]
    nlp.add_pipe("entity_ruler", before="ner").add_patterns(
        [{"label": "PHONE", "pattern": phone}, {"label": "PRODUCT", "pattern": "Zorblax Pro"}]
    )
    nlp.add_pipe("root_counter")
    nlp.add_pipe("pattern_finder", config={"pattern": "<the end>"})
    nlp.meta["requirements"] = ["numpy>=1"]
    nlp.to_disk(path)
    config = (path / "config.cfg").read_text("utf-8")
    (path / "config.cfg").write_text(config.replace("<the end>", r"\\d+$$"), "utf-8")


def annotations(doc):
    """Return the kinds of annotation that a Doc has, and its names."""
    names = [entity.text for entity in doc.ents if entity.start < 5]
    return {name for name in _ATTRIBUTES if doc.has_annotation(name)}, names


def summary(doc):
    return {
        "words": [(t.text, t.tag_, t.pos_, t.lemma_, t.dep_, t.head.i) for t in doc[:5]],
        "by rules": [(e.text, e.label_) for e in doc.ents if e.label_ in ("PHONE", "PRODUCT")],
        "brands": [token.lemma_ for token in doc if token.tag_ == "BRAND"],
        "own": (doc._.n_roots, [span.text for span in doc.spans["found"]]),
        "categories": {label: round(score, 4) for label, score in doc.cats.items()},
    }


def run(path):
    """Use a pipeline as programs do, and return all that comes of it."""
    nlp, seen = spacy.load(path), {}
    seen["names"] = nlp.component_names, nlp.pipe_names, nlp.meta["pipeline"]
    seen["labels"] = nlp.get_pipe("ner").labels, "nsubj" in nlp.get_pipe("parser").labels
    seen["settings"] = vars(nlp.get_pipe("pattern_finder"))
    seen["whole"] = summary(doc := nlp(TEXT))
    seen["processes"] = [summary(own) for own in nlp.pipe([TEXT] * 3, n_process=2)]
    stored = DocBin(docs=[doc], store_user_data=True).to_bytes()
    seen["stored"] = [summary(own) for own in DocBin().from_bytes(stored).get_docs(nlp.vocab)]

    words, trees = Matcher(nlp.vocab), DependencyMatcher(nlp.vocab)
    words.add("HAVING", [[{"LEMMA": "have"}, {"POS": "DET"}, {"TAG": "NN"}]])
    subject = {"LEFT_ID": "v", "REL_OP": ">", "RIGHT_ID": "s", "RIGHT_ATTRS": {"DEP": "nsubj"}}
    trees.add("OWNER", [[{"RIGHT_ID": "v", "RIGHT_ATTRS": {"LEMMA": "have"}}, subject]])
    seen["matches"] = [match[1:] for matcher in (words, trees) for match in matcher(doc)]

    others = [name for name in nlp.component_names if name != "ner"]
    for how, names in [
        ("enable", ["ner"]),
        ("exclude", others),
        ("enable", ["tok2vec", "parser"]),
        ("exclude", ["tagger", "morphologizer", "attribute_ruler", "lemmatizer"]),
        ("disable", ["parser", "ner"]),
    ]:
        seen[(how, *names)] = annotations(spacy.load(path, **{how: names})(TEXT))
    with nlp.select_pipes(enable=["tok2vec", "tagger", "attribute_ruler", "lemmatizer"]):
        seen["lemmas"] = [(token.tag_, token.lemma_, token.dep_) for token in nlp(TEXT)[:5]]
    with nlp.select_pipes(enable=["tok2vec", "morphologizer"]):
        seen["parts of speech"] = [token.pos_ for token in next(nlp.pipe([TEXT]))[:5]]
    with nlp.select_pipes(enable=["tok2vec", "textcat"]):
        seen["categories"] = nlp(TEXT).cats
    with nlp.select_pipes(enable=[]):
        nlp.enable_pipe("senter")
        seen["senter"] = [sentence.text for sentence in nlp(TEXT).sents]
        nlp.disable_pipe("senter")

    nlp.get_pipe("attribute_ruler").add([[{"LOWER": "book"}]], {"LEMMA": "volume"})
    nlp.add_pipe("sentencizer", before="parser")
    goods = nlp.add_pipe("entity_ruler", "goods", after="attribute_ruler")
    goods.add_patterns([{"label": "PRODUCT", "pattern": [{"LEMMA": "volume"}]}])
    nlp.add_pipe("root_counter", "early_counter", after="morphologizer")
    seen["added"] = nlp.pipe_names, summary(pickle.loads(pickle.dumps(nlp))(TEXT))
    return seen
