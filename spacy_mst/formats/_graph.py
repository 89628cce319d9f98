"""The DEPS column: which of its arcs become a word's extra parents."""

from collections import Counter

from spacy_mst.formats._sentence import DEPREL, DEPS, EMPTY_NODE, NO_HEAD, Sentence, parse_deps
from spacy_mst.parser._enhanced_labels import is_lexicalised

_UNIVERSAL_SUBTYPES = frozenset({"poss", "relcl"})


def find_extra_parents(sentence: Sentence, set_aside: Counter[str]) -> list[tuple[int, int, str]]:
    """Return (dependent, parent, label) by word index, and count the other arcs by reason."""
    for row in sentence.empty_nodes:
        if row[DEPS] != "_":
            set_aside["from or to an empty node"] += row[DEPS].count("|") + 1
    written_heads = sentence.heads()
    candidates = []
    for dep, (row, head) in enumerate(zip(sentence.words, written_heads, strict=True), 1):
        arcs = parse_deps(row[DEPS])
        in_tree = next((arc for arc in arcs if arc[0] == head), None)
        candidates += [(dep, *arc) for arc in arcs if arc is not in_tree]
    if not candidates:
        return []

    parents = [[], *([head] for head in sentence.tree()[0])]
    basic_labels = {row[DEPREL] for row in sentence.words}
    kept = []
    for dep, parent, label in candidates:
        if reason := _reason_to_set_aside(dep, parent, parents):
            set_aside[reason] += 1
        else:
            parents[dep].append(parent)
            kept.append((dep - 1, parent - 1, _delexicalise(label, basic_labels)))
    return kept


def find_enhanced_labels(sentence: Sentence) -> dict[int, str]:
    """Return, by word index, the labels that DEPS gives to arcs of the tree in place of DEPREL."""
    labels = {}
    for word, (row, head) in enumerate(zip(sentence.words, sentence.heads(), strict=True)):
        if row[DEPS] != "_" and is_lexicalised(row[DEPREL]):
            relation = row[DEPREL].partition(":")[0] + ":"
            for parent, label in parse_deps(row[DEPS]):
                if parent == head and label != row[DEPREL] and label.startswith(relation):
                    labels[word] = label
    return labels


def describe_set_aside(set_aside: Counter[str]) -> str:
    reasons = ", ".join(f"{count} {reason}" for reason, count in set_aside.most_common())
    return f"Arcs of DEPS set aside: {set_aside.total()} ({reasons})."


def _reason_to_set_aside(dep: int, parent: int, parents: list[list[int]]) -> str | None:
    """Return why an arc cannot be an extra parent, or None if it can."""
    if parent == EMPTY_NODE:
        return "from or to an empty node"
    if not 0 <= parent < len(parents):
        return "malformed"
    if parent == 0:
        return "from the root"
    if parents[dep][0] == NO_HEAD:
        return "to a word with no HEAD"
    if parent in parents[dep]:
        return "repeating a pair of words"
    ancestors, frontier = {parent}, [parent]
    while frontier:
        new = {word for word in parents[frontier.pop()] if word > 0} - ancestors
        ancestors |= new
        frontier += new
    return "closing a cycle" if dep in ancestors else None


def _delexicalise(label: str, basic_labels: set[str]) -> str:
    """Strip the word and case from an enhanced label: `obl:in` becomes `obl`."""
    relation, *suffixes = label.split(":")
    if not is_lexicalised(label) or not suffixes:
        return label
    # An extra arc copies an arc of the tree, whose labels hold true subtypes but never a word.
    subtyped = f"{relation}:{suffixes[0]}"
    return subtyped if subtyped in basic_labels or suffixes[0] in _UNIVERSAL_SUBTYPES else relation
