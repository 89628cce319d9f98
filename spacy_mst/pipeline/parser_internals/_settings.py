"""The parser's settings, and which of them go together."""

from dataclasses import dataclass
from importlib.util import find_spec

from spacy_mst._settings import TAG_KINDS, check_names, check_number
from spacy_mst.decode._decoder import ARC_DECODERS, DECODERS, START_DECODERS, Decoder
from spacy_mst.parser._model_settings import PARTS, ParserModelSettings
from spacy_mst.parser._trainer import ARC_LEARNERS, LEARNERS
from spacy_mst.parser.learners._instance import UpdateSettings

# A longer sentence gets a projective tree where it would need the 1-endpoint-crossing chart.
MAX_CHART_WORDS = 100


@dataclass(frozen=True, kw_only=True)
class ParserSettings:
    """The settings of `mst_parser` outside its model. docs/settings.md describes each."""

    parts: list[str]
    tags: list[str]
    decoder: str
    start: str
    max_changes: int
    time_limit: float
    beam: int
    unique_labels: list[str]
    minimum_risk: bool
    learner: str
    loss_augmented: bool
    max_step: float
    k: int
    multiple_parents: bool
    confidence: bool
    ud_noun_chunks: bool

    def check(self, model_settings: ParserModelSettings) -> None:
        """Raise a ValueError for a value out of range, or for settings that conflict."""
        check_names("parts", self.parts, PARTS)
        check_names("tags", self.tags, TAG_KINDS)
        check_names("decoder", [self.decoder], DECODERS)
        check_names("start", [self.start], START_DECODERS)
        check_names("learner", [self.learner], LEARNERS)
        check_number("max_changes", self.max_changes, 0, 10**9)
        check_number("time_limit", self.time_limit, 0.0, 1e9)
        check_number("beam", self.beam, 1, 1000)
        check_number("max_step", self.max_step, 1e-9, 1e9)
        check_number("k", self.k, 1, 1000)
        higher = [part for part in self.parts if part != "arc"]
        conflicts = (
            ("arc" not in self.parts, 'Every tree needs arcs: add "arc" to parts.'),
            (
                higher and self.decoder in ARC_DECODERS,
                f'decoder = "{self.decoder}" sees only arcs, so it cannot use the parts {higher}. '
                'Use decoder = "hill_climb", or parts = ["arc"].',
            ),
            (
                higher and self.learner in ARC_LEARNERS,
                f'learner = "{self.learner}" needs arc-factored scores, so it cannot train '
                f'the parts {higher}. Use learner = "mira", or parts = ["arc"].',
            ),
            (
                any(part.startswith("grand") for part in higher) and not model_settings.max_heads,
                "Grandparent and grandsibling parts are too many without the pruner. "
                'Use model.max_heads = 8, or parts = ["arc", "sibling"].',
            ),
            (
                self.minimum_risk and self.learner != "crf",
                "minimum_risk needs scores that are log probabilities. "
                'Use it with learner = "crf" and parts = ["arc"].',
            ),
            (
                self.unique_labels and self.decoder != "ilp",
                'Only the ILP can obey unique_labels. Use it with decoder = "ilp".',
            ),
            (
                self.decoder == "ilp" and not find_spec("highspy"),
                "The ILP needs HiGHS: pip install 'spacy-mst[ilp]', or use decoder = \"dual\".",
            ),
        )
        for is_conflict, message in conflicts:
            if is_conflict:
                raise ValueError(message)

    def make_decoder(self) -> Decoder:
        return Decoder(
            self.decoder,
            self.start,
            self.max_changes,
            float(self.time_limit),
            beam=self.beam,
            max_words=MAX_CHART_WORDS,
        )

    def update_settings(self) -> UpdateSettings:
        return UpdateSettings(
            self.make_decoder(), self.loss_augmented, float(self.max_step), self.k
        )
