"""Tiny random Hugging Face models, for the tests that need the extra `transformers`."""

from importlib.util import find_spec

import pytest
from pipelines import SAMPLE
from spacy.util import fix_random_seed

needs_extra = pytest.mark.skipif(
    not find_spec("spacy_transformers"), reason='needs pip install ".[transformers]"'
)
POSITIONS = 40
SIZES = {"hidden_size": 32, "num_attention_heads": 2}
SIZES |= {"intermediate_size": 32, "max_position_embeddings": POSITIONS}


def save_tiny(kind, folder, layers=1):
    """Save a random model, with pieces learned from the sample."""
    import tokenizers
    import transformers

    fix_random_seed(0)
    lines = (SAMPLE / "train.conllu").read_text(encoding="utf-8").splitlines()
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    folder.mkdir()
    if kind == "roberta":
        learner = tokenizers.ByteLevelBPETokenizer()
        special = ["<s>", "<pad>", "</s>", "<unk>", "<mask>"]
        learner.train_from_iterator(texts, 600, special_tokens=special)
        config = transformers.RobertaConfig(vocab_size=600, **SIZES)
    else:
        learner = tokenizers.BertWordPieceTokenizer(lowercase=kind != "cased")
        learner.train_from_iterator(texts, 600)
        config = transformers.BertConfig(vocab_size=600, **SIZES)
        if kind == "electra":
            config = transformers.ElectraConfig(vocab_size=600, embedding_size=16, **SIZES)
    config.num_hidden_layers = layers
    learner.save_model(str(folder))
    config.save_pretrained(folder)
    options = {} if kind == "roberta" else {"do_lower_case": kind != "cased"}
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **options)
    if kind == "xlnet":  # Its limit on positions is -1.
        config = transformers.XLNetConfig(
            vocab_size=600, d_model=32, n_layer=layers, n_head=2, d_inner=32
        )
    model = transformers.AutoModel.from_config(config)
    (model.half() if kind == "electra" else model).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return str(folder)
