import pytest
import spacy
from spacy.tokens import Doc, DocBin, Span

from spacy_mst._errors import InputError
from spacy_mst.formats import _docbin, _lines


def dump(docs):
    return DocBin(store_user_data=True, docs=docs).to_bytes()


def test_a_docbin_is_joined_and_read_as_spacy_does_it(tmp_path, monkeypatch):
    monkeypatch.setattr(_docbin, "_CHUNK_BYTES", 50)
    nlp = spacy.blank("en")
    docs = [nlp(f"Text {number} is {'long ' * number}") for number in range(40)] + [nlp("")]
    docs[3].cats, docs[4].user_data["id"] = {"a": 1.0}, "four"
    docs[5].spans["x"], docs[6].ents = [Span(docs[5], 0, 2, "S")], [Span(docs[6], 1, 2, "E")]
    docs.append(Doc(nlp.vocab, words=["No", "spaces"], lemmas=["no", "space"]))
    parts = map(dump, (docs[:10], [], docs[10:]))
    (tmp_path / "ours").write_bytes(b"".join(_docbin.join_docbins(parts, tmp_path)))
    DocBin(store_user_data=True, docs=docs).to_disk(tmp_path / "theirs")

    def content(docs):
        return [(doc.to_json(), doc.user_data, doc.has_unknown_spaces) for doc in docs]

    by_spacy = DocBin().from_disk(tmp_path / "ours").get_docs(spacy.blank("en").vocab)
    assert content(by_spacy) == content(docs)
    for name in "ours", "theirs":
        assert content(_docbin.read_docs(tmp_path / name, _lines.Meter())) == content(docs)
    monkeypatch.setattr(_docbin, "_MAX_BYTES", 1000)
    with pytest.raises(InputError, match=r"no \.spacy file of more than"):
        list(_docbin.join_docbins([dump(docs)], tmp_path))
