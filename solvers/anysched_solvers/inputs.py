"""What the routing and MIP problems share in reading what clients send."""

import gzip
import io
import zlib
from collections.abc import Collection, Mapping

from anysched.solver import InvalidInstance, decode_text

MEGABYTE = 1 << 20

_OTHER_ARCHIVES = {
    b"PK\x03\x04": "zip",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}


def read_text(data: bytes, max_bytes: int) -> str:
    """The text of a plain or gzipped file of at most `max_bytes` after decompression."""
    for mark, name in _OTHER_ARCHIVES.items():
        if data.startswith(mark):
            raise InvalidInstance(f"the file is compressed with {name}; send it plain or gzipped")
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, max_bytes)
    if len(data) > max_bytes:
        raise _too_large(max_bytes)
    text = decode_text(data)
    if not text or text.isspace():
        raise InvalidInstance("the file is empty")
    return text


def _gunzip(data: bytes, max_bytes: int) -> bytes:
    plain = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while chunk := file.read(MEGABYTE):
                if plain.tell() + len(chunk) > max_bytes:
                    raise _too_large(max_bytes)
                plain.write(chunk)
    except (OSError, EOFError, zlib.error) as error:
        raise InvalidInstance(f"the gzip file is damaged: {error}") from None
    return plain.getvalue()


def _too_large(max_bytes: int) -> InvalidInstance:
    return InvalidInstance(f"the file is over {max_bytes // MEGABYTE} MB when uncompressed")


def refuse_unknown(parameters: Mapping[str, str], known: Collection[str]) -> None:
    """A misspelt parameter must not pass for the default."""
    for name in parameters:
        if name not in known:
            raise InvalidInstance(
                f"unknown parameter {quoted(name)}; known are {', '.join(sorted(known))}"
            )


def quoted(text: str) -> str:
    """A client's text, short and printable enough for a one-line message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")
