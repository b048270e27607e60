"""The long tables of a workbook, written a column at a time (ECMA-376, SpreadsheetML).

XlsxWriter makes the workbook, but it would spend far longer on each of these cells.
"""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter.utility import xl_col_to_name as letter

_MAX_TEXT = 32_767  # of a cell in Excel
# XML cannot hold these characters. Excel spells them _xHHHH_, so that spelling needs a guard too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


@dataclass(frozen=True)
class Column:
    """Text is always written as text. With `formulas`, the values are what those give."""

    values: Sequence[object]
    formulas: Sequence[str] | None = None


class LongTables:
    """`add` each table while the workbook is open, and `fill` its bytes once it is closed."""

    def __init__(self) -> None:
        self._tables: dict[str, tuple[range, Sequence[Column]]] = {}

    def add(self, sheet: Any, first: int, columns: Sequence[Column], look: Any) -> None:
        """From row `first`, counted from 1, to the end of the sheet. `look` is column A's."""
        rows = range(first, first + len(columns[0].values))
        if rows:
            # A placeholder, from which XlsxWriter takes the sheet's extent and numbers the look.
            sheet.write_blank(rows[-1] - 1, len(columns) - 1, None, look)
            self._tables[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = rows, columns

    def fill(self, workbook: io.BytesIO) -> bytes:
        filled = io.BytesIO()
        with ZipFile(workbook) as source, ZipFile(filled, "w") as target:
            for part in source.infolist():
                content = source.read(part)
                if part.filename in self._tables:
                    content = _with_rows(content.decode(), *self._tables[part.filename]).encode()
                target.writestr(part, content, ZIP_DEFLATED, compresslevel=3)
        return filled.getvalue()


def _with_rows(sheet: str, rows: range, columns: Sequence[Column]) -> str:
    placeholder = rf'<row r="{rows[-1]}"[^>]*><c r="\w+" (s="\d+")/></row>'
    before, look, after = re.split(placeholder, sheet)
    cells = [
        _cells(column, f'<c {"" if place else look + " "}r="{letter(place)}', rows)
        for place, column in enumerate(columns)
    ]
    lines = (
        f'<row r="{row}">{"".join(line)}</row>' for row, *line in zip(rows, *cells, strict=True)
    )
    return "".join([before, *lines, after])


def _cells(column: Column, opening: str, rows: range) -> Iterable[str]:
    formulas = column.formulas or [""] * len(rows)
    for row, value, formula in zip(rows, column.values, formulas, strict=True):
        if isinstance(value, bool):
            yield f'{opening}{row}" t="b"><v>{value:d}</v></c>'
        elif isinstance(value, float | int):
            number = f"<v>{value}</v>" if math.isfinite(value) else ""
            content = f"<f>{escape(formula)}</f>{number}" if formula else number
            yield content and f'{opening}{row}">{content}</c>'
        else:
            yield f'{opening}{row}" t="inlineStr">{_text(str(value))}</c>' if value else ""


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    spelled = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_MAX_TEXT])
    return f'<is><t xml:space="preserve">{escape(spelled, quote=False)}</t></is>'
