"""All that `train` learns from, with its credit: treebanks, an earlier pipeline and a lexicon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc, DocBin, Span
from spacy.vocab import Vocab
from thinc.api import Config

from spacy_mst._errors import InputError
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._lines import format_suffix
from spacy_mst.formats._output import write_bytes
from spacy_mst.formats._sentence import FORM
from spacy_mst.formats._word_list import read_word_list
from spacy_mst.train._configs import name_components, path_for_config
from spacy_mst.train._credit import Credit, add_credit, add_requirements
from spacy_mst.train._earlier import EarlierPipeline
from spacy_mst.train.treebanks._references import Omissions, Reading, read_docbin, read_references
from spacy_mst.train.treebanks._splits import HeldOutText, write_treebank
from spacy_mst.train.treebanks._treebank import ANY_LANGUAGE, Treebank

_LEXICON_USERS = "mst_tagger", "mst_lemmatizer"


@dataclass(frozen=True)
class TrainingData:
    """The main treebank, and what `--also`, `--from` and `--lexicon` add to it."""

    main: Treebank
    further: Sequence[Treebank] = ()
    earlier: EarlierPipeline | None = None
    lexicon: Path | None = None

    @property
    def credits(self) -> list[Credit]:
        """The credit of each source, the main one's first."""
        credits = [treebank.credit for treebank in (self.main, *self.further)]
        credits += self.earlier.credits if self.earlier else []
        return [*credits, Credit({"name": self.lexicon.name})] if self.lexicon else credits

    def describe(self, lang: str) -> Iterator[str]:
        """Yield the report's lines on the main treebank's files, language and licence."""
        splits = {"Training": self.main.train, "Dev": self.main.dev, "Test": self.main.test}
        for title, files in splits.items():
            if files:
                yield f"{title}: {', '.join(map(str, files))}"
        hint = ", which suits any. --nlp.lang sets another." if lang == ANY_LANGUAGE else ""
        yield f"Language: {lang}{hint}"
        unknown = "not found. Before you share the pipeline, add it to its meta.json."
        yield f"Licence: {self.main.credit.source.get('license', unknown)}"

    def add_to(self, config: Config, scratch: Path) -> list[str]:
        """Check all but the main treebank, and name it in a config. Return a report's lines."""
        # Only the main treebank teaches graphs.
        reading = replace(Reading.of_config(config.interpolate(), "train"), uses_deps=False)
        report = list(self._add_treebanks(config, reading, scratch)) if self.further else []
        if self.earlier:
            report += self.earlier.add_to(config, scratch)
        if self.lexicon:
            report.append(_add_lexicon(config, self.lexicon, reading.encoding, scratch))
        return report

    def prepare(self, nlp: Language) -> dict[str, str]:
        """Finish an initialized pipeline, and credit all sources. Return the licence files."""
        if self.earlier:
            self.earlier.detach_listeners(nlp)
            add_requirements(nlp, self.earlier.meta.get("requirements", []))
        return add_credit(self.credits, nlp)

    def _add_treebanks(self, config: Config, reading: Reading, scratch: Path) -> Iterator[str]:
        """Give the reader one file for each further treebank, without the main one's sentences."""
        own_text = HeldOutText(
            _spell(sentence)
            for file in (*self.main.train, *self.main.dev, *self.main.test)
            for doc in read_references(Vocab(), file, replace(reading, skip_broken=True), 50)
            for sentence in _sentences_of(doc)
        )
        paths = []
        for number, treebank in enumerate(self.further):
            first = treebank.train[0]
            yield f"Also: {', '.join(map(str, treebank.train))}"
            yield f"  Licence: {treebank.credit.source.get('license', 'not found')}"
            # The reader's warnings name the file and its folder.
            folder = scratch / f"also_{number}" / first.resolve().parent.name
            folder.mkdir(parents=True)
            stem, omissions = first.name.split(".")[0], Omissions()
            if format_suffix(first) == DOCBIN_SUFFIX:
                paths.append(folder / f"{stem}{DOCBIN_SUFFIX}")
                is_new = _copy_new_docs(treebank.train, own_text, paths[-1])
            else:
                paths.append(folder / f"{stem}.conllu")
                is_new = _copy_new_sentences(
                    treebank.train, own_text, paths[-1], reading, omissions
                )
            if not is_new:
                raise InputError.at(first, 1, "there are no sentences")
            if not any(is_new):
                raise InputError.at(first, None, "all of its sentences are in the main treebank")
            if omissions.broken_sentences:
                yield f"  {omissions.describe_sentences()}"
            if not all(is_new):
                yield f"  Sentences left out as the main treebank's: {is_new.count(False):,}"
        spares = (scratch / f"plain_also_{number}" for number in range(len(paths)))
        given = config.interpolate()["corpora"]["train"].get("also") or []
        given = [given] if isinstance(given, str) else given
        config["corpora"]["train"]["also"] = [*given, *map(path_for_config, paths, spares)]


def _copy_new_sentences(
    files: Sequence[Path],
    own_text: HeldOutText,
    output: Path,
    reading: Reading,
    omissions: Omissions,
) -> list[bool]:
    """Write the sentences that the main treebank lacks. Return for each whether it is one."""
    sentences = list(reading.sentences(files, omissions))
    is_new = [not own_text.overlaps("".join(row[FORM] for row in s.words)) for s in sentences]
    write_treebank(output, compress(sentences, is_new), reading.encoding)
    return is_new


def _copy_new_docs(files: Sequence[Path], own_text: HeldOutText, output: Path) -> list[bool]:
    """Do as `_copy_new_sentences` for `.spacy` files. A Doc is cut where it loses a sentence."""
    docbin, is_new = DocBin(store_user_data=True), []
    for doc in filter(len, chain.from_iterable(read_docbin(Vocab(), file) for file in files)):
        sentences = _sentences_of(doc)
        own = [not own_text.overlaps(_spell(sentence)) for sentence in sentences]
        for new in [doc] if all(own) else (each.as_doc() for each in compress(sentences, own)):
            docbin.add(new)
        is_new += own
    write_bytes(output, [docbin.to_bytes()])
    return is_new


def _sentences_of(doc: Doc) -> list[Span]:
    return list(doc.sents) if doc.has_annotation("SENT_START") else [doc[:]]


def _spell(sentence: Span) -> str:
    return "".join(token.text for token in sentence)


def _add_lexicon(config: Config, lexicon: Path, encoding: str | None, scratch: Path) -> str:
    """Give a lexicon to a config's tagger and lemmatizer, and return a line of the report."""
    if not (names := name_components(config, *_LEXICON_USERS)):
        raise InputError("--lexicon is for a config with mst_tagger or mst_lemmatizer.")
    size = sum(1 for _ in read_word_list(lexicon, encoding))
    path = path_for_config(lexicon, scratch / "plain_lexicon")
    reader = {"@readers": "spacy_mst.Lexicon.v1", "path": path, "encoding": encoding}
    arguments = config.setdefault("initialize", {}).setdefault("components", {})
    for name in names:
        arguments.setdefault(name, {})["lexicon"] = dict(reader)
    return f"Lexicon: {lexicon}, {size:,} entries. The pipeline holds them, so mind their licence."
