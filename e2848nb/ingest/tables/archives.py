"""A file's bytes, unpacked if it is a gzip or zip archive."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from e2848nb.errors import InputError
from e2848nb.ingest.files import is_data_file
from e2848nb.ingest.tables import limits
from e2848nb.ingest.tables.file_bytes import FileBytes, unreadable

_GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BLOCK = 1 << 24
_READ_AT_ONCE = 1 << 21  # bytes; a larger file stays on the disk
_HIGHEST_RATIO = 1032  # of deflate
# zipfile raises RuntimeError for a password and NotImplementedError for an unknown compression.
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)


def contents(path: Path) -> Iterator[tuple[str, bytes | FileBytes]]:
    """The name and bytes of the file, or of each data file in it. Nothing is written to disk."""
    try:
        limits.check_bytes(size := path.stat().st_size, path.name)
        if size > _READ_AT_ONCE and not (large := FileBytes(path, size))[:4].startswith(
            (_GZIP, ZIP)
        ):
            yield path.name, large
            return
        raw = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        if raw.startswith(_GZIP):
            raw = _gunzip(raw, path.name)
        if raw.startswith(ZIP):
            yield from _members(raw, path.name)
        else:
            yield path.name, raw
    except _DAMAGE as error:
        raise InputError(
            f"{path.name}: cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
        ) from None


def _gunzip(raw: bytes, origin: str) -> bytes:
    # The size in a gzip trailer wraps at 4 GB, so what may be too large is counted first.
    if len(raw) * _HIGHEST_RATIO > limits.MAX_BYTES:
        with gzip.open(io.BytesIO(raw)) as stream:
            while stream.read(_BLOCK):
                limits.check_bytes(stream.tell(), origin, "unpacks to")
    return gzip.decompress(raw)


def _members(raw: bytes, origin: str) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        entries = archive.infolist()
        if len(entries) > limits.MAX_MEMBERS:
            raise InputError(
                f"{origin}: holds over the limit of {limits.MAX_MEMBERS:,} files. Pack fewer."
            )
        limits.check_bytes(sum(entry.file_size for entry in entries), origin, "unpacks to")
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield origin, raw
            return
        names = sorted(name for name in archive.namelist() if is_data_file(PurePosixPath(name)))
        if not names:
            raise InputError(f"{origin}: holds no CSV, text, Excel or Parquet file.")
        for name in names:
            with archive.open(name) as stream:
                member = stream.read(archive.getinfo(name).file_size)
            if name.lower().endswith((".zip", ".gz")):
                raise InputError(f"{origin}: holds another archive, {name}. Unpack the outer one.")
            yield f"{origin}/{name}", member
