"""Reading and writing a `.spacy` file of any size in bounded memory.

A DocBin is one compressed MessagePack map, which spaCy holds whole. Each of its values has a piece
for each Doc, so here the values wait apart in temporary files.
"""

import pickle
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import srsly
from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab
from srsly.msgpack import Packer, Unpacker, UnpackException

from spacy_mst._errors import InputError
from spacy_mst.formats._lines import Meter, read_chunks, source_name
from spacy_mst.formats._records import TEXT_FIELD, Record, Records, with_own_fields

_ARRAYS = "tokens", "spaces", "lengths"
_LISTS = "strings", "cats", "flags", "span_groups", "user_data"
# MessagePack's marks for bytes, with the format of the length that follows.
_BYTES_HEADERS = {0xC4: ">B", 0xC5: ">H", 0xC6: ">I"}
_LONG_BYTES = 0xC6
# spaCy reads no longer value.
_MAX_BYTES = 2**31 - 1
_CHUNK_BYTES = 1 << 18


def read_doc_records(path: Path, meter: Meter) -> Records:
    """Yield a record for each Doc. Its fields are the entries of `user_data` that have names."""
    for number, doc in enumerate(read_docs(path, meter), 1):
        named = {key: value for key, value in doc.user_data.items() if isinstance(key, str)}
        content = doc.to_dict()  # type: ignore[attr-defined]
        content["strings"].sort()  # So that a rerun, which compares bytes, knows the Doc again.
        fields = {TEXT_FIELD: doc.text, **with_own_fields(named, [TEXT_FIELD])}
        # `Doc.to_bytes` would search all installed packages for plugins, for each Doc.
        yield Record(number, fields, pickle.dumps(content))


def record_doc(vocab: Vocab, content: bytes) -> Doc:
    """Return the Doc of a record that `read_doc_records` has made."""
    return Doc(vocab).from_dict(pickle.loads(content))  # type: ignore[attr-defined]


def read_docs(path: Path, meter: Meter) -> Iterator[Doc]:
    """Yield the Docs of a DocBin. Memory follows its distinct words, and not its Docs."""
    own_meter, source = Meter(), source_name(path)
    try:
        with ExitStack() as files:
            values = _unpack(read_chunks(path, own_meter), files)
            count = values["lengths"].seek(0, 2) // 4
            for doc in _make_docs(values, count):
                meter.counted += own_meter.bytes_read / count
                yield doc
    except InputError:
        raise
    except OSError as error:
        raise InputError.at(source, None, f"cannot unpack it: {error.strerror}") from None
    except (zlib.error, struct.error, UnpackException, ValueError, LookupError, TypeError):
        raise InputError.at(source, None, "this is not a DocBin, or it is damaged") from None


def _unpack(chunks: Iterable[bytes], files: ExitStack) -> dict[str, IO[bytes]]:
    """Put each value of a DocBin into a file of its own: an array bare, and any other packed."""
    values: dict[str, IO[bytes]] = {}
    inflater = zlib.decompressobj()
    with TemporaryFile() as whole:
        for chunk in chunks:
            while chunk and not inflater.eof:
                whole.write(inflater.decompress(chunk, _CHUNK_BYTES))
                chunk = inflater.unconsumed_tail
        whole.write(inflater.flush())
        if not inflater.eof:
            raise ValueError("it ends early")
        whole.seek(0)
        for _ in range(_advance(whole, Unpacker.read_map_header)):
            name = _advance(whole, Unpacker.unpack)
            if name in _ARRAYS:
                length = _BYTES_HEADERS[whole.read(1)[0]]
                (size,) = struct.unpack(length, whole.read(struct.calcsize(length)))
            else:
                start = whole.tell()
                _advance(whole, _skip_items if name in _LISTS else Unpacker.skip)
                size = whole.tell() - whole.seek(start)
            values[name] = files.enter_context(TemporaryFile())  # noqa: SIM115 (`files` closes it)
            for done in range(0, size, _CHUNK_BYTES):
                values[name].write(whole.read(min(size - done, _CHUNK_BYTES)))
    return values


def _unpacker(file: IO[bytes]) -> Any:
    return Unpacker(file, raw=False, read_size=_CHUNK_BYTES, max_buffer_size=_MAX_BYTES)


def _advance(file: IO[bytes], read: Any) -> Any:
    """Read something with an Unpacker, which reads ahead, and leave the file just after it."""
    start, unpacker = file.tell(), _unpacker(file)
    found = read(unpacker)
    file.seek(start + unpacker.tell())
    return found


def _skip_items(unpacker: Any) -> None:
    for _ in range(unpacker.read_array_header()):
        unpacker.skip()


def _items(file: IO[bytes]) -> Iterator[Any]:
    unpacker = _unpacker(file)
    return (unpacker.unpack() for _ in range(unpacker.read_array_header()))


def _make_docs(values: dict[str, IO[bytes]], count: int) -> Iterator[Doc]:
    for file in values.values():
        file.seek(0)
    vocab = Vocab()
    for string in _items(values["strings"]):
        vocab.strings.add(string)
    docbin = DocBin()
    docbin.attrs = list(_items(values["attrs"]))
    width = len(docbin.attrs)
    # Older files lack some of the lists.
    defaults: dict[str, Any] = {"cats": {}, "flags": {}, "span_groups": b"", "user_data": None}
    lists = {
        name: chain(_items(values[name]) if name in values else (), repeat(default))
        for name, default in defaults.items()
    }
    for _ in range(count):
        (length,) = np.frombuffer(values["lengths"].read(4), np.int32).tolist()
        tokens = np.frombuffer(values["tokens"].read(8 * width * length), np.uint64)
        docbin.tokens = [tokens.reshape(length, width)]
        docbin.spaces = [np.frombuffer(values["spaces"].read(length), bool).reshape(length, 1)]
        for name, items in lists.items():
            setattr(docbin, name, [next(items)])
        yield from docbin.get_docs(vocab)


def join_docbins(parts: Iterable[bytes], output: Path) -> Iterator[bytes]:
    """Yield the bytes of one DocBin with all the Docs of the parts."""
    deflater, packer = zlib.compressobj(), Packer(use_bin_type=True)
    with ExitStack() as stack:
        files = {name: stack.enter_context(TemporaryFile()) for name in (*_ARRAYS, *_LISTS)}
        counts, strings = dict.fromkeys(_LISTS, 0), set[str]()
        for part in parts:
            values = srsly.msgpack_loads(zlib.decompress(part))
            values["strings"] = [each for each in values["strings"] if each not in strings]
            strings.update(values["strings"])
            for name in _ARRAYS:
                files[name].write(values[name])
            for name in _LISTS:
                files[name].writelines(map(packer.pack, values[name]))
                counts[name] += len(values[name])
            if files["tokens"].tell() > _MAX_BYTES:
                tokens = _MAX_BYTES // (8 * len(values["attrs"]))
                cause = f"spaCy reads no .spacy file of more than {tokens:,} tokens"
                raise InputError.at(output, None, f"{cause}. Divide the input, or write Parquet")
        empty = DocBin()
        start = [packer.pack(each) for each in ("version", empty.version, "attrs", empty.attrs)]
        yield deflater.compress(b"".join([packer.pack_map_header(len(files) + 2), *start]))
        for name, file in files.items():
            if name in _ARRAYS:
                header = struct.pack(">BI", _LONG_BYTES, file.tell())
            else:
                header = packer.pack_array_header(counts[name])
            file.seek(0)
            chunks = iter(partial(file.read, _CHUNK_BYTES), b"")
            yield from map(deflater.compress, chain([packer.pack(name), header], chunks))
        yield deflater.flush()
