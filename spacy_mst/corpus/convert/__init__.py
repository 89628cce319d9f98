"""From rows of CoNLL-U to Docs, and back."""
