"""Treebanks of made-up languages, with what the English sample lacks."""

import random
from itertools import product

VERBS = ["mange", "voit", "prend", "donne"]
NOUNS = ["".join(letters) for letters in product("bklmnrst", "aiu", "bklmnrst", "aiu")]
# No training sentence has these.
NEW_NOUN, NEW_NOUN_IN_U = "kalima", "tarinu"


def contracted(count, seed=0):
    """`du` is two words, `des` is two after a noun, `à` is two, and `-u` with `a` is `-oo`."""
    chance = random.Random(seed)
    return "".join(_write(_contracted_tokens(chance)) for _ in range(count))


def _contracted_tokens(chance):
    """Each token is its text and its words: form, lemma, UPOS, head and label."""

    def noun(head, label, plural=False):
        lemma = chance.choice(NOUNS if chance.random() < 0.5 else NOUNS[:12])
        return lemma + "s" * plural, lemma, "NOUN", head, label

    def plain(*word):
        return word[0], [word]

    stem = chance.choice([noun for noun in NOUNS if noun.endswith("u")])
    if chance.random() < 0.3:
        words = [(stem, stem, "NOUN", 3, "nsubj"), ("a", "a", "PART", 1, "case")]
        tokens = [(stem[:-1] + "oo", words)]
    else:
        tokens = [plain("Le", "le", "DET", 2, "det"), plain(*noun(3, "nsubj"))]
    verb = chance.choice(VERBS)
    tokens.append(plain(verb, verb, "VERB", 0, "root"))
    amount = chance.choice(
        [("des", "un", "DET", 5, "det"), ("10 000", "10 000", "NUM", 5, "nummod")]
    )
    tokens += [plain(*amount), plain(*noun(3, "obj", True))]
    surface, case, article = chance.choice([("du", "de", "le"), ("des", "de", "les"), "àaa"])
    tokens.append((surface, [(case, case, "ADP", 8, "case"), (article, "le", "DET", 8, "det")]))
    return [
        *tokens,
        plain(*noun(5, "nmod", surface == "des")),
        plain(".", ".", "PUNCT", 3, "punct"),
    ]


def unspaced(count, seed=0, stop="。"):
    chance = random.Random(seed)
    columns = ["老师 学生 我 他们 猫", "喜欢 看 买 没有", "书 苹果 自行车 茶 学校", *stop]
    analyses = [
        ("NOUN", 2, "nsubj"),
        ("VERB", 0, "root"),
        ("NOUN", 2, "obj"),
        ("PUNCT", 2, "punct"),
    ]
    sentences = []
    for _ in range(count):
        forms = [chance.choice(column.split()) for column in columns]
        tokens = [(f, [(f, "_", *rest)]) for f, rest in zip(forms, analyses, strict=False)]
        sentences.append(_write(tokens, spaced=False))
    return "".join(sentences)


def joined_in_syllables(count):
    """As in Tamil, a word's last consonant and the next word's first vowel are written as one."""
    chance, sentences = random.Random(0), []

    def noun():
        return "".join(chance.choices("கசதபமவ", k=3)) + chance.choice("னலர") + "்"

    for _ in range(count):
        stem, subject = noun(), noun()
        word, ending = chance.choice([("இடம்", "ிடம்"), ("ஓடு", "ோடு")])
        words = [(stem, "_", "NOUN", 3, "nmod"), (word, "_", "ADP", 1, "case")]
        rest = [(subject, "_", "NOUN", 0, "root"), (".", "_", "PUNCT", 3, "punct")]
        sentences.append(_write([(stem[:-1] + ending, words), *((w[0], [w]) for w in rest)]))
    return "".join(sentences)


def _write(tokens, spaced=True):
    rows, number = [], 1
    for place, (surface, words) in enumerate(tokens, 2):
        misc = "_" if spaced and place != len(tokens) else "SpaceAfter=No"
        if len(words) > 1:
            rows.append([f"{number}-{number + len(words) - 1}", surface, *"_______", misc])
            misc = "_"
        for form, lemma, upos, head, label in words:
            rows.append([number, form, lemma, upos, "_", "_", head, label, "_", misc])
            number += 1
    return "".join("\t".join(map(str, row)) + "\n" for row in rows) + "\n"
