"""The labels of enhanced UD, such as `obl:in` and `nmod:v:loc`, as the treebank writes them.

Treebanks differ in what they append and how they spell it. So a label is looked up by the basic
label, the word's markers and its case, and by less of that where the treebank has no example.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence

# Enhanced UD appends a preposition, a conjunction or a case to these relations and no others.
LEXICALISED_RELATIONS = frozenset({"acl", "advcl", "conj", "nmod", "obl"})

# How often each context had each enhanced label.
EnhancedCounts = dict[str, dict[str, int]]


def is_lexicalised(label: str) -> bool:
    return label.partition(":")[0] in LEXICALISED_RELATIONS


class MarkedTree:
    """Trees with the markers of their words: prepositions and conjunctions.

    A root is its own head. Forms and cases are given as functions, since few of them are needed.
    """

    def __init__(
        self,
        heads: Sequence[int],
        labels: Sequence[str],
        form_of: Callable[[int], str],
        case_of: Callable[[int], str],
    ) -> None:
        self.heads, self.labels, self._form_of, self._case_of = heads, labels, form_of, case_of
        self._children: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
        for word, (head, label) in enumerate(zip(heads, labels, strict=True)):
            if label != "cc:preconj":
                relation = label.partition(":")[0]
                self._children[head, "case" if relation == "mark" else relation].append(word)

    def contexts(self, word: int, label: str) -> Iterator[str]:
        """Yield the keys under which an arc's label is looked up, the most exact first."""
        markers = [
            " ".join(self._form_of(part).lower() for part in (m, *self._children[m, "fixed"]))
            for m in self._markers(word, label)
        ]
        case = self._case_of(word)
        for some in (markers, *([marker] for marker in markers if len(markers) > 1)):
            yield "\t".join((label, case, *some))
            yield "\t".join((label, "*", *some))

    def _markers(self, word: int, label: str) -> list[int]:
        """Return the words that mark an arc into this word: its own, or those of a conjunct."""
        children, head = self._children, self.heads[word]
        if label.startswith("conj"):
            # In "A, B and C", B has C's conjunction.
            later = (other for other in children[head, "conj"] if other > word)
            return children[word, "cc"] or next(
                filter(None, (children[o, "cc"] for o in later)), []
            )
        # In "in A and B", B has A's preposition.
        is_conjunct = self.labels[word].startswith("conj")
        return children[word, "case"] or (children[head, "case"] if is_conjunct else [])


def count_enhanced(
    counts: EnhancedCounts,
    tree: MarkedTree,
    enhanced: dict[int, str],
    kept_words: Collection[str] | None = None,
) -> None:
    """Count the enhanced label of each arc in a tree, under each of its contexts.

    `enhanced` has the labels by word, where they differ from the basic ones. If `kept_words` is
    given, a context with any other marker is not stored.
    """
    for word, label in enumerate(tree.labels):
        if is_lexicalised(label):
            name = enhanced.get(word, label)
            for context in tree.contexts(word, label):
                markers = " ".join(context.split("\t")[2:]).split()
                if kept_words is None or all(marker in kept_words for marker in markers):
                    seen = counts.setdefault(context, {})
                    seen[name] = seen.get(name, 0) + 1


def enhance(counts: EnhancedCounts, tree: MarkedTree, word: int, label: str) -> str:
    """Return the enhanced label of an arc into the word. It need not be in the tree."""
    for context in tree.contexts(word, label) if is_lexicalised(label) else ():
        if seen := counts.get(context):
            return max(sorted(seen), key=seen.__getitem__)
    return label
