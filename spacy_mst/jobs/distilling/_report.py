"""How a student compares with its teacher, on text that it has not trained on."""

import time
from dataclasses import dataclass
from pathlib import Path

from spacy.language import Language
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.files._listing import list_files
from spacy_mst.corpus.treebanks._references import read_docbin
from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.jobs._loading import load_pipeline, report_misuse
from spacy_mst.jobs.distilling._corpus import LabelledCorpus

# Enough to time a student, and under a minute for a transformer.
_TIMED_CHARACTERS, _WARM_UP_CHARACTERS = 50_000, 2_000


@dataclass(frozen=True)
class Report:
    words: int
    agreement: dict[str, float]
    speeds: dict[str, float]  # in words per second

    def lines(self) -> list[str]:
        return [
            f"\nAgreement with the teacher on {self.words:,} held-out words. This is not accuracy:",
            "a student also copies mistakes, and agrees less on text unlike its own.",
            *(f"{title:<20}{100 * score:>7.2f}" for title, score in self.agreement.items()),
            "\nWords per second:",
            *(f"{title:<18}{speed:>9,.0f}" for title, speed in self.speeds.items()),
        ]


def compare(student: Language, teacher: str, corpus: LabelledCorpus) -> Report:
    """Time both pipelines on the same held-out text, and score the student on all of it."""
    pipelines = {"Teacher": load_pipeline(teacher, {}), "Student": student}
    warm_up = _first_texts(corpus.dev, _WARM_UP_CHARACTERS)
    timed = _first_texts(corpus.test, _TIMED_CHARACTERS)
    with report_misuse():
        speeds = {title: _speed(nlp, warm_up, timed) for title, nlp in pipelines.items()}
        # In the teacher's Vocab, its Docs have its noun chunks.
        vocab = pipelines["Teacher"].vocab
        references = [doc for file in list_files(corpus.test) for doc in read_docbin(vocab, file)]
        docs = list(student.pipe(reference.text for reference in references))
    return Report(sum(map(len, references)), score_agreement(docs, references), speeds)


def _first_texts(folder: Path, characters: int) -> list[str]:
    texts = (doc.text for file in list_files(folder) for doc in read_docbin(Vocab(), file))
    return next(batch_by_size(texts, characters, len))


def _speed(nlp: Language, warm_up: list[str], texts: list[str]) -> float:
    """Return a pipeline's words per second on some texts, after others have loaded its code."""
    list(nlp.pipe(warm_up))
    start = time.perf_counter()
    words = sum(map(len, nlp.pipe(texts)))
    return words / (time.perf_counter() - start)
