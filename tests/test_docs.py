import re
import shutil

import pytest
from pipelines import ROOT, SAMPLE

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")])
PYTHON = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if PYTHON.search(text_of(p))], ids=lambda p: p.name
)
def test_the_examples_run(page, full_model, tmp_path, monkeypatch):
    shutil.copytree(full_model, tmp_path / "out" / "model-best")
    for split in "train", "test":
        shutil.copy(SAMPLE / f"{split}.conllu", tmp_path)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in PYTHON.findall(text_of(page)):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("factory", ["mst_parser", "mst_tagger", "mst_lemmatizer", "mst_encoder"])
def test_the_reference_has_every_setting(factory):
    import spacy

    nlp = spacy.blank("en")
    nlp.add_pipe(factory)
    config = nlp.get_pipe_config(factory)
    names = {*config, *config["model"]} - {"factory", "model", "@architectures"}
    reference = text_of(ROOT / "docs" / "settings.md")
    assert {name for name in names if f"| `{name}` |" not in reference} == set()
