"""The other systems in the speed benchmark, and the plot that compares them."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path

import plotting
from ufal import udpipe

# ufal/udpipe, doc/manual_model_ud-2.5.t2t: English-EWT 2.5 from raw text, fully trained.
UDPIPE_PUBLISHED_LAS = 0.770
GIVEN_TAGS = "given_tags.cfg, from tagged Docs"
# Hiding our entry points is the same to spaCy as not having us installed.
BLANK = """
import sys, catalogue
found = catalogue.Registry._get_entry_points
if sys.argv[1] == "without":
    ours = lambda point: point.value.startswith("spacy_mst")
    catalogue.Registry._get_entry_points = lambda self: [p for p in found(self) if not ours(p)]
import spacy
assert spacy.blank("en").has_factory("mst_parser") == (sys.argv[1] == "with")
"""


def udpipe_runner(train: Path, texts: list[str], scratch: Path) -> Callable[[], object]:
    """Train UDPipe's default architecture briefly, which is enough to measure its speed."""
    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(train.read_text(encoding="utf-8"))

    def sentences():
        while reader.nextSentence(sentence := udpipe.Sentence()):
            yield sentence

    data, error = udpipe.Sentences(), udpipe.ProcessingError()
    for sentence in islice(sentences(), 0, None, 12):
        data.append(sentence)
    options = "epochs=3", "iterations=2;use_lemma=0;provide_lemma=0", "iterations=1"
    trained = udpipe.Trainer.train("morphodita_parsito", data, udpipe.Sentences(), *options, error)
    if error.occurred():
        raise SystemExit(error.message)
    (scratch / "udpipe").write_bytes(trained)
    model, text = udpipe.Model.load(str(scratch / "udpipe")), "\n\n".join(texts)
    default = udpipe.Pipeline.DEFAULT
    return lambda: udpipe.Pipeline(model, "tokenize", default, default, "conllu").process(text)


def plot(speeds: dict[str, float], las: dict[str, float], path: Path) -> None:
    points = {name: (speeds[name], 100 * score) for name, score in las.items()}
    if "UDPipe 1" in speeds:
        points["UDPipe 1 (published LAS, UD 2.5)"] = speeds["UDPipe 1"], 100 * UDPIPE_PUBLISHED_LAS
    plotting.plot(points, "Speed on one thread, times spaCy's", path, hollow=[GIVEN_TAGS])
