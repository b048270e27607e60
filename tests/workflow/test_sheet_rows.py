"""Long tables must read back whole in other libraries."""

import io
import math

import numpy as np
import openpyxl
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from e2848nb.workflow.sheet_rows import Column, LongTables

TEXTS = [
    "=1+1",
    " lavé 雪 🌞 ",
    "<b>&amp;</c>",
    "a\nb\r\nc\x01",
    "_x0041_",
    "007",
    r"\1",
    "x" * 9999,
]


def written(*columns):
    """On a second sheet, below a header."""
    target, tables = io.BytesIO(), LongTables()
    with Workbook(target, {"in_memory": True}) as book:
        book.add_worksheet("Front").write_string(0, 0, "front")
        sheet = book.add_worksheet("Table")
        sheet.write_string(0, 0, "header")
        tables.add(sheet, 2, columns, book.add_format({"num_format": "0.000"}))
    return io.BytesIO(tables.fill(target))


def rows(content):
    return CalamineWorkbook.from_filelike(content).get_sheet_by_name("Table").to_python()[1:]


def test_text_stays_text_whatever_its_characters():
    content = written(Column(range(len(TEXTS))), Column(TEXTS))
    assert [row[1] for row in rows(content)] == TEXTS
    assert {cell.data_type for cell in openpyxl.load_workbook(content)["Table"]["B"][1:]} == {"s"}


def test_text_is_cut_to_what_a_cell_holds():
    assert rows(written(Column(["é" * 40_000]))) == [["é" * 32_767]]


def test_numbers_keep_every_digit_in_every_column():
    random = np.random.default_rng(1)
    numbers = random.normal(size=(40, 30)) * 10.0 ** random.integers(-30, 30, (40, 30))
    assert rows(written(*(Column(each) for each in numbers.T))) == numbers.tolist()


def test_gaps_truth_values_formulas_and_the_first_columns_look():
    content = written(
        Column([1.5, 2, 3]),
        Column([True, False, None]),
        Column([math.nan, math.inf, 0]),
        Column([3.0, 4.0, 1.0], ["IF(A2<2,A2*2,0)", "A3*2", ""]),
    )
    formulas, values = (
        openpyxl.load_workbook(content, data_only=each, read_only=True)["Table"]
        for each in (False, True)
    )
    expected = [(1.5, True, None, 3), (2, False, None, 4), (3, None, 0, 1)]
    assert list(values.values)[1:] == expected and values["B2"].value is True
    assert [row[3] for row in formulas.values][1:] == ["=IF(A2<2,A2*2,0)", "=A3*2", 1]
    assert [values[cell].number_format for cell in ("A4", "D4")] == ["0.000", "General"]


def test_an_empty_table_leaves_its_header():
    assert list(openpyxl.load_workbook(written(Column([])))["Table"].values) == [("header",)]
