"""How far one pipeline's Docs agree with another's, in whatever labels those have."""

from collections.abc import Iterable, Sequence
from typing import Any

from spacy.scorer import Scorer
from spacy.tokens import Doc, Span, Token
from spacy.training import Example

_TOKEN_ROWS = {"Parts of speech": "pos", "Tags": "tag", "Morphology": "morph", "Lemmas": "lemma"}


def score_agreement(docs: Sequence[Doc], references: Sequence[Doc]) -> dict[str, float]:
    """Return the agreement, from 0 to 1, on each kind of annotation that both sides have.

    These are spaCy's own scores. Arcs to punctuation do not count, and labels count whole.
    """
    examples = list(map(Example, docs, references))

    def both_have(attribute: str) -> bool:
        sides = docs, references
        return all(any(doc.has_annotation(attribute) for doc in side) for side in sides)

    scores: dict[str, Any] = {"Tokens": Scorer.score_tokenization(examples)["token_f"]}
    for title, attribute in _TOKEN_ROWS.items():
        if both_have(attribute.upper()):
            getter = _features if attribute == "morph" else getattr
            found = Scorer.score_token_attr(examples, attribute, getter=getter)
            scores[title] = found[f"{attribute}_acc"]
    scores["Sentences"] = Scorer.score_spans(examples, "sents")["sents_f"]
    arcs = Scorer.score_deps(examples, "dep", getter=_label, ignore_labels=("p", "punct"))
    scores["Heads"], scores["Heads and labels"] = arcs["dep_uas"], arcs["dep_las"]
    chunks = Scorer.score_spans(examples, "chunks", getter=_noun_chunks)
    scores["Noun chunks"] = chunks["chunks_f"]
    if both_have("ENT_IOB"):
        scores["Entities"] = Scorer.score_spans(examples, "ents")["ents_f"]
    return {title: score for title, score in scores.items() if score is not None}


def _features(token: Token, _: str) -> str:
    """Return a token's features, with `_` for none, which spaCy would take to be unknown."""
    return str(token.morph) or "_"


def _label(token: Token, _: str) -> str:
    return token.dep_.lower()


def find_noun_chunks(doc: Doc) -> list[Span] | None:
    """Return a Doc's noun chunks, or None if spaCy's rules for its language fail on its tree."""
    try:
        return list(doc.noun_chunks) if doc.vocab.get_noun_chunks else []
    except IndexError:  # E035, where a crossing arc makes a chunk end before it starts
        return None


def _noun_chunks(doc: Doc, _: str) -> Iterable[Span]:
    return find_noun_chunks(doc) or ()
