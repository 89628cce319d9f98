"""One fold: training on the other folds, and parsing and checking its own sentences."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, cast

from spacy.language import Language

from spacy_mst._atomic import scratch_beside
from spacy_mst._errors import InputError, report_misuse, report_write_errors
from spacy_mst.evaluate._predictions import predict
from spacy_mst.evaluate._suspicion import find_suspicions
from spacy_mst.formats._conllu import Reader, format_sentence
from spacy_mst.formats._input import split_blocks
from spacy_mst.formats._output import write_text
from spacy_mst.formats._sentence import Sentence
from spacy_mst.parse._loading import find_mst_parser, load_pipeline
from spacy_mst.pipeline._parser import MSTParser
from spacy_mst.pipeline.parser_internals._trained import TrainedParser
from spacy_mst.runner._runner import Task, pack_result, unpack_result
from spacy_mst.train._command import TrainingPlan
from spacy_mst.train.cross_validate._evidence import can_review, gather_evidence
from spacy_mst.train.cross_validate._suspects import Suspect
from spacy_mst.train.treebanks._splits import write_treebank


class FoldResult(NamedTuple):
    """A fold's sentences as predicted, and its suspects, by their place among those."""

    predicted: list[list[Sentence]]  # for each passage
    suspects: list[Suspect]
    n_unchecked: int  # sentences that could not be searched for suspects


def run_fold(
    plan: TrainingPlan,
    training: Sequence[Sentence],
    passages: Sequence[list[Sentence]],
    file: Path,
    raw_text: bool,
) -> bytes:
    """Train without some passages, and return the results on them, which are to be kept in `file`.

    The log goes beside that. Suspects are always found on the gold words.
    """
    held_out, encoding = list(chain.from_iterable(passages)), plan.reading.encoding
    with report_write_errors(file.parent):
        file.parent.mkdir(parents=True, exist_ok=True)
        temporary = scratch_beside(file)
    with temporary as scratch:
        treebank = replace(
            plan.data.main,
            train=[write_treebank(Path(scratch, "train.conllu"), training, encoding)],
            # As test data, these are kept out of any further treebank too.
            test=[write_treebank(Path(scratch, "held_out.conllu"), held_out, encoding)],
        )
        own_plan = replace(plan, data=replace(plan.data, main=treebank))
        with redirect_stdout(io.StringIO()) as log:
            model, *_ = own_plan.run(Path(scratch), tests_on_text=False)
        write_text(file.with_suffix(".log"), [log.getvalue()])
        nlp = load_pipeline(str(model), {})
    predicted = _predict(nlp, held_out, raw_text=False)
    with report_misuse():
        parser = cast(MSTParser, find_mst_parser(nlp)).trained()
    checked = [n for n, sentence in enumerate(held_out) if can_review(parser, sentence)]
    suspects = list(_find_suspects(nlp, parser, checked, held_out, predicted, training))
    remaining = iter(predicted)
    by_passage = (
        _predict(nlp, passage, raw_text=True) if raw_text else islice(remaining, len(passage))
        for passage in passages
    )
    texts = ["".join(map(format_sentence, sentences)) for sentences in by_passage]
    return pack_result([texts, json.dumps(suspects), len(held_out) - len(checked)])


def read_fold(task: Task) -> FoldResult:
    """Read the kept result of `run_fold`."""
    if (result := task.kept_result()) is None:
        raise InputError.at(str(task.file), None, "it is gone or damaged. Run the command again")
    texts, suspects, n_unchecked = unpack_result(result)
    blocks = (split_blocks(text.split("\n")) for text in texts)
    predicted = [[Reader()(task.name, *block) for block in own] for own in blocks]
    return FoldResult(predicted, [Suspect(*each) for each in json.loads(suspects)], n_unchecked)


def _predict(nlp: Language, gold: Sequence[Sentence], *, raw_text: bool) -> list[Sentence]:
    return [each for sentences, _ in predict(nlp, gold, raw_text=raw_text) for each in sentences]


def _find_suspects(
    nlp: Language,
    parser: TrainedParser,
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
        nlp, parser, [sentences[n] for n in numbers], [predicted[n] for n in numbers], training
    )
    for suspicion in find_suspicions(columns, len(places)):
        number, word = places[suspicion.word]
        yield Suspect(number, word, *suspicion[1:])
