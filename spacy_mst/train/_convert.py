"""`spacy mst convert`: a treebank to a `.spacy` file."""

from pathlib import Path

from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_mst._errors import InputError
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._output import write_bytes
from spacy_mst.train.treebanks._references import Omissions, Reading, read_references


def convert_treebank(
    input: Path,
    output: Path,
    *,
    sentences_per_doc: int | None = 10,
    encoding: str | None = None,
    skip_broken: bool = False,
) -> list[str]:
    """Write the file, and return a report of what is in it and what was left out."""
    if output.suffix != DOCBIN_SUFFIX:
        raise InputError.at(output, None, f"the output's name must end in {DOCBIN_SUFFIX}")
    omissions = Omissions()
    reading = Reading(encoding, skip_broken)
    docs = read_references(Vocab(), input, reading, sentences_per_doc, omissions)
    # The extra parents and the multiword tokens are in the user data.
    docbin = DocBin(store_user_data=True, docs=docs)
    write_bytes(output, [docbin.to_bytes()])
    report = [f"Wrote {sum(map(len, docbin.tokens))} words in {len(docbin)} Docs to {output}."]
    if omissions.broken_sentences:
        report.append(omissions.describe_sentences())
    if omissions.arcs:
        report.append(omissions.describe_arcs())
    return report
