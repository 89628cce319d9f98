"""A stand-in for a transformer, which needs no torch."""

import numpy as np
from thinc.api import Model

from spacy_mst.network._transformer import Pieces, build_transformer_layers, initialize_layers

BEFORE, AFTER, N_IDS = 1, 2, 50


def toy_transformer(width, context=0.5):
    """Return an encoder's layers. A piece's state is its input and some of its sequence's mean."""

    def forward(layer, padded, is_train):
        layer.attrs["seen"].append(padded)
        table, mask = layer.get_param("table"), padded.mask[..., None]
        share = np.float32(context) / mask.sum(axis=1, keepdims=True, dtype=np.float32)

        def backprop(d_states):
            d_table = np.zeros_like(table)
            np.add.at(d_table, padded.ids, d_states + d_states.sum(1, keepdims=True) * share * mask)
            layer.inc_grad("table", d_table)

        inputs = table[padded.ids]
        return inputs + (inputs * mask).sum(axis=1, keepdims=True) * share, backprop

    params = {"table": np.random.normal(size=(N_IDS, width)).astype(np.float32)}
    toy = Model("toy", forward, dims={"nO": width}, params=params, attrs={"seen": []})
    layers = build_transformer_layers(toy, width)
    initialize_layers(layers)
    return layers


def some_pieces(sizes):
    ids, shapes = np.random.randint(3, N_IDS, sum(sizes)), np.random.randint(1, 4, len(sizes))
    return Pieces(ids, np.cumsum([0, *sizes]), shapes.astype(np.uint32), [BEFORE], [AFTER])
