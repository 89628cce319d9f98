"""The abbreviations that spaCy knows in a language."""

import re
from typing import Any

_ABBREVIATION = re.compile(r"(?:[^\W\d_]+\.)+")


def listed_abbreviations(defaults: Any) -> list[str]:
    """Return those among a language's tokenizer exceptions, without their last full stop."""
    exceptions = (defaults.tokenizer_exceptions or {}).items()
    whole = (text for text, tokens in exceptions if len(tokens) == 1)
    return sorted(text[:-1] for text in whole if _ABBREVIATION.fullmatch(text))
