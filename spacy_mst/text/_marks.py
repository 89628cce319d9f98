"""What a word can be in the layout of a text, such as a bullet or a quote, as one character.

Saved weights depend on these, through the sentence model.
"""

import re
import unicodedata

TERMINALS = tuple(".!?…。！？؟۔।॥։።")
_NUMBER, _NUMERAL = r"\d{1,3}(?:\.\d{1,2})*", "[ivx]{2,4}|[IVX]{2,4}"
# In the order in which they are tried. `parser/_layout.py` has the rules that read them.
_PATTERNS = {
    ".": r"\.",
    "!": f"[{''.join(TERMINALS)}]+",
    '"': '"',
    "'": "'",
    "[": r"\[",
    "]": r"\]",
    "-": "-{1,2}",
    ">": ">+",
    ",": "[,;:、،]",
    "^": "[⁰¹²³⁴-⁹]+",
    "1": _NUMBER,
    "i": rf"[^\W\d_]|{_NUMERAL}",  # a letter or a numeral, which may number an item
    "n": rf"\(?(?:{_NUMBER}|[A-Za-z]|{_NUMERAL})[.)]|[①-⒛]",  # an item's number with its mark
    "9": r"\d.*",
    "b": r"[^\W\d_]+(?:\.[^\W\d_]+)*\.",  # an abbreviation
}
_MARK = re.compile("|".join(f"({pattern})" for pattern in _PATTERNS.values()), re.DOTALL)
_NAMES = "".join(_PATTERNS)
# These begin lines for other reasons: code, names, amounts and laws.
_NO_BULLETS = frozenset("<>=/\\|&@%§¿¡_,;:")


def find_mark(form: str) -> str:
    """Return the mark of a form in plain spelling.

    Besides those above, `(` and `)` are any other brackets, `*` is a symbol that can be a bullet,
    `a` is a word that begins in lower case, `A` one in upper case, and `x` anything else.
    """
    if len(form.lstrip("ivxIVX")) < 2 or not form.isalpha():  # Most words need no pattern.
        if match := _MARK.fullmatch(form):
            return _NAMES[(match.lastindex or 0) - 1]
        category = unicodedata.category(form[:1] or " ")
        if category in ("Ps", "Pe") and len(form) == 1:
            return "(" if category == "Ps" else ")"
        is_symbol = category in ("Po", "Pd", "Sm", "So", "Co") and form[0] not in _NO_BULLETS
        if is_symbol and not any(map(str.isalnum, form)):
            return "*"
    return "a" if form[:1].islower() else "A" if form[:1].isupper() else "x"
