"""A trained pipeline's meta, its wheel, and the commands that put it to use."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from subprocess import PIPE, STDOUT
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import srsly
from spacy.cli.package import has_build, package
from spacy.language import Language

from spacy_mst._errors import InputError, report_write_errors
from spacy_mst._progress import say
from spacy_mst.doc_io._tokenizer_tags import has_language_tokenizer
from spacy_mst.formats._output import write_bytes, write_text
from spacy_mst.parse._loading import merging_components
from spacy_mst.train._credit import add_requirements

# A wheel imports this module, which imports the user's code unless their program has done so.
_IMPORTER_FILE, _CODE_FILE = "import_components.py", "components.py"
_IMPORTER = """\
try:
    from . import components
except ValueError as error:
    # spaCy refuses a second factory or extension of one name. The program's own then serve.
    if not str(error).startswith(("[E004]", "[E090]")):
        raise
"""


def scores_meta(scores: dict[str, Any], *, raw_text: bool) -> dict[str, Any]:
    """Return the entries of a pipeline's meta for its test scores."""
    given = "from raw text" if raw_text else "given the words and the sentences"
    return {
        "description": "A spacy-mst dependency parser. Its scores are on the treebank's test "
        f"file, {given}.",
        "performance": {name: score for name, score in scores.items() if score is not None},
    }


def write_meta(model: Path, changes: dict[str, Any], output: Path) -> None:
    write_text(output, [json.dumps(srsly.read_json(model / "meta.json") | changes, indent=2)])


def check_build_tool() -> None:
    if not has_build():
        raise InputError("--package needs the package `build`: pip install build")


def require_tokenizer(nlp: Language) -> None:
    """Add to a pipeline's requirements spaCy's extra for its tokenizer, if that has one."""
    extras = metadata.metadata("spacy").get_all("Provides-Extra", [])
    if has_language_tokenizer(nlp) and nlp.lang in extras:
        add_requirements(nlp, [f"spacy[{nlp.lang}]"])


def build_wheel(model: Path, folder: Path, code: Path | None) -> Path:
    """Package a pipeline and its code as `spacy package` does. Return the wheel's path."""
    with report_write_errors(f"the wheel of {model}"), TemporaryDirectory() as scratch:
        # spaCy would import the code again, and refuse its extensions. So it gets an empty file.
        empty = Path(scratch, _IMPORTER_FILE)
        empty.touch()
        package(model, Path(scratch), code_paths=[empty] if code else [], create_sdist=False)
        [source] = (file.parent for file in Path(scratch).glob("*/setup.py"))
        if code:
            [importer] = source.glob(f"*/{_IMPORTER_FILE}")
            importer.write_text(_IMPORTER, "utf-8")
            shutil.copyfile(code, importer.with_name(_CODE_FILE))
        command = [sys.executable, "-m", "build", "--wheel"]
        built = subprocess.run(command, cwd=source, stdout=PIPE, stderr=STDOUT, check=False)
        if built.returncode:
            log = built.stdout.decode(errors="replace")
            raise InputError.at(model, None, f"the pipeline is saved, but its wheel failed:\n{log}")
        [wheel] = source.glob("dist/*.whl")
        write_bytes(folder / wheel.name, [wheel.read_bytes()])
    return folder / wheel.name


def say_how_to_use(
    nlp: Language, model: Path, wheel: Path | None, example: str, code: Path | None
) -> None:
    """Print the commands that install a new pipeline and that parse a file with it."""
    if wheel:
        source = _own_source()
        say(
            "\nTo install it:",
            _command("pip", "install", source or "SPACY_MST", wheel),
            _command("spacy", "mst", "compile", wheel.name.partition("-")[0]),
        )
        if source is None:
            say("SPACY_MST is the path or git URL of spacy-mst. Do not let pip look for that name.")
        elif "file:" in source:
            say("On another machine, put the path of a copy of spacy-mst in place of this one.")
    options: list[str | Path] = ["--code", code] if code else []
    if merging := merging_components(nlp):
        options += ["--nlp.disabled", json.dumps([*nlp.disabled, *merging])]
    say("\nTo parse:", _command("spacy", "mst", "parse", model, example, *options))


def _own_source() -> str | None:
    """Return a requirement for spacy-mst from where it was installed, if that is known and there.

    pip records it as PEP 610 says. No index has the name, or it may have a stranger's package.
    """
    records = (own.read_text("direct_url.json") for own in metadata.distributions(name="spacy-mst"))
    origin = json.loads(next(filter(None, records), "{}"))
    url = urlsplit(address := origin.get("url", ""))
    if not address or (url.scheme == "file" and not Path(url2pathname(url.path)).exists()):
        return None
    if vcs := origin.get("vcs_info"):
        address = f"{vcs['vcs']}+{address}@{vcs['commit_id']}"
    if subdirectory := origin.get("subdirectory"):
        address += f"#subdirectory={subdirectory}"
    return f"spacy-mst @ {address}"


def _command(*arguments: str | Path) -> str:
    """Quote a command for the user's shell."""
    # A path must not be taken for an option.
    words = [
        os.path.join(".", own) if isinstance(own, Path) and str(own).startswith("-") else str(own)
        for own in arguments
    ]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
