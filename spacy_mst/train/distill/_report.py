"""How a student compares with its teacher: on text that it has not trained on, and in speed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch
from spacy.vocab import Vocab
from thinc.api import Model, NumpyOps

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_misuse
from spacy_mst.evaluate._agreement import find_noun_chunks, score_agreement
from spacy_mst.evaluate._command import evaluate_sentences
from spacy_mst.evaluate._score_tables import percent, score_table, table_lines
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._text import paragraph_text
from spacy_mst.parse._loading import OWN_FACTORIES, merging_components
from spacy_mst.parse._passages import tokenize_text
from spacy_mst.train._packaging import scores_meta
from spacy_mst.train.distill._corpus import LabelledCorpus
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.treebanks._references import read_docbin

# Enough to time a student, and under a minute for a transformer.
_TIMED_CHARACTERS, _WARM_UP_CHARACTERS = 50_000, 2_000
_SENTENCES_PER_TEXT, _CALLS = 6, 25


@dataclass(frozen=True)
class Report:
    lines: list[str]
    meta: dict[str, Any]  # for the student


@dataclass(frozen=True)
class Trial:
    """How one pipeline did. The teacher's is taken before training, so that it can leave memory."""

    docs: list[Doc]  # of the timed texts
    words_per_second: float
    call_seconds: float
    scores: dict[str, dict[str, Any]]  # on each of a treebank's held-out files

    @classmethod
    def run(cls, nlp: Language, corpus: LabelledCorpus, main: MainCorpus | None) -> "Trial":
        """Time the whole pipeline on held-out text, and score it on any treebank from raw text."""
        if not main:
            dev = (
                doc.text for file in list_files(corpus.dev) for doc in read_docbin(Vocab(), file)
            )
            return cls(*_time(nlp, dev, corpus.test), {})
        texts = list(map(paragraph_text, minibatch(main.gold["Dev"], _SENTENCES_PER_TEXT)))
        timed = _time(nlp, reversed(texts), next(batch_by_size(texts, _TIMED_CHARACTERS, len)))
        with nlp.select_pipes(disable=merging_components(nlp)):
            gold = main.gold.items()
            scores = {title: evaluate_sentences(nlp, own, raw_text=True) for title, own in gold}
        return cls(*timed, scores)


def compare(teacher: Trial, student: Trial, parser: str) -> Report:
    """Report the scores on a treebank, or else the agreement. `parser` names the student's."""
    report = _accuracy(teacher, student) if teacher.scores else _agreement(teacher, student, parser)
    table = [["", "Words per second", "One call, ms"]]
    for title, own in ("Teacher", teacher), ("Student", student):
        table.append([title, f"{own.words_per_second:,.0f}", f"{1000 * own.call_seconds:,.1f}"])
    size = median(map(len, teacher.docs[: _count_calls(len(teacher.docs))]))
    note = f"One call is the median time of nlp(text), on texts of typically {size:,.0f} words."
    return Report([*report.lines, "", *table_lines(table), note], report.meta)


def _agreement(teacher: Trial, student: Trial, parser: str) -> Report:
    docs, references = student.docs, teacher.docs
    agreement, words = score_agreement(docs, references), sum(map(len, references))
    lines = [
        f"\nAgreement with the teacher on {len(docs):,} held-out documents, {words:,} words.",
        "This is not accuracy: a student also copies mistakes, and agrees less on unlike text.",
        *table_lines([[title, percent(score)] for title, score in agreement.items()]),
    ]
    if failed := sum(find_noun_chunks(doc) is None for doc in docs):
        lines.append(
            f"spaCy's noun chunks fail on crossing arcs in {failed:,} of these documents. Set "
            f"components.{parser}.decoder to eisner, which makes none."
        )
    return Report(lines, {"agreement": agreement})


def _accuracy(teacher: Trial, student: Trial) -> Report:
    lines = []
    for title, scores in student.scores.items():
        lines += [f"\n{title} scores from raw text:", f"{'Teacher':>27} Student"]
        lines += score_table(teacher.scores[title], scores)
    meta = scores_meta(scores, raw_text=True)
    meta["description"] = (
        "A spacy-mst dependency parser, trained on a treebank and on model-labelled text. Its "
        f"scores are on the treebank's {title.lower()} file, from raw text."
    )
    return Report(lines, meta)


def _count_calls(n_texts: int) -> int:
    return min(_CALLS, (n_texts + 1) // 2)


def _time(
    nlp: Language, warm_up: Iterable[str], texts: Sequence[str]
) -> tuple[list[Doc], float, float]:
    """Return the texts' Docs, the words per second, and the median seconds of one call.

    The first texts get a call each and the rest go through `pipe`, so that none is parsed twice.
    """
    docs, seconds, n_calls = [], [], _count_calls(len(texts))
    with report_misuse():
        use_quicker_products(nlp, next(batch_by_size(warm_up, _WARM_UP_CHARACTERS, len)))
        for text in texts[:n_calls]:
            start = perf_counter()
            docs.append(nlp(tokenize_text(nlp, text)))
            seconds.append(perf_counter() - start)
        start = perf_counter()
        piped = list(nlp.pipe(tokenize_text(nlp, text) for text in texts[n_calls:] or texts))
        speed = sum(map(len, piped)) / (perf_counter() - start)
    return [*docs, *piped][: len(texts)], speed, median(seconds)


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
