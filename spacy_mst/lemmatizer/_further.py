"""Learning from the lemmas of another corpus, without taking on its style."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from spacy_mst.lemmatizer._lemmatizer import TaggedWord, Uses
from spacy_mst.lemmatizer._listed import ListedLemma, ListedLemmas, lemmas_for
from spacy_mst.linear._edits import lower
from spacy_mst.text._word_list import is_reliable

# Treebanks in one style disagree on a few slips. A rule, as on writing u for v, touches more words.
_MIN_AGREEMENT = 0.95
# A rule for one part of speech, such as names in lower case, would be lost in the total.
_MIN_UPOS_AGREEMENT = 0.8


def split_by_style(own: Uses, other: Uses) -> tuple[Uses, Uses]:
    """Return another corpus's new words that are in our own style, and all its words that are not.

    The style is judged by the words that both corpora have.
    """
    own_lemmas, other_lemmas = _by_word(own), _by_word(other)
    shared = own_lemmas.keys() & other_lemmas.keys()
    totals = Counter(upos for _, upos in shared)
    agreeing = Counter(word[1] for word in shared if own_lemmas[word] & other_lemmas[word])
    if own and (not shared or agreeing.total() < _MIN_AGREEMENT * len(shared)):
        return Counter(), other
    foreign = {
        upos for upos, total in totals.items() if agreeing[upos] < _MIN_UPOS_AGREEMENT * total
    }
    new: Uses = Counter()
    in_other_style: Uses = Counter()
    for (word, lemma), count in other.items():
        if word.upos in foreign:
            in_other_style[word, lemma] = count
        elif word[:2] not in own_lemmas:
            new[word, lemma] = count
    return new, in_other_style


def with_upos_of(earlier: Uses, own: Uses) -> Uses:
    """Give words that have no UPOS at all the one that their XPOS or form has in an earlier corpus.

    The tagger goes on writing it, and words are looked up by it.
    """
    if any(word.upos for word, _ in own):
        return own
    counts = Counter((key, word.upos) for word, _ in earlier for key in _upos_clues(word))
    upos = dict(pair for pair, _ in reversed(counts.most_common()))
    filled: Uses = Counter()
    for (word, lemma), count in own.items():
        guess = next((upos[key] for key in _upos_clues(word) if key in upos), "")
        filled[word._replace(upos=guess), lemma] += count
    return filled


def _upos_clues(word: TaggedWord) -> list[tuple[str, str]]:
    """Return what a word's UPOS can be guessed from, the best first."""
    return [(word.form, word.xpos), *[("", word.xpos)] * bool(word.xpos), (word.form, "")]


def list_lemmas(
    own: Uses, other_style: list[ListedLemma], lexicon: Iterable[ListedLemma]
) -> ListedLemmas | None:
    """Index a user's lexicon, with the words of corpora in another style as further evidence.

    The lexicon's entries hold for the forms that we lack, unless those that we have speak against.
    """
    if (listed := ListedLemmas.of(lexicon)) is None:
        return ListedLemmas.of(other_style)
    known = sorted({(lower(word.form), word.upos, lemma) for word, lemma in own})
    found = zip(known, listed.find([form for form, _, _ in known]), strict=True)
    agreeing: defaultdict[tuple[str, str], bool] = defaultdict(bool)
    for (form, upos, lemma), entries in found:
        if entries:
            agreeing[form, upos] |= lemma in lemmas_for(entries, upos)
    if is_reliable(agreeing.values()):
        listed = listed.binding_except(form for form, _, _ in known)
    return listed.with_evidence(other_style)


def _by_word(uses: Uses) -> dict[tuple[str, ...], set[str]]:
    """Return the lemmas of each pair of form and UPOS."""
    lemmas = defaultdict(set)
    for word, lemma in uses:
        lemmas[word[:2]].add(lemma)
    return dict(lemmas)
