"""The learned tokenizer, as spaCy sees it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from spacy.attrs import IDX, IS_SPACE, LENGTH, NORM, ORTH, intify_attr
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example, validate_get_examples
from spacy.util import logger, registry

from spacy_mst._atomic import open_atomic
from spacy_mst.doc_io._batch import Batch
from spacy_mst.doc_io._corpora import Corpora
from spacy_mst.doc_io._doc_maker import BatchMaker, doc_of_batch
from spacy_mst.doc_io._gold_text import gold_text
from spacy_mst.doc_io._special_cases import (
    SpecialCase,
    SpecialCases,
    apply_special_cases,
    listed_abbreviations,
)
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.base._component import new_random
from spacy_mst.pipeline.base._migrate import migrate_tokenizer
from spacy_mst.text._addresses import CharSpan
from spacy_mst.text._spelling import STANDARD_SPELLING, Plain, Spelling
from spacy_mst.tokenizer._amendments import Amendments, learn_amendments
from spacy_mst.tokenizer._gold import GoldText
from spacy_mst.tokenizer._model import GROUPS, TokenizerModel
from spacy_mst.tokenizer._patterns import LONG_RUN
from spacy_mst.tokenizer._places import Spans
from spacy_mst.tokenizer._texts import Texts
from spacy_mst.tokenizer._tokenizer import Segmentation, Tokenizer
from spacy_mst.tokenizer._trainer import count_errors, train_tokenizer

# The words of the Doc that spaCy initializes with where it has no corpus, as in `spacy assemble`.
_PLACEHOLDER = ["x", "y", "z"]
# One Doc in so many decides between an earlier tokenizer and a new one.
_HELD_OUT_STEP = 5
# What users assign to customize spaCy's tokenizer.
_RULE_ATTRIBUTES = {
    "token_match", "url_match", "prefix_search", "suffix_search", "infix_finditer", "rules",
    "faster_heuristics",
}  # fmt: skip


class MSTTokenizer:
    """Finds words as a treebank has them. Until it is trained, it uses spaCy's rules."""

    def __init__(self, nlp: Language) -> None:
        self.vocab, self._defaults = nlp.vocab, nlp.Defaults
        self._tokenizer: Tokenizer | None = None
        self._rules: Any = None
        self._amendments: Amendments | None = None  # to the rules
        self._make_batch = BatchMaker(self.vocab)
        self._special_cases = SpecialCases({})
        # Changes whenever the same text may get other tokens, for corpora that keep their Docs.
        self.revision = 0
        # Set once it has an earlier pipeline's weights, which may not suit the next treebank.
        self._is_from_earlier = False

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _RULE_ATTRIBUTES:
            warnings.warn(
                f"The learned tokenizer does not use {name}. Call nlp.tokenizer.add_special_case "
                "for a string that it must keep or cut, or merge tokens with doc.retokenize. For "
                "spaCy's tokenizer and its rules, train with --nlp.tokenizer.learned false.",
                stacklevel=2,
            )
        super().__setattr__(name, value)

    @property
    def _is_trained(self) -> bool:
        return bool(self._tokenizer and self._tokenizer.tables)

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        pkuseg_model: str | None = None,
        pkuseg_user_dict: str | None = None,
    ) -> None:
        """Learn from the examples' references, unless already trained.

        spaCy's defaults for Chinese pass the last two arguments to any tokenizer. They are unused.
        """
        validate_get_examples(get_examples, "MSTTokenizer.initialize")
        is_from_earlier, self._is_from_earlier = self._is_from_earlier, False
        if self._is_trained and not is_from_earlier:
            return
        references = Corpora.of(list(get_examples())).bounded_sample()
        if len(references) == 1 and [token.text for token in references[0]] == _PLACEHOLDER:
            self._copy_from_source(nlp)
            return
        spelling = Corpora(references).spelling
        gold = [gold_text(doc, spelling) for doc in references if spelling(doc.text).strip()]
        has_glued = any((text.tokens.starts[1:] == text.tokens.ends[:-1]).any() for text in gold)
        listed, random = listed_abbreviations(self._defaults), new_random()

        def train(texts: Sequence[GoldText]) -> Tokenizer:
            return train_tokenizer(texts, spelling, listed, has_glued, random)

        if self._is_trained and not (has_glued and self._loses_to(train, gold)):
            return
        if not has_glued:
            logger.warning(
                "The training data has a space after every token (no SpaceAfter=No), so it cannot "
                "teach where tokens end. The tokenizer falls back to spaCy's rules for that, but "
                "keeps whole what the treebank does."
            )
        self._tokenizer = train(gold)
        self._amendments = None if has_glued else self._amend_rules(gold, spelling)
        self.revision += 1

    def _amend_rules(self, gold: Sequence[GoldText], spelling: Spelling) -> Amendments:
        """Find where spaCy's rules contradict a treebank's tokens."""
        tokens = [
            spelling(text.text[start:end])
            for text in gold
            for start, end in zip(*text.tokens, strict=True)
        ]
        pieces = {token: self._cut_by_rules(token) for token in sorted(set(tokens))}
        return learn_amendments(tokens, pieces)

    def _loses_to(self, train: Callable[[list[GoldText]], Tokenizer], gold: list[GoldText]) -> bool:
        """Return whether a tokenizer trained on most of a treebank errs less on the rest of it."""
        held_out = gold[::_HELD_OUT_STEP]
        rest = [text for number, text in enumerate(gold) if number % _HELD_OUT_STEP]
        if not rest:
            return False
        errors = []
        for tokenizer in cast(Tokenizer, self._tokenizer), train(rest):
            found = (self._segment_with(tokenizer, [text.text])[1] for text in held_out)
            errors.append(sum(map(count_errors, found, held_out)))
        return errors[1] < errors[0]

    def _copy_from_source(self, nlp: Language | None) -> None:
        """Become the tokenizer of the pipeline that the last sourced component comes from."""
        for _, component in reversed(nlp.components if nlp else []):
            source = getattr(component, "_home_tokenizer", None)
            if isinstance(source, MSTTokenizer) and source._is_trained:
                own_cases = self._special_cases.cases
                self.from_bytes(source.to_bytes())
                self._special_cases = SpecialCases(self._special_cases.cases | own_cases)
                return
        logger.warning(
            "The tokenizer has no corpus to learn from, so it uses spaCy's rules. To give it "
            "another pipeline's, add the block [initialize.before_init] with @callbacks = "
            '"spacy.copy_from_base_model.v1" and tokenizer = "THAT/PIPELINE".'
        )

    def add_special_case(self, string: str, substrings: Iterable[Mapping[Any, str]]) -> None:
        """Always cut `string` into these tokens, each a dict with ORTH and perhaps NORM.

        Several tokens with a NORM among them are a multiword token, and the norms are its words.
        """
        tokens = [{intify_attr(key): value for key, value in each.items()} for each in substrings]
        if not all(token.keys() <= {ORTH, NORM} for token in tokens):
            raise ValueError(f"The special case {string!r} may set only ORTH and NORM.")
        case = [(token.get(ORTH, ""), token.get(NORM, "")) for token in tokens]
        self._special_cases.add(string, case)
        self.revision += 1

    def __call__(self, text: str) -> Doc:
        """Return a Doc with a token for each word of the text."""
        return _to_doc(*self._lay_out(*self._segment([text])))

    def tokenize(self, texts: Sequence[str]) -> Batch:
        """Return the batch that reading these texts' Docs would give, but make no Doc."""
        batch, _ = self._lay_out(*self._segment(texts))
        batch.respell()
        return batch

    def split_multiwords(self, tokens: Iterable[str]) -> Doc:
        """Return a Doc of these tokens, each followed by a space, with multiword tokens split."""
        texts = [] if isinstance(tokens, str) else list(tokens)
        if isinstance(tokens, str) or not all(each and each == each.strip() for each in texts):
            raise ValueError("Give a list of tokens, none empty or with whitespace at an end.")
        text = "".join(f"{each} " for each in texts)
        edges = accumulate((len(each) + 1 for each in texts), initial=0)
        ends = {start: after - 1 for start, after in pairwise(edges)}
        # Of all that the tokenizer finds, only the multiword tokens that are given tokens count.
        joined, found, cases = self._segment([text])
        splits = [s for s in found.multiwords if s.edges[-1] >= ends.get(s.edges[0], np.inf)]
        whole_cases = {}
        for (start, case), own in zip(cases.items(), _case_edges(cases), strict=True):
            if ends.get(start) == own[-1] and any(norm for _, norm in case):
                whole_cases[start] = case
                ends.update(pairwise(own))
        spans = Spans(*np.array(sorted(ends.items()), np.int64).reshape(-1, 2).T.copy())
        return _to_doc(*self._lay_out(joined, Segmentation(spans, splits), whole_cases))

    def known_multiwords(self) -> list[str]:
        """Return the tokens that the treebank splits into several words."""
        return list(self._tokenizer.model.expansions) if self._tokenizer else []

    def _segment(self, texts: Sequence[str]) -> tuple[Texts, Segmentation, dict[int, SpecialCase]]:
        """Join the texts, and find their tokens and words and the special cases among those."""
        if self._tokenizer is None:
            self._tokenizer = train_tokenizer(
                [], STANDARD_SPELLING, [], False, np.random.default_rng(0)
            )
        return self._segment_with(self._tokenizer, texts)

    def _segment_with(
        self, tokenizer: Tokenizer, originals: Sequence[str]
    ) -> tuple[Texts, Segmentation, dict[int, SpecialCase]]:
        spelling = tokenizer.model.spelling
        texts, starts = Texts.of(originals, spelling), None
        cases = self._special_cases.find(texts, spelling)
        if "token" not in tokenizer.tables:
            starts = np.array(texts.gather(self._starts_by_rules), np.int64)
        return texts, tokenizer(texts, _case_edges(cases), starts), cases

    def _lay_out(
        self, texts: Texts, found: Segmentation, cases: dict[int, SpecialCase]
    ) -> tuple[Batch, dict[int, str]]:
        """Return the tokens as they are written, and the norms that special cases give some."""
        if self._make_batch.vocab is not self.vocab:
            self._make_batch = BatchMaker(self.vocab)
        batch, offsets = self._make_batch(texts, found)
        if not cases:
            return batch, {}
        firsts = offsets.searchsorted(list(cases)).tolist()
        return batch, apply_special_cases(batch, dict(zip(firsts, cases.values(), strict=True)))

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        """Yield a Doc for each text. spaCy passes `batch_size`, which changes nothing here."""
        return map(self, texts)

    def _rule_tokenizer(self) -> Any:
        """Return spaCy's rule-based tokenizer for the language, made on first use."""
        if self._rules is None:
            language = SimpleNamespace(vocab=self.vocab, Defaults=self._defaults)
            self._rules = registry.tokenizers.get("spacy.Tokenizer.v1")()(language)
        return self._rules

    def _starts_by_rules(self, text: str, plain: Plain) -> list[int]:
        """Return the offsets at which spaCy's rules start a token, as the treebank amends them."""
        pieces = self._cut_by_rules(plain.text)
        if self._amendments:
            return plain.listed_in_original(self._amendments.apply(plain.text, pieces))
        return plain.listed_in_original([start for start, _ in pieces])

    def _cut_by_rules(self, text: str) -> list[CharSpan]:
        """Return the spans of the words that spaCy's rules find.

        A very long run is replaced by one letter and spaces first, so that it stays one token.
        """
        hidden = LONG_RUN.sub(lambda run: "x".ljust(len(run[0])), text)
        tokens = self._rule_tokenizer()(hidden).to_array([IDX, LENGTH, IS_SPACE]).tolist()
        return [(start, start + length) for start, length, is_space in tokens if not is_space]

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        tables = self._tokenizer.tables if self._tokenizer else {}
        state = {
            "model": self._tokenizer and self._tokenizer.model.to_json(),
            "special_cases": self._special_cases.cases,
            "amendments": self._amendments and self._amendments.to_json(),
        }
        arrays = {}
        if "token" not in tables:  # Another version of spaCy may have other rules.
            rules = self._rule_tokenizer().to_bytes(exclude=["vocab"])
            arrays["rules"] = np.frombuffer(rules, np.uint8)
        return _storage.dump_with_tables(state, arrays, tables)

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "MSTTokenizer":
        return self._load(bytes_data, "The tokenizer's data")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        with open_atomic(Path(path)) as file:
            file.write(self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "MSTTokenizer":
        return self._load(Path(path).read_bytes(), str(path))

    def _load(self, data: bytes, source: str) -> "MSTTokenizer":
        """Check a saved tokenizer, and only then adopt it. Errors name `source`."""
        with _storage.naming_faults(source):
            state, arrays = migrate_tokenizer(*_storage.load(data))
            cases = SpecialCases(state["special_cases"])
            amendments = state["amendments"] and Amendments.from_json(state["amendments"])
            tokenizer, tables = None, {}
            if state["model"]:
                model = TokenizerModel.from_json(state["model"])
                bits = {group: model.bits for group in GROUPS if group in state["scales"]}
                tables = _storage.checked_tables(bits, state["scales"], arrays)
                tokenizer = Tokenizer(model, tables)
            if "token" not in tables:
                rules = arrays["rules"].tobytes()
                self._rule_tokenizer().from_bytes(rules, exclude=["vocab"])
        self._tokenizer, self._special_cases, self._amendments = tokenizer, cases, amendments
        self.revision += 1
        return self


def _to_doc(batch: Batch, norms: Mapping[int, str]) -> Doc:
    doc = doc_of_batch(batch)
    for token, norm in norms.items():
        doc[token].norm_ = norm
    return doc


def _case_edges(cases: Mapping[int, SpecialCase]) -> list[list[int]]:
    """Return for each special case the offsets of its tokens, and then its end."""
    return [list(accumulate((len(t) for t, _ in case), initial=at)) for at, case in cases.items()]
