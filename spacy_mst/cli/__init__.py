"""The `spacy mst` commands. Every spaCy command imports this, so it must stay light."""

import typer
from spacy.cli import app as spacy_app

from spacy_mst.cli._evaluate import evaluate
from spacy_mst.cli._parse import compile_kernels, parse
from spacy_mst.cli._train import convert, cross_validate, distill, init_config, train

_WITH_OVERRIDES = {"allow_extra_args": True, "ignore_unknown_options": True}

_app = typer.Typer(name="mst", help="Graph-based dependency parsing.", no_args_is_help=True)
_app.command("train", context_settings=_WITH_OVERRIDES)(train)
_app.command("distill", context_settings=_WITH_OVERRIDES)(distill)
_app.command("parse", context_settings=_WITH_OVERRIDES)(parse)
_app.command("evaluate", context_settings=_WITH_OVERRIDES)(evaluate)
_app.command("cross-validate", context_settings=_WITH_OVERRIDES)(cross_validate)
_app.command("compile", context_settings=_WITH_OVERRIDES)(compile_kernels)
_app.command("convert")(convert)
_app.command("init-config")(init_config)
spacy_app.add_typer(_app)
