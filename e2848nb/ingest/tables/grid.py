"""Cells in rows and columns, before anything is known of what they mean."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Protocol, TypeVar

import pyarrow as pa

T = TypeVar("T")
R = TypeVar("R")
Rows = list[list[str]]


@dataclass(frozen=True)
class Body:
    """The rows below the header, one for each line. An empty cell is null."""

    columns: list[pa.ChunkedArray]
    overlong: list[int] = field(default_factory=list)  # rows whose values may have slipped
    short: dict[int, int] = field(default_factory=dict)  # row: how many cells it has
    unterminated: bool = False  # the file ends without a line end


class Grid(Protocol):
    name: str
    separator: str  # empty unless the file is delimited text

    def rows(self, most: int | None = None) -> Rows:
        """Trimmed cells. Empty rows stay, so that a row's place is its line."""

    def body(self, first_row: int, width: int, named: int) -> Body:
        """`width` columns, of which the first `named` reach to the header's last name."""


def as_columns(rows: Rows, width: int) -> list[pa.Array]:
    columns = list(zip_longest(*(row[:width] for row in rows)))
    filled = [pa.array([cell or None for cell in column], pa.string()) for column in columns]
    return filled + [pa.nulls(len(rows), pa.string())] * (width - len(filled))


def cell_at(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def filled_width(row: Sequence[str]) -> int:
    return next((place + 1 for place in reversed(range(len(row))) if row[place]), 0)


def map_on_cores(work: Callable[[T], R], items: Iterable[T], large: bool) -> list[R]:
    """Arrow releases the interpreter's lock, so threads pay on a large table."""
    if not large:
        return list(map(work, items))
    with ThreadPoolExecutor(min(pa.cpu_count(), 8)) as pool:
        return list(pool.map(work, items))
