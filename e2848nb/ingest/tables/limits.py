"""The largest inputs that are read. Each is checked before the memory is spent."""

from e2848nb.errors import InputError

MAX_BYTES = 1_000_000_000  # of a file, and of what an archive or workbook unpacks to
MAX_MEMBERS = 10_000
MAX_COLUMNS = 10_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_LINE_BYTES = 2_000_000
MAX_HEADER_ROWS = 1000
MAX_SPAN_YEARS = 30


def check_bytes(size: int, origin: str, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{origin}: {verb} over the limit of {MAX_BYTES / 1e9:g} GB a file. Split it by date "
            "and list the parts, or export fewer columns."
        )


def check_shape(rows: int, columns: int, origin: str, most_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{origin}: {columns:,} columns, past the limit of {MAX_COLUMNS:,}. Export only the "
            "columns that the test needs."
        )
    if rows * columns > most_cells:
        raise InputError(
            f"{origin}: {rows:,} rows of {columns:,} columns, past the limit of {most_cells:,} "
            "cells. Delete stray cells far from the table, or split the file by date."
        )
