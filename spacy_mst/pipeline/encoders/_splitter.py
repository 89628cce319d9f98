"""Splitting words into the pieces that a transformer reads."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

# A word is split after this sign to find its pieces in the middle of a text. Few pieces span both.
_GLUE = " §"


@dataclass(frozen=True)
class Splitter:
    """A transformer's tokenizer, and all that we need to know of its special pieces."""

    tokenizer: Any  # of the library `tokenizers`, or else Hugging Face's in Python
    special: list[int]
    unknown: int
    mask: int
    before: list[int]  # the special pieces around a sequence
    after: list[int]
    room: int  # how many pieces fit between those

    @classmethod
    def of(cls, tokenizer: Any, config: Any) -> "Splitter":
        """Describe a Hugging Face tokenizer, given the config of its model."""
        found = tokenizer("a", return_special_tokens_mask=True)  # That also turns padding off.
        ids, text = found["input_ids"], np.flatnonzero(np.equal(found["special_tokens_mask"], 0))
        # XLNet says -1 for no limit. RoBERTa and its kin do not use their first two positions.
        limit = getattr(config, "max_position_embeddings", None) or -1
        positions = min(tokenizer.model_max_length, limit - 2 if limit > 0 else 2**31)
        unknown = tokenizer.unk_token_id or 0
        return cls(
            tokenizer.backend_tokenizer if tokenizer.is_fast else tokenizer,
            special=list(tokenizer.all_special_ids),
            unknown=unknown,
            mask=tokenizer.mask_token_id or unknown,
            before=ids[: text[0]],
            after=ids[text[-1] + 1 :],
            room=int(positions) - (len(ids) - len(text)),
        )

    def settings(self) -> dict[str, Any]:
        """Return all but the tokenizer, as JSON."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def split(self, forms: list[str], is_glued: list[bool]) -> list[list[int]]:
        """Return the pieces of each word, which gets at least one, and no special one.

        A glued word has no space before it.
        """
        glue, special, each = self._encode(_GLUE), set(self.special), []
        for form, glued in zip(forms, is_glued, strict=True):
            # Some tokenizers find a word's start by its space, and some put one before any text.
            joined = self._encode(_GLUE + form) if glued else []
            own = joined[len(glue) :] if joined[: len(glue)] == glue else []
            own = own or self._encode(f" {form}") or [self.unknown]
            each.append([self.unknown if piece in special else piece for piece in own])
        return each

    def _encode(self, text: str) -> list[int]:
        # One by one, since for a batch `tokenizers` would take every core.
        found = self.tokenizer.encode(text, add_special_tokens=False)
        return found if isinstance(found, list) else found.ids
