"""The factories. Every `spacy.blank` and `spacy.load` imports this, so it imports little."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry
from thinc.api import Model


@Language.factory(
    "mst_parser",
    assigns=["token.dep", "token.head", "token.is_sent_start", "doc.sents"],
    default_config={
        "model": {"@architectures": "spacy_mst.ParserModel.v1"},
        "parts": ["arc", "sibling"],
        "tags": ["upos", "xpos", "feats"],
        "decoder": "hill_climb",
        "start": "eisner",
        "max_changes": 1000,
        "time_limit": 10.0,
        "beam": 8,
        "unique_labels": [],
        "minimum_risk": False,
        "learner": "mira",
        "loss_augmented": True,
        "max_step": 1.0,
        "k": 5,
        "multiple_parents": False,
        "confidence": False,
        "ud_noun_chunks": True,
        "threads": 1,
        "scorer": {"@scorers": "spacy_mst.parser_scorer.v1"},
    },
    default_score_weights={
        "dep_uas": 0.5,
        "dep_las": 0.5,
        "dep_complete": 0.0,
        "dep_las_per_type": None,
        "words_f": None,
        "sents_p": None,
        "sents_r": None,
        "sents_f": 0.0,
        **{f"{arcs}_{part}": None for arcs in ("arc", "extra_arc") for part in "prf"},
    },
)
def make_parser(
    nlp: Language,
    name: str,
    model: Model,
    parts: list[str],
    tags: list[str],
    decoder: str,
    start: str,
    max_changes: int,
    time_limit: float,
    beam: int,
    unique_labels: list[str],
    minimum_risk: bool,
    learner: str,
    loss_augmented: bool,
    max_step: float,
    k: int,
    multiple_parents: bool,
    confidence: bool,
    threads: int,
    scorer: Callable | None,
    ud_noun_chunks: bool,
) -> Any:
    from spacy_mst.pipeline._parser import MSTParser
    from spacy_mst.pipeline.parser_internals._settings import ParserSettings

    settings = ParserSettings(
        parts=parts,
        tags=tags,
        decoder=decoder,
        start=start,
        max_changes=max_changes,
        time_limit=time_limit,
        beam=beam,
        unique_labels=unique_labels,
        minimum_risk=minimum_risk,
        learner=learner,
        loss_augmented=loss_augmented,
        max_step=max_step,
        k=k,
        multiple_parents=multiple_parents,
        confidence=confidence,
        ud_noun_chunks=ud_noun_chunks,
    )
    parser = MSTParser(nlp.vocab, model, name, settings=settings, threads=threads, scorer=scorer)
    return _at_home_in(nlp, parser)


@Language.factory(
    "mst_tagger",
    assigns=["token.pos", "token.tag", "token.morph"],
    default_config={
        "model": {"@architectures": "spacy_mst.TaggerModel.v1"},
        "overwrite": False,
        "threads": 1,
        "scorer": {"@scorers": "spacy_mst.tagger_scorer.v1"},
    },
    default_score_weights={"pos_acc": 0.2, "tag_acc": 0.0, "morph_acc": 0.0},
)
def make_tagger(
    nlp: Language, name: str, model: Model, overwrite: bool, threads: int, scorer: Callable | None
) -> Any:
    from spacy_mst.pipeline._tagger import MSTTagger

    tagger = MSTTagger(nlp.vocab, model, name, overwrite=overwrite, threads=threads, scorer=scorer)
    return _at_home_in(nlp, tagger)


@Language.factory(
    "mst_lemmatizer",
    assigns=["token.lemma"],
    default_config={
        "model": {"@architectures": "spacy_mst.LemmatizerModel.v1"},
        "overwrite": False,
        "scorer": {"@scorers": "spacy_mst.lemmatizer_scorer.v1"},
    },
    default_score_weights={"lemma_acc": 0.0},
)
def make_lemmatizer(
    nlp: Language, name: str, model: Model, overwrite: bool, scorer: Callable | None
) -> Any:
    from spacy_mst.pipeline._lemmatizer import MSTLemmatizer

    lemmatizer = MSTLemmatizer(nlp.vocab, model, name, overwrite=overwrite, scorer=scorer)
    return _at_home_in(nlp, lemmatizer)


@Language.factory(
    "mst_encoder",
    assigns=["doc.tensor"],
    default_config={"model": {"@architectures": "spacy_mst.BiLSTM.v1"}, "threads": 1},
)
def make_encoder(nlp: Language, name: str, model: Model, threads: int) -> Any:
    from spacy_mst.pipeline._encoder import MSTEncoder

    return _at_home_in(nlp, MSTEncoder(nlp.vocab, model, name, threads=threads))


@Language.factory(
    "mst_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={
        "model": {
            "@architectures": "spacy.TransitionBasedParser.v2",
            "state_type": "ner",
            "extra_state_tokens": False,
            "hidden_width": 64,
            "maxout_pieces": 2,
            "use_upper": True,
            "tok2vec": {"@architectures": "spacy.Tok2VecListener.v1", "width": 256},
        },
        "scorer": {"@scorers": "spacy.ner_scorer.v1"},
    },
    default_score_weights={"ents_f": 1.0, "ents_p": 0.0, "ents_r": 0.0, "ents_per_type": None},
)
def make_ner(nlp: Language, name: str, model: Model, scorer: Callable | None) -> Any:
    from spacy_mst.pipeline._ner import MSTEntityRecognizer

    return _at_home_in(nlp, MSTEntityRecognizer(nlp.vocab, model, name, scorer=scorer))


@Language.factory("mst_stand_in")
def make_stand_in(nlp: Language, name: str) -> Any:
    from spacy_mst.pipeline._stand_in import StandIn

    return _at_home_in(nlp, StandIn(nlp.vocab))


def _at_home_in(nlp: Language, component: Any) -> Any:
    """Let a component remember the parts of its pipeline that spaCy does not source with it.

    Those are the learned tokenizer, and the components that it may need.
    """
    component.needs.candidates = {
        name: earlier for name, earlier in nlp.components if hasattr(earlier, "has_annotated")
    }
    if type(nlp.tokenizer).__module__.startswith("spacy_mst."):
        component._home_tokenizer = nlp.tokenizer
    return component


@registry.tokenizers("spacy_mst.Tokenizer.v1")
def make_tokenizer(learned: bool = True) -> Callable[[Language], Any]:
    """Return a maker of the learned tokenizer or, with `learned` off, of the language's own."""

    def create(nlp: Language) -> Any:
        if not learned:
            own = {"tokenizer": nlp.default_config["nlp"]["tokenizer"]}
            return registry.resolve(own)["tokenizer"](nlp)
        from spacy_mst.pipeline._tokenizer import MSTTokenizer

        return MSTTokenizer(nlp)

    return create
