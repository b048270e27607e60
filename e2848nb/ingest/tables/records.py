"""The cells of a table that needs no time column."""

from itertools import islice
from pathlib import Path

from e2848nb.errors import InputError
from e2848nb.ingest.tables.formats import open_grids
from e2848nb.ingest.tables.grid import Rows


def read_cells(path: Path, sheet: str | None = None) -> Rows:
    """Every row as trimmed text. An empty row stays, so that a row's place is its line.

    Of a workbook, the named sheet or else the first that holds anything.
    """
    files = list(islice(open_grids(path, sheet), 2))
    if len(files) > 1:
        raise InputError(f"{path.name}: holds several files. Unpack it, and name the ones to read.")
    return files[0][0].rows()
