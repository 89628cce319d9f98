"""Small pipelines with a network."""

import spacy
from thinc.api import Adam

OURS = {"@architectures": "spacy_mst.BiLSTM.v1", "width": 32, "depth": 1, "embed_width": 32}
STOCK = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    **{"width": 32, "depth": 2, "embed_size": 500, "window_size": 1, "maxout_pieces": 2},
    **{"subword_features": True, "pretrained_vectors": None},
}
LISTENER = {"@architectures": "spacy.Tok2VecListener.v1", "width": 32, "upstream": "*"}
NETWORK_ALONE = 1e4


def build(encoder, factory=None, weight=0.15, tagger=False, listener=LISTENER, **settings):
    """The encoder is in a component from `factory`, or else embedded."""
    nlp = spacy.blank("en")
    if factory:
        nlp.add_pipe(factory, config={"model": encoder})
    slot = {"tok2vec": listener if factory else encoder, "network_weight": weight, "bits": 15}
    if tagger:
        model = {"@architectures": "spacy_mst.TaggerModel.v2", **slot}
        nlp.add_pipe("mst_tagger", config={"model": model})
    model = {"@architectures": "spacy_mst.ParserModel.v2", **slot}
    nlp.add_pipe("mst_parser", config={"model": model, "tags": [], **settings})
    return nlp


def fit(nlp, examples, epochs):
    nlp.initialize(lambda: examples)
    optimizer = Adam(0.01, use_averages=False)
    for _ in range(epochs):
        for example in examples:
            nlp.update([example], sgd=optimizer)
    return nlp
