"""Numbers as people type them on a field sheet: `12,5`, `>2000`, `850 W/m²`."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from e2848nb.ingest.tables.numbers import parse_number

_DIGITS = r"[+−–-]?[.,]?\d(?:[\d.,'’ \xa0]*\d)?\.?(?:[eE][+-]?\d+)?"
_TYPED = re.compile(rf"'?([<>≥≤]=?)?\s*({_DIGITS})\s*(\D.*)?")


class Typed(NamedTuple):
    bound: str  # ">", "<" or nothing
    value: float
    suffix: str


def parse(cell: str, mark: str) -> Typed | None:
    if (value := parse_number(cell, mark)) is not None:
        return Typed("", value, "")
    match = _TYPED.fullmatch(cell)
    if not match or (value := parse_number(match[2], mark)) is None:
        return None
    bound = {"≥": ">", "≤": "<"}.get(sign := (match[1] or "")[:1], sign)
    return Typed(bound, value, match[3] or "")


def digits(cells: list[str]) -> pa.ChunkedArray:
    """The cells without bounds and units, for settling their decimal mark."""
    text = pa.chunked_array([cells], pa.string())
    return pc.replace_substring_regex(text, r"^['<>≥≤= ]+| *[^-+−\d.,'’ \xa0eE].*$", "")
