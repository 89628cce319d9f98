"""Tiny random Hugging Face models, for the tests that need the extra `transformers`."""

from importlib.util import find_spec

import pytest
from pipelines import SAMPLE
from spacy.util import fix_random_seed

from spacy_mst.network._bert import ROBERTA_TYPES

needs_extra = pytest.mark.skipif(
    not find_spec("spacy_transformers"), reason='needs pip install ".[transformers]"'
)
POSITIONS = 40
SIZES = {"hidden_size": 32, "num_attention_heads": 2}
SIZES |= {"intermediate_size": 32, "max_position_embeddings": POSITIONS}


def save_tiny(kind, folder, layers=1, **settings):
    """Save a random model, with pieces learned from the sample.

    `kind` is "cased" or "uncased" for BERT, or else Hugging Face's type of the model.
    """
    import tokenizers
    import transformers

    fix_random_seed(0)
    lines = (SAMPLE / "train.conllu").read_text(encoding="utf-8").splitlines()
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    folder.mkdir()
    if kind in ROBERTA_TYPES:
        learner, options = tokenizers.ByteLevelBPETokenizer(), {}
        special = ["<s>", "<pad>", "</s>", "<unk>", "<mask>"]
        learner.train_from_iterator(texts, 600, special_tokens=special)
        transformers.RobertaConfig().save_pretrained(folder)
    else:
        learner = tokenizers.BertWordPieceTokenizer(lowercase=kind != "cased")
        learner.train_from_iterator(texts, 600)
        options = {"do_lower_case": kind != "cased"}
        transformers.BertConfig().save_pretrained(folder)
    learner.save_model(str(folder))
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **options)
    sizes = {
        "electra": SIZES | {"embedding_size": 16},
        "distilbert": {"dim": 32, "n_heads": 2, "hidden_dim": 32},
        "xlnet": {"d_model": 32, "n_head": 2, "d_inner": 32},  # Its limit on positions is -1.
    }.get(kind, SIZES)
    model_type = "bert" if kind.endswith("cased") else kind
    config = transformers.AutoConfig.for_model(model_type, vocab_size=600, **sizes | settings)
    config.num_hidden_layers = layers
    model = transformers.AutoModel.from_config(config)
    (model.half() if kind == "electra" else model).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return str(folder)


def encoder(name, version=2, **settings):
    architecture = f"spacy_mst.Transformer.v{version}"
    return {"@architectures": architecture, "name": name, "width": 32, **settings}


def pretrained_of(nlp):
    return nlp.pipeline[0][1].model.layers[0].shims[0]
