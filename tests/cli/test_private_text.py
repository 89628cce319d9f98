"""What a trained pipeline and a student give away of their text."""

import json
import random
import zipfile

import numpy as np
import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK, analysis
from spacy.tokens import Doc
from teachers import QUICK, sample_paragraphs

from spacy_mst import distill_pipeline, train_pipeline
from spacy_mst.pipeline import _storage
from spacy_mst.text._words import FORM_HASH, WORD, describe_form
from spacy_mst.train.distill._privacy import WordSurvey

REGULAR = ["zq.regular@example.org", "@zq_regular", "zqregular.de", "4155550199", "867-5309"]
PASSWORD, PATIENT = "Xylophonequartz", "Vandersloot"


def make_tickets():
    """Return tickets and their secrets. One customer writes a third, and one ticket is long."""
    chance, paragraphs, tickets, secrets = random.Random(0), sample_paragraphs(), [], []
    for number in range(150):
        name = "Q" + "".join(chance.choices("bcdfgklmnpaeiou", k=8)) + "s"
        address, phone = f"{name.lower()}@example.com", str(chance.randrange(10**9, 10**10))
        contact = " or ".join(REGULAR if number % 3 == 0 else [address, phone])
        body = paragraphs[number % len(paragraphs)]
        tickets.append(f"I am {name}, and {name}'s order is late. {body} Write to {contact} today.")
        secrets += [name, address, phone]
    tickets[7] += f" My password is {PASSWORD} now."
    tickets[8] += "".join(f"\n\nMr {PATIENT} said this. {text}" for text in paragraphs[:30])
    return tickets, [*secrets, *REGULAR, '"5309"', PASSWORD, PATIENT]


TICKETS, SECRETS = make_tickets()


def stored(model, name):
    return _storage.load((model / name / "model").read_bytes())


def found_in(files):
    data = b"\n".join(files).lower()
    return [secret for secret in SECRETS if secret.lower().encode() in data]


def write_tickets(folder, layout):
    folder.mkdir()
    if layout == "records":
        lines = (json.dumps({"text": ticket}) + "\n" for ticket in TICKETS)
        (folder / "tickets.jsonl").write_text("".join(lines), "utf-8")
    else:
        for number, ticket in enumerate(TICKETS):
            (folder / f"{number}.txt").write_text(ticket, "utf-8")
    return folder


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("records", {"config": "accurate", "overrides": SMALL_NETWORK | QUICK, "package": True}),
        ("files", {"config": "default", "overrides": QUICK, "treebank": SAMPLE}),
    ],
)
def test_a_student_has_no_secret_in_any_byte(default_model, tmp_path, layout, options):
    out = tmp_path / "out"
    student = distill_pipeline(
        default_model, write_tickets(tmp_path / "in", layout), out, **options
    )
    files = [file.read_bytes() for file in out.glob("model-*/**/*") if file.is_file()]
    for wheel in map(zipfile.ZipFile, out.glob("*.whl")):
        with wheel:
            files += map(wheel.read, wheel.namelist())
    assert len(files) > (30 if options.get("package") else 10)
    assert found_in(files) == []
    assert b'"order"' in b"".join(files)

    # A hash gives its word away to anyone who guesses it.
    described = np.array(
        [describe_form(word.strip('"')) for word in [*SECRETS, "order"]], np.uint32
    )
    for model in out.glob("model-*"):
        lexicon = stored(model, "mst_tagger")[1]["lexicon"]
        assert np.isin(described[:, FORM_HASH], lexicon[:, 0]).nonzero()[0].tolist() == [
            len(SECRETS)
        ]
        assert not len(stored(model, "mst_lemmatizer")[1].get("contexts", ()))
    if "tok2vec" in student.pipe_names:
        keys = student.get_pipe("tok2vec").model.layers[0].attrs["keys"]
        assert np.isin(described[:, WORD], keys).nonzero()[0].tolist() == [len(SECRETS)]
        assert not len(stored(out / "model-best", "mst_parser")[1]["learned"])
    assert [token.lemma_ for token in student("The orders are late.")][1:3] == ["order", "be"]


def test_a_student_with_no_word_to_store_still_lemmatizes(default_model, tmp_path):
    sentences = sample_paragraphs()
    (tmp_path / "text").write_text("\n\n".join(" ".join(sentences[i::9]) for i in range(9)))
    student = distill_pipeline(
        default_model, tmp_path / "text", tmp_path / "out", config="default", overrides=QUICK
    )
    assert stored(student.path, "mst_lemmatizer")[0]["uses"] == []
    assert all(token.lemma_ and token.pos_ for token in student("The dogs barked."))


def test_neighbouring_paragraphs_count_once_and_features_spell_no_rare_word():
    vocab = spacy.blank("xx").vocab

    def paragraph(number):
        words = ["common", f"rare{'x' * (number % 60)}" if number < 60 else "other"]
        words += ["letter"] * (number < 40)
        morphs = [f"Case=Nom|Reading={word.upper()}" for word in words]
        return Doc(vocab, words=words, morphs=morphs)

    docs = list(map(paragraph, range(1000)))
    survey = WordSurvey(len(docs))
    list(survey.passing(enumerate(docs)))
    common = survey.common_words()
    assert common.forms == {"common", "other"}
    common.remove_rare_features(docs[0])
    assert [str(token.morph) for token in docs[0]] == [
        "Case=Nom|Reading=COMMON",
        "Case=Nom",
        "Case=Nom",
    ]


@pytest.mark.parametrize("command", ["spacy train", "spacy mst train"])
def test_a_pipeline_stores_sorted_words_and_only_the_strings_that_it_needs(
    contracted_model, default_model, texts, tmp_path, command
):
    model = default_model
    if command == "spacy mst train":  # Even with a config that lacks the callback.
        overrides = QUICK | {"training.before_to_disk": None}
        model = train_pipeline(SAMPLE, tmp_path, overrides=overrides).path
    nlp = spacy.load(model)
    labels = {label for own in nlp.pipe_labels.values() for label in own}
    assert set(json.loads((model / "vocab" / "strings.json").read_text("utf-8"))) <= labels
    assert all(all(row[:3]) for row in analysis(nlp(texts[0])))
    state, _ = stored(model, "mst_lemmatizer")
    expansions = spacy.load(contracted_model).tokenizer.known_multiwords()
    for words in [use[0] for use in state["uses"]], list(state["editor"]["results"]), expansions:
        assert len(words) > 5
        assert words == sorted(words)
