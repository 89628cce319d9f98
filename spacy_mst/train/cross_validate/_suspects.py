"""Showing the suspects: as rows of a table, and as pairs of trees."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from spacy_mst.evaluate.report._examples import Analysis, Example
from spacy_mst.formats._sentence import DEPREL, FORM, HEAD, ID, UPOS, Sentence

HEADER = (
    *("rank", "sent_id", "id", "file", "line", "form", "column", "annotated", "proposed"),
    *("annotated_word", "proposed_word", "p_wrong", "p_proposed", "text"),
)
_COLUMNS = {"HEAD": HEAD, "DEPREL": DEPREL, "UPOS": UPOS}


class Suspect(NamedTuple):
    """A `Suspicion` of a word of one of some sentences."""

    sentence: int
    word: int
    column: str
    proposed: str
    odds_wrong: float
    p_proposed: float

    def row(self, rank: int, sentences: Sequence[Sentence]) -> dict[str, Any]:
        """Return its cells under `HEADER`."""
        sentence = sentences[self.sentence]
        own = sentence.words[self.word]
        values = own[_COLUMNS[self.column]], self.proposed
        heads = [sentence.words[int(v) - 1][FORM] if self.column == "HEAD" else "" for v in values]
        place = sentence.id_comment() or "", own[ID], sentence.source, sentence.lines[self.word]
        p_wrong = self.odds_wrong / (1 + self.odds_wrong)
        probs = (float(f"{p:.3g}") for p in (p_wrong, self.p_proposed))
        cells = rank, *place, own[FORM], self.column, *values, *heads, *probs
        return dict(zip(HEADER, (*cells, sentence.spelled_text()), strict=True))

    def example(self, sentences: Sequence[Sentence]) -> Example:
        """Return its sentence as annotated, and with the proposed change."""
        sentence = sentences[self.sentence]
        words = [row.copy() for row in sentence.words]
        words[self.word][_COLUMNS[self.column]] = self.proposed
        proposed = Analysis("Proposed", replace(sentence, words=words), [self.word])
        return Example(Analysis("Annotated", sentence, [self.word]), [proposed])
