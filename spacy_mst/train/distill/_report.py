"""How a student compares with its teacher: on text that it has not trained on, and in speed."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch
from spacy.vocab import Vocab
from thinc.api import Model, NumpyOps

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_misuse
from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.evaluate._command import evaluate_sentences
from spacy_mst.evaluate._score_tables import percent, score_table, table_lines
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._text import paragraph_text
from spacy_mst.parse._loading import OWN_FACTORIES
from spacy_mst.train._packaging import scores_meta
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.treebanks._references import read_docbin

# Enough to time a student, and under a minute for a transformer.
_TIMED_CHARACTERS, _WARM_UP_CHARACTERS = 50_000, 2_000
_SENTENCES_PER_TEXT = 6


@dataclass(frozen=True)
class Report:
    lines: list[str]
    meta: dict[str, Any]  # for the student


def report_agreement(teacher: Language, student: Language, dev: Path, test: Path) -> Report:
    """Score the student against the teacher's labels in the folder `test`, and time both."""
    warm_up, timed = ((doc.text for doc in _read(Vocab(), folder)) for folder in (dev, test))
    speeds = list(_race(teacher, student, warm_up, timed))
    # In the teacher's Vocab, its Docs have its noun chunks.
    references = list(_read(teacher.vocab, test))
    with report_misuse():
        docs = list(student.pipe(reference.text for reference in references))
    agreement, words = score_agreement(docs, references), sum(map(len, references))
    lines = [
        f"\nAgreement with the teacher on {words:,} held-out words. This is not accuracy:",
        "a student also copies mistakes, and agrees less on text unlike its own.",
        *table_lines([[title, percent(score)] for title, score in agreement.items()]),
    ]
    return Report(lines + speeds, {"agreement": agreement})


def report_accuracy(teacher: Language, student: Language, main: MainCorpus) -> Report:
    """Score both on the treebank's dev and test files, from raw text, and time them."""
    texts = list(map(paragraph_text, minibatch(main.gold["Dev"], _SENTENCES_PER_TEXT)))
    speeds = list(_race(teacher, student, reversed(texts), texts))
    lines = []
    for title, gold in main.gold.items():
        scores = [evaluate_sentences(nlp, gold, raw_text=True) for nlp in (teacher, student)]
        lines += [f"\n{title} scores from raw text:", f"{'Teacher':>27} Student"]
        lines += score_table(*scores)
    meta = scores_meta(scores[-1], raw_text=True)
    meta["description"] = (
        "A spacy-mst dependency parser, trained on a treebank and on model-labelled text. Its "
        f"scores are on the treebank's {title.lower()} file, from raw text."
    )
    return Report(lines + speeds, meta)


def _read(vocab: Vocab, folder: Path) -> Iterator[Doc]:
    return (doc for file in list_files(folder) for doc in read_docbin(vocab, file))


def _race(
    teacher: Language, student: Language, warm_up: Iterable[str], texts: Iterable[str]
) -> Iterator[str]:
    """Yield lines with each pipeline's speed on the first texts, after others have loaded it."""
    warm_up = next(batch_by_size(warm_up, _WARM_UP_CHARACTERS, len))
    texts = next(batch_by_size(texts, _TIMED_CHARACTERS, len))
    yield "\nWords per second:"
    for title, nlp in ("Teacher", teacher), ("Student", student):
        with report_misuse():
            use_quicker_products(nlp, warm_up)
            start = time.perf_counter()
            words = sum(map(len, nlp.pipe(texts)))
        yield f"{title:<18}{words / (time.perf_counter() - start):>9,.0f}"


def use_quicker_products(nlp: Language, texts: Sequence[str]) -> bool:
    """Time BLIS and numpy on some texts, and keep the quicker. Return whether that is BLIS.

    spaCy's BLIS takes generic kernels on CPUs that it does not know, at about half the speed.
    """
    seconds = {}
    list(nlp.pipe(texts))  # The first pass meets new words.
    for use_blis in True, False:
        set_products(nlp, use_blis=use_blis)
        start = perf_counter()
        list(nlp.pipe(texts))
        seconds[use_blis] = perf_counter() - start
    is_blis_quicker = seconds[True] < seconds[False]
    set_products(nlp, use_blis=is_blis_quicker)
    return is_blis_quicker


def set_products(nlp: Language, *, use_blis: bool) -> None:
    """Make the components that are not ours multiply on the CPU with BLIS, or else with numpy."""
    ops: Any = NumpyOps(use_blis=use_blis)
    for name, component in nlp.pipeline:
        model = getattr(component, "model", None)
        if isinstance(model, Model) and nlp.get_pipe_meta(name).factory not in OWN_FACTORIES:
            for layer in model.walk():
                # Apple's ops and a GPU's are subclasses or others, and are quicker than both.
                if type(layer.ops) is NumpyOps:
                    layer.ops = ops
