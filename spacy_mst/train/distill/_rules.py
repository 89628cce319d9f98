"""Telling a program's own rules in an `attribute_ruler` from those that a student learns.

A copy of all 179 rules of spaCy's English pipelines would take as long as the rest of a student.
"""

from typing import Any

from spacy.pipeline import AttributeRuler

Rules = list[Any]

# In each of spaCy's trained pipelines the last two rules have these patterns, for whitespace.
_CLOSING_PATTERNS = [[[{"IS_SPACE": True, "DEP": {"NOT_IN": [""]}}]], [[{"IS_SPACE": True}]]]


def teaching_rules(ruler: AttributeRuler) -> Rules:
    """Return the rules that label text: spaCy's, and any tag map, which a lemmatizer may need."""
    rules, n_stock = ruler.patterns, _count_stock_rules(ruler)
    return [rule for place, rule in enumerate(rules) if place < n_stock or _maps_a_tag(rule)]


def kept_rules(ruler: AttributeRuler) -> Rules:
    """Return the program's own rules, after spaCy's two for whitespace. An empty ruler warns."""
    return ruler.patterns[max(_count_stock_rules(ruler) - len(_CLOSING_PATTERNS), 0) :]


def ruler_with(rules: Rules, like: AttributeRuler) -> AttributeRuler:
    ruler = AttributeRuler(like.vocab, like.name)
    ruler.add_patterns(rules)
    return ruler


def _count_stock_rules(ruler: AttributeRuler) -> int:
    """Return how many of the rules came with one of spaCy's pipelines. Added ones follow them."""
    patterns, size = [rule["patterns"] for rule in ruler.patterns], len(_CLOSING_PATTERNS)
    ends = range(size, len(patterns) + 1)
    return next((end for end in ends if patterns[end - size : end] == _CLOSING_PATTERNS), 0)


def _maps_a_tag(rule: Any) -> bool:
    keys = (key for pattern in rule["patterns"] for token in pattern for key in token)
    return all(str(key).upper() == "TAG" for key in keys)
