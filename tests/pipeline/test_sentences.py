"""Sentences in text that is unlike the treebank's. In these texts, | marks each boundary."""

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

BULLETS = [
    "* *",
    "- -",
    "• •",
    "– –",
    "> >",
    "✅ →",
    "1. 2.",
    "1) 2)",
    "(a) (b)",
    "i. ii.",
    "[1] [2]",
]
TEXTS = [
    *("Notes\n|{} Prices went up\n|{} Sales went down".format(*pair.split()) for pair in BULLETS),
    "We need:\n|•apples from the market\n|•pears and plums\n|Please come soon.",
    "1. Prices went up. |Sales went down.",
    "The mayor said on Friday that the old bridge\n- the one by the school - was closed.",
    "The number of people who came to the meeting was\n25. |They left early.",
    "The bridge fell in 1902.[4] |It was rebuilt.",
    "The bridge fell. [4] |It was rebuilt.[5][12] |It fell.[citation needed] |She left.⁴ |He came.",
    'He left early.|"We are done," she said.',
    "He left early.|“We are done,” she said.",
    '"We are done."|He left early.',
    "Marlow et al. found no effect. |It is in Figs. 2 and 3.",
    "Marlow et al. (2019) found no effect.",
    "The ruling in Roe v. Wade was read by Prof. Marlow.",
    "NASA May Delay Next Launch",
]


def marked(doc):
    return "|".join(sentence.text_with_ws for sentence in doc.sents)


@pytest.mark.parametrize("text", TEXTS)
def test_lists_notes_quotes_and_abbreviations_need_no_examples(nlp, text):
    assert marked(nlp(text.replace("|", ""))) == text


def test_a_network_does_not_overrule_them(accurate_model):
    docs = spacy.load(accurate_model).pipe(text.replace("|", "") for text in TEXTS)
    assert list(map(marked, docs)) == TEXTS


def test_given_boundaries_overrule_them(nlp):
    words, starts = ["Notes", "\n", "*", "Prices", "rose"], [True, None, False, True, None]
    doc = nlp(Doc(nlp.vocab, words, [False, False, True, True, False], sent_starts=starts))
    assert marked(doc) == "Notes\n* |Prices rose"


def test_no_layout_reaches_from_one_text_into_the_next(nlp):
    random = np.random.default_rng(0)
    pieces = [*'""\'.![]()*->1a⁴。', " ", " ", "\n", "He", "left", "al.", "我"]
    texts = [f"A{''.join(random.choice(pieces, 12))}".rstrip()[i % 2 :].strip() for i in range(300)]
    assert list(map(marked, nlp.pipe(texts))) == [marked(nlp(text)) for text in texts]
