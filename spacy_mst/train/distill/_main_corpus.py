"""A student's treebank, which decides its tokens, tags, labels and scores."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst._progress import say
from spacy_mst.evaluate._command import read_gold
from spacy_mst.formats._docs import with_surface_text
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._lines import format_suffix
from spacy_mst.formats._sentence import Sentence
from spacy_mst.tagger._translation import MAX_FOREIGN_SHARE
from spacy_mst.train._credit import Credit
from spacy_mst.train.distill._crossing import CrossingCount
from spacy_mst.train.distill._labels import label_docs
from spacy_mst.train.treebanks._conventions import Conventions
from spacy_mst.train.treebanks._references import Reading, read_references
from spacy_mst.train.treebanks._splits import HeldOutText, prepare_splits
from spacy_mst.train.treebanks._treebank import Treebank

_SENTENCES_PER_DOC = 6
# A teacher's scheme is judged on so many words.
_PROBED_TOKENS = 500


@dataclass
class MainCorpus:
    """A treebank, read and checked."""

    name: str
    references: list[Doc]  # for training
    dev_file: Path
    encoding: str | None
    gold: dict[str, list[Sentence]]  # "Dev", and "Test" if it has one
    credit: Credit
    conventions: Conventions
    held_out: HeldOutText
    takes_teachers_tags: bool = True

    @classmethod
    def read(cls, treebank: Treebank, reading: Reading, scratch: Path) -> "MainCorpus":
        """Read a treebank. One with no dev file gets the same one as in `spacy mst train`."""
        name = str(treebank.train[0])
        if format_suffix(treebank.train[0]) == DOCBIN_SUFFIX:
            raise InputError.at(name, None, "the scores need a treebank, not a .spacy file")
        train, dev, report = prepare_splits(treebank.train, treebank.dev, scratch, reading)
        encoding, uses_deps = reading.encoding, reading.uses_deps
        say(f"Treebank: {', '.join(map(str, treebank.train))}", *report)
        splits = {"Dev": [dev], "Test": treebank.test}
        gold = {
            title: sentences
            for title, files in splits.items()
            if (
                sentences := read_gold(files, raw_text=True, encoding=encoding, uses_deps=uses_deps)
            )
        }
        if "Dev" not in gold:
            raise InputError.at(dev, 1, "there are no sentences")
        references = list(read_references(Vocab(), train, reading, _SENTENCES_PER_DOC))
        held_out = HeldOutText(each.spelled_text() for own in gold.values() for each in own)
        conventions = Conventions.of(references)
        credit = replace(treebank.credit, source={"name": Path(name).name} | treebank.credit.source)
        return cls(name, references, dev, encoding, gold, credit, conventions, held_out)

    @property
    def is_projective(self) -> bool:
        count = CrossingCount()
        for reference in self.references:
            count.add(reference)
        return count.is_projective

    def check_teacher(self, teacher: Language) -> None:
        """Refuse a teacher with other labels, and decide whether its tags are of use."""
        sample = next(batch_by_size(self.references, _PROBED_TOKENS, len))
        docs = label_docs(teacher, [with_surface_text(doc).text for doc in sample])
        is_foreign = np.concatenate(list(map(self.conventions.foreign_labels, docs)))
        if is_foreign.mean() > MAX_FOREIGN_SHARE:
            labels = np.array([token.dep_ for doc in docs for token in doc])[is_foreign]
            raise InputError.at(
                self.name,
                None,
                f"it lacks the teacher's labels {', '.join(sorted(set(labels)))}. Train a teacher "
                "on this treebank, or leave out --treebank",
            )
        is_foreign = np.concatenate(list(map(self.conventions.foreign_tags, docs)))
        self.takes_teachers_tags = is_foreign.mean() <= MAX_FOREIGN_SHARE

    def teach_tokenizer(self, student: Language, settings: dict[str, Any]) -> None:
        """Give the student the tokenizer that these settings name, trained on the treebank."""
        student.config["nlp"]["tokenizer"] = settings
        tokenizer = registry.resolve({"tokenizer": settings})["tokenizer"](student)
        if hasattr(tokenizer, "initialize"):
            examples = [Example(doc, doc) for doc in self.references]
            arguments = student.config.interpolate()["initialize"]["tokenizer"]
            tokenizer.initialize(lambda: examples, nlp=student, **arguments)
        student.tokenizer = tokenizer
