"""Bytes to text, in whatever encoding a logger or a spreadsheet saved them."""

import codecs

from e2848nb.settings.code_page import code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOSTLY_ZERO, _HARDLY_ZERO = 0.6, 0.1


def narrowed(raw: bytes) -> bytes:
    """With one byte for each ASCII character, and no byte-order mark."""
    wide = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    even, odd = raw[0:2000:2], raw[1:2000:2]
    if not wide and _high_bytes(odd, even):
        wide = "utf-16-le"
    elif not wide and _high_bytes(even, odd):
        wide = "utf-16-be"
    return (raw.decode(wide, "replace").encode() if wide else raw).removeprefix(codecs.BOM_UTF8)


def _high_bytes(these: bytes, others: bytes) -> bool:
    """In UTF-16 of Latin text, most high bytes are zero and hardly any low ones."""
    return these.count(0) > _MOSTLY_ZERO * len(these) and others.count(0) < _HARDLY_ZERO * len(
        these
    )


def decode(raw: bytes, stated: str | None = None) -> str:
    """UTF-8 if it is that. A code page affects only names: digits are the same in all."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(stated or code_page(raw), "replace")
