"""How a student compares with its teacher: on text that it has not trained on, and in speed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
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
from spacy_mst.parse._loading import OWN_FACTORIES, merging_components, parser_name
from spacy_mst.parse._passages import tokenize_text
from spacy_mst.train._packaging import scores_meta
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.treebanks._references import read_docbin

# Enough to time a student, and under a minute for a transformer.
_TIMED_CHARACTERS, _WARM_UP_CHARACTERS = 50_000, 2_000
_SENTENCES_PER_TEXT, _CALLS = 6, 25


@dataclass(frozen=True)
class Report:
    lines: list[str]
    meta: dict[str, Any]  # for the student


def report_agreement(
    teacher: Language, student: Language, dev: Path, texts: Sequence[str]
) -> Report:
    """Run both pipelines whole on held-out documents. Score their agreement, and time them."""
    warm_up = (doc.text for file in list_files(dev) for doc in read_docbin(Vocab(), file))
    references, docs, speeds = _race(teacher, student, warm_up, texts)
    agreement, words = score_agreement(docs, references), sum(map(len, references))
    lines = [
        f"\nAgreement with the teacher on {len(texts):,} held-out documents, {words:,} words.",
        "This is not accuracy: a student also copies mistakes, and agrees less on unlike text.",
        *table_lines([[title, percent(score)] for title, score in agreement.items()]),
    ]
    if failed := sum(find_noun_chunks(doc) is None for doc in docs):
        lines.append(
            f"spaCy's noun chunks fail on crossing arcs in {failed:,} of these documents. Set "
            f"components.{parser_name(student)}.decoder to eisner, which makes none."
        )
    return Report(lines + speeds, {"agreement": agreement})


def report_accuracy(teacher: Language, student: Language, main: MainCorpus) -> Report:
    """Score both on the treebank's dev and test files, from raw text, and time them."""
    texts = list(map(paragraph_text, minibatch(main.gold["Dev"], _SENTENCES_PER_TEXT)))
    timed = next(batch_by_size(texts, _TIMED_CHARACTERS, len))
    *_, speeds = _race(teacher, student, reversed(texts), timed)
    lines = []
    for title, gold in main.gold.items():
        scores = []
        for nlp in teacher, student:
            with nlp.select_pipes(disable=merging_components(nlp)):
                scores.append(evaluate_sentences(nlp, gold, raw_text=True))
        lines += [f"\n{title} scores from raw text:", f"{'Teacher':>27} Student"]
        lines += score_table(*scores)
    meta = scores_meta(scores[-1], raw_text=True)
    meta["description"] = (
        "A spacy-mst dependency parser, trained on a treebank and on model-labelled text. Its "
        f"scores are on the treebank's {title.lower()} file, from raw text."
    )
    return Report(lines + speeds, meta)


def _race(
    teacher: Language, student: Language, warm_up: Iterable[str], texts: Sequence[str]
) -> tuple[list[Doc], list[Doc], list[str]]:
    """Return each pipeline's Docs of the texts, and a table of their speeds.

    The first texts get a call each and the rest go through `pipe`, so that all are new to it.
    """
    warm_up = next(batch_by_size(warm_up, _WARM_UP_CHARACTERS, len))
    n_calls = min(_CALLS, (len(texts) + 1) // 2)
    table, parsed = [["", "Words per second", "One call, ms"]], []
    for title, nlp in ("Teacher", teacher), ("Student", student):
        docs, seconds = [], []
        with report_misuse():
            use_quicker_products(nlp, warm_up)
            for text in texts[:n_calls]:
                start = perf_counter()
                docs.append(nlp(tokenize_text(nlp, text)))
                seconds.append(perf_counter() - start)
            start = perf_counter()
            piped = list(nlp.pipe(tokenize_text(nlp, text) for text in texts[n_calls:] or texts))
            speed = sum(map(len, piped)) / (perf_counter() - start)
        table.append([title, f"{speed:,.0f}", f"{1000 * median(seconds):,.1f}"])
        parsed.append([*docs, *piped][: len(texts)])
    size = median(map(len, parsed[0][:n_calls]))
    note = f"One call is the median time of nlp(text), on texts of typically {size:,.0f} words."
    return parsed[0], parsed[1], ["", *table_lines(table), note]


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
