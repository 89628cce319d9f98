"""One fold: training on the other folds, and parsing and checking its own sentences."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from spacy.language import Language

from spacy_mst._atomic import scratch_beside, writing_folder
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.evaluate._predictions import predict
from spacy_mst.evaluate._suspicion import find_suspicions
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._output import write_text
from spacy_mst.formats._sentence import Sentence
from spacy_mst.parse._loading import load_pipeline
from spacy_mst.train._command import TrainingPlan
from spacy_mst.train.cross_validate._evidence import can_review, gather_evidence
from spacy_mst.train.cross_validate._suspects import Suspect
from spacy_mst.train.treebanks._splits import letters_of, write_for_reader

_PREDICTED, _SUSPECTS, _LOG = "predicted.conllu", "suspects.json", "training.log"


class FoldResult(NamedTuple):
    """A fold's sentences as predicted, and its suspects, by their place among those."""

    predicted: list[list[Sentence]]  # for each passage
    suspects: list[Suspect]
    n_unchecked: int  # sentences that could not be searched for suspects


def run_fold(
    plan: TrainingPlan,
    training: Sequence[Sentence],
    passages: Sequence[list[Sentence]],
    folder: Path,
    raw_text: bool,
) -> None:
    """Train without some passages, and save the results on them as a folder, whole or not.

    Suspects are always found on the gold words.
    """
    held_out = list(chain.from_iterable(passages))
    with report_write_errors(folder), scratch_beside(folder) as scratch:
        treebank = replace(
            plan.treebank,
            train=[write_for_reader(Path(scratch, "train.conllu"), training)],
            # As test data, these are kept out of any further treebank too.
            test=[write_for_reader(Path(scratch, "held_out.conllu"), held_out)],
        )
        with redirect_stdout(io.StringIO()) as log:
            model, *_ = replace(plan, treebank=treebank).run(Path(scratch), tests_on_text=False)
        nlp = load_pipeline(str(model), {})
        predicted = _predict(nlp, held_out, raw_text=False)
        checked = [n for n, sentence in enumerate(held_out) if can_review(nlp, sentence)]
        suspects = list(_find_suspects(nlp, checked, held_out, predicted, training))
        sizes = list(map(len, passages))
        if raw_text:
            from_text = [_predict(nlp, passage, raw_text=True) for passage in passages]
            predicted, sizes = list(chain.from_iterable(from_text)), list(map(len, from_text))
        found = {"suspects": suspects, "n_unchecked": len(held_out) - len(checked), "sizes": sizes}
        with writing_folder(folder) as new:
            write_text(new / _PREDICTED, map(format_sentence, predicted))
            write_text(new / _SUSPECTS, [json.dumps(found)])
            write_text(new / _LOG, [log.getvalue()])


def _predict(nlp: Language, gold: Sequence[Sentence], *, raw_text: bool) -> list[Sentence]:
    return [each for sentences, _ in predict(nlp, gold, raw_text=raw_text) for each in sentences]


def read_fold(folder: Path, passages: Sequence[list[Sentence]]) -> FoldResult:
    """Read what `run_fold` saved for these passages."""
    try:
        sentences = read_treebank(folder / _PREDICTED)
        found = json.loads((folder / _SUSPECTS).read_bytes())
        predicted = [list(islice(sentences, size)) for size in found["sizes"]]
        if list(map(_spell, predicted)) != list(map(_spell, passages)):
            raise ValueError("it has other sentences")
        suspects = [Suspect(*each) for each in found["suspects"]]
        return FoldResult(predicted, suspects, found["n_unchecked"])
    except (OSError, ValueError, TypeError, KeyError) as error:
        cause = f"the fold is damaged ({error}). Delete this folder, and run the command again"
        raise InputError.at(folder, None, cause) from None


def _spell(sentences: Sequence[Sentence]) -> bytes:
    return letters_of("".join(sentence.spelled_text() for sentence in sentences))


def _find_suspects(
    nlp: Language,
    checked: Sequence[int],
    sentences: Sequence[Sentence],
    predicted: Sequence[Sentence],
    training: Sequence[Sentence],
) -> Iterator[Suspect]:
    """Yield the suspects of the sentences with the `checked` numbers."""
    if not checked:
        return
    numbers = sorted(checked, key=lambda number: len(sentences[number]))
    places = [(number, word) for number in numbers for word in range(len(sentences[number]))]
    columns = gather_evidence(
        nlp, [sentences[n] for n in numbers], [predicted[n] for n in numbers], training
    )
    for suspicion in find_suspicions(columns, len(places)):
        number, word = places[suspicion.word]
        yield Suspect(number, word, *suspicion[1:])
