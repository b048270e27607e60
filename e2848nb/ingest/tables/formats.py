"""Open a file as grids. Its content says what kind it is, since extensions often do not."""

from collections.abc import Iterator
from pathlib import Path

from e2848nb.ingest.tables.archives import ZIP, contents
from e2848nb.ingest.tables.delimited import TextGrid
from e2848nb.ingest.tables.grid import Grid
from e2848nb.ingest.tables.workbooks import ParquetGrid, read_sheets

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def open_grids(
    path: Path, sheet: str | None = None, encoding: str | None = None
) -> Iterator[list[Grid]]:
    """For the file, or each file in an archive: its one grid, or one for each sheet."""
    for name, raw in contents(path):
        if raw[:4].startswith((ZIP, _OLD_EXCEL)):
            yield [*read_sheets(name, raw[:], sheet)] or [TextGrid(name, b"")]
        elif raw[:4] == b"PAR1":
            yield [ParquetGrid(name, raw[:])]
        else:
            yield [TextGrid(name, raw, encoding)]
