"""One training file and one dev file from any treebank, and keeping their sentences apart."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from spacy_mst._errors import InputError
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._lines import format_suffix
from spacy_mst.formats._output import write_text
from spacy_mst.formats._sentence import FORM, Sentence
from spacy_mst.train.treebanks._download import UD_URL
from spacy_mst.train.treebanks._references import Omissions, Reading

_MAX_HELD_OUT = 1000
# Sentences are held out in runs, so that their boundaries are real ones.
_RUN = 10
# In UTF-8. Anything shorter, such as "Thank you", also occurs by chance.
_MIN_BYTES = 24
_NO_LETTERS = re.compile(r"[\W_]+")


def prepare_splits(
    train: Sequence[Path], dev: Sequence[Path], scratch: Path, reading: Reading
) -> tuple[Path, Path, list[str]]:
    """Return one training file, one dev file, and the lines of a report.

    Several files are joined, and a missing dev set is held out. New files go into `scratch`, in the
    encoding of the others.
    """
    if format_suffix(train[0]) == DOCBIN_SUFFIX:
        if (len(train), len(dev)) != (1, 1):
            cause = "a .spacy corpus must be one file, with one for --paths.dev"
            raise InputError.at(train[0], None, cause)
        return train[0], dev[0], []
    omissions, report = Omissions(), []

    def write(split: str, sentences: Iterable[Sentence]) -> Path:
        return write_treebank(scratch / f"{split}.conllu", sentences, reading.encoding)

    sentences = list(reading.sentences(train, omissions))
    check_trainable(train[0], sentences)
    if dev:
        train_file = train[0] if len(train) == 1 else write("train", sentences)
        dev_file = dev[0] if len(dev) == 1 else write("dev", reading.sentences(dev, omissions))
    else:
        held = _hold_out(train[0], sentences)
        kept = (sentence for index, sentence in enumerate(sentences) if index not in held)
        train_file = write("train", kept)
        dev_file = write("dev", (sentences[index] for index in sorted(held)))
        report.append(
            f"There is no dev file, so {len(held):,} of the {len(sentences):,} sentences are held "
            "out to choose the best model."
        )
    if omissions.broken_sentences and train_file not in train:  # Else the reader will say so.
        report.append(omissions.describe_sentences())
    return train_file, dev_file, report


def check_trainable(source: Path, sentences: list[Sentence]) -> None:
    """Raise an InputError unless the sentences have words and trees."""
    rows = [row for sentence in sentences for row in sentence.words]
    if not rows:
        raise InputError.at(source, 1, "there are no sentences")
    if 2 * sum(row[FORM] == "_" for row in rows) > len(rows):
        cause = (
            "the words are withheld (FORM is `_`), as a licence on the text may require. The "
            "README says how to restore them. Its scripts are not in our download, so clone the "
            f"treebank's repository from {UD_URL}, restore the words there, and name that folder"
        )
        raise InputError.at(source, None, cause)
    if not any(sentence.has_tree() for sentence in sentences):
        raise InputError.at(source, None, "no word has a HEAD, so there are no trees to learn")


def find_originals(sentences: Sequence[Sentence]) -> list[int]:
    """Return for each sentence the index of the one that stands for it and all of its copies.

    That is the first with a tree, or else the first. Copies may differ in case, spacing and marks.
    """
    texts = ("".join(row[FORM] for row in sentence.words) for sentence in sentences)
    keys = [letters_of(text) or text for text in texts]
    firsts: dict[object, int] = {}
    for index in sorted(range(len(keys)), key=lambda index: not sentences[index].has_tree()):
        firsts.setdefault(keys[index], index)
    return [firsts[key] for key in keys]


def _hold_out(source: Path, sentences: list[Sentence]) -> set[int]:
    """Return the indices of a tenth of the annotated sentences, spread over the file.

    Their copies go with them, or the dev set would score what training has seen.
    """
    originals = find_originals(sentences)
    annotated = [index for index in sorted(set(originals)) if sentences[index].has_tree()]
    if len(annotated) < 2:
        raise InputError.at(source, None, "one sentence is too few to train on and to hold out")
    wanted = min(max(len(annotated) // 10, 1), _MAX_HELD_OUT)
    size = min(wanted, _RUN)
    runs = wanted // size
    ends = (len(annotated) * (run + 1) // runs for run in range(runs))
    held = {index for end in ends for index in annotated[end - size : end]}
    return {index for index, original in enumerate(originals) if original in held}


def write_treebank(path: Path, sentences: Iterable[Sentence], encoding: str | None) -> Path:
    """Write sentences as CoNLL-U, and return the path."""
    write_text(path, map(format_sentence, sentences), encoding)
    return path


class HeldOutText:
    """The sentences that further text must not bring into training."""

    def __init__(self, sentences: Iterable[str]) -> None:
        keys = list(map(letters_of, sentences))
        self._sentences, self._joined = set(keys), b"".join(keys)
        self._by_start: defaultdict[bytes, list[bytes]] = defaultdict(list)
        for key in self._sentences:
            if len(key) >= _MIN_BYTES:
                self._by_start[key[:_MIN_BYTES]].append(key)

    def overlaps(self, paragraph: str) -> bool:
        """Return whether a paragraph is a sentence, or has a long one, or is a long part of one."""
        key = letters_of(paragraph)
        if key in self._sentences or (len(key) >= _MIN_BYTES and key in self._joined):
            return True
        return any(
            key.startswith(sentence, start)
            for start in range(len(key) - _MIN_BYTES + 1)
            for sentence in self._by_start.get(key[start : start + _MIN_BYTES], ())
        )


def letters_of(text: str) -> bytes:
    """Return a text's letters and digits, in one case."""
    return _NO_LETTERS.sub("", unicodedata.normalize("NFKC", text).casefold()).encode()
