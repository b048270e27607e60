"""audit.xlsx: the points used, and live formulas that rebuild the result from them.

Every cell is written by its type, so that no text of the user's can become a formula.
"""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name as letter

from e2848nb import __version__, formatting
from e2848nb.capacity import regression
from e2848nb.capacity.method import describe
from e2848nb.capacity.regression import Fit
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.ingest.averaging import Intervals
from e2848nb.ingest.units import quantity
from e2848nb.site.exports import interval_table, write_intervals
from e2848nb.site.site import Site
from e2848nb.site.written import writing

MAX_ROWS = 200_000
_INFINITE = 1e9  # degrees of freedom; a cell cannot hold infinity
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_FIRST_CONDITION = 12  # the row of Result at which the reporting conditions begin
_POINTS_HEADER = 11  # the row of a regression's sheet at which its points begin


@dataclass(frozen=True)
class Formula:
    """With the value that the package computed, for viewers that do not recalculate."""

    text: str
    value: object


class _Book:
    def __init__(self, target: io.BytesIO) -> None:
        self.workbook = Workbook(target, {"in_memory": True})
        self.bold = self.workbook.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        self.time = self.workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def sheet(self, name: str, *widths: int) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_column(0, 60, 16)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        return sheet

    def row(self, sheet: Any, number: int, cells: Iterable[object], bold: bool = False) -> None:
        """`number` counts from 1, as formulas do."""
        for column, cell in enumerate(cells):
            _write(sheet, number - 1, column, cell, self.bold if bold else None)

    def table(
        self, sheet: Any, number: int, frame: pd.DataFrame, derived: dict[str, list[Formula]]
    ) -> None:
        """A header, then a row for each interval with its start by the site's clock."""
        self.row(sheet, number, ["Start", *map(_heading, frame), *derived], bold=True)
        serials = (frame.index.tz_localize(None) - _EXCEL_EPOCH) / pd.Timedelta(days=1)
        for row, serial in enumerate(serials.tolist(), number):
            sheet.write_number(row, 0, serial, self.time)
        stated = [values.tolist() for _, values in frame.items()]
        for column, cells in enumerate([*stated, *derived.values()], 1):
            for row, cell in enumerate(cells, number):
                _write(sheet, row, column, cell)


def _write(sheet: Any, row: int, column: int, cell: object, look: Any = None) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, look)
    elif isinstance(cell, float | int):
        if math.isfinite(cell):
            sheet.write_number(row, column, cell, look)
    elif isinstance(cell, Formula):
        sheet.write_formula(row, column, f"={cell.text}", look, cell.value)
    elif cell:
        sheet.write_string(row, column, str(cell), look)


def _heading(name: str) -> str:
    unit = quantity(name.removesuffix("_logged").partition(" [")[0]).unit
    return f"{name} ({unit})" if unit else name


def write_audit(site: Site, intervals: Intervals, result: CapacityResult) -> None:
    """Write audit.xlsx: the points, with formulas that rebuild the capacity in W (9.2 to 9.4)."""
    assert site.output
    if result.selection.own_steps:  # they may have come after intervals.csv was written
        write_intervals(site, intervals, result.selection)
    target = io.BytesIO()
    book = _Book(target)
    front = book.sheet("Result", 36, 20, 20, 60)
    selection, rating, expectation = result.selection, result.rating, result.expectation
    measured, modelled = [], None
    if rating:
        at, points = rating.conditions.values, selection.points
        parts = [
            (f"Block {place}", name, fit, regression.of_block(points, name))
            for place, (name, fit) in enumerate(rating.fit.blocks.items(), 1)
        ] or [("Points", "Measured", rating.fit, points)]
        measured = [_regression(book, *part, at) for part in parts]
        if expectation and expectation.rating:
            used = expectation.screening.points
            modelled = _regression(book, "Model", "Model", expectation.rating.fit, used, at)
    _front(book, front, site.name, result, measured, modelled)
    _budget(book, result)
    everything = interval_table(intervals, selection)
    columns = [
        "used",
        "reasons",
        *(
            name
            for name in dict.fromkeys((*selection.method.variables, *selection.own_columns))
            if name in everything
        ),
    ]
    sheet = book.sheet("Intervals", 19, 8, 50)
    sheet.freeze_panes(1, 1)
    if len(everything) > MAX_ROWS:
        book.row(sheet, 1, [f"Over {MAX_ROWS:,} intervals: see intervals.csv."])
    else:
        book.table(sheet, 1, everything[columns], {})
        sheet.autofilter(0, 0, len(everything), len(columns))
    book.workbook.close()
    with writing(site.output, site.output / "audit.xlsx"):
        (site.output / "audit.xlsx").write_bytes(target.getvalue())


def _regression(
    book: _Book, name: str, title: str, fit: Fit, points: pd.DataFrame, at: dict[str, float]
) -> str:
    """One sheet: LINEST above, the points below. Returns its name, in quotes for formulas."""
    sheet = book.sheet(name, 34)
    if len(points) > MAX_ROWS:
        book.row(sheet, 1, [f"Over {MAX_ROWS:,} points: see intervals.csv. These are values."])
        book.row(sheet, 7, ["Capacity (W)", float(fit.power_at(at))])
        book.row(sheet, 8, ["Standard error of estimate (W)", fit.se_w])
        return f"'{name}'"
    variables = ["power", *at]
    logged = [
        each
        for each in points
        if each.removesuffix("_logged") in variables and each not in variables
    ]
    first, last = _POINTS_HEADER + 1, _POINTS_HEADER + len(points)
    terms = {}
    for term in fit.terms:
        factors = [letter(1 + variables.index(factor)) for factor in term.factors]
        product = "*".join(f"{factor}{{0}}" for factor in factors)
        values = pd.Series(1.0, points.index) * term.value(points)
        terms[f"For {term.name}: {describe(term)}"] = [
            Formula(product.format(row) or "1", value) for row, value in enumerate(values, first)
        ]
    book.table(sheet, _POINTS_HEADER, points[variables + logged], terms)
    start = 1 + len(variables) + len(logged)
    count = len(fit.terms)
    linest = (
        f"LINEST($B${first}:$B${last},${letter(start)}${first}:${letter(start + count - 1)}${last},"
        "FALSE,TRUE)"
    )
    conditions = {each: f"Result!$B${row}" for row, each in enumerate(at, _FIRST_CONDITION)}
    rows: list[list[object]] = [
        [title],
        ["Coefficient"],
        ["Standard error"],
        ["p-value"],
        ["Term at the reporting conditions"],
    ]
    for place, term in enumerate(fit.terms):
        own, back = letter(1 + place), count - place  # LINEST lists them last first
        cells = (
            term.name,
            Formula(f"INDEX({linest},1,{back})", fit.coefficients[term.name]),
            Formula(f"INDEX({linest},2,{back})", fit.standard_errors[term.name]),
            Formula(f"TDIST(ABS({own}2/{own}3),$B$9,2)", _finite(fit.p_values[term.name])),
            Formula("*".join(conditions[each] for each in term.factors) or "1", term.value(at)),
        )
        for row_cells, cell in zip(rows, cells, strict=True):
            row_cells.append(cell)
    end = letter(count)
    rows += [
        [],
        ["Capacity, Eq 2 (W)", Formula(f"SUMPRODUCT(B2:{end}2,B5:{end}5)", fit.power_at(at))],
        ["Standard error of estimate (W)", Formula(f"INDEX({linest},3,2)", fit.se_w)],
        ["Degrees of freedom", Formula(f"COUNT(B{first}:B{last})-{count}", fit.degrees_of_freedom)],
    ]
    for number, cells_of_row in enumerate(rows, 1):
        book.row(sheet, number, cells_of_row, bold=number in (1, 7))
    return f"'{name}'"


def _finite(value: float) -> float:
    return value if math.isfinite(value) else 0.0


def _front(
    book: _Book,
    sheet: Any,
    site: str,
    result: CapacityResult,
    measured: Sequence[str],
    modelled: str | None,
) -> None:
    rating, verdict, budget = result.rating, result.verdict, result.budget
    book.row(sheet, 1, [site], bold=True)
    book.row(sheet, 2, [f"Capacity test of {result.selection.window}, by e2848nb {__version__}"])
    book.row(sheet, 3, ["", "By formula", "In the report"], bold=True)
    lines: dict[int, tuple[str, str | None, object]] = {10: ("Outcome", None, verdict.status)}
    if rating and budget:
        lines[4] = (
            "Capacity, P_RC (W)",
            "+".join(f"{each}!B7" for each in measured),
            rating.power_w,
        )
        lines[5] = ("Expanded uncertainty, U95 (W)", "Budget!B4", budget.u95_w)
        for row, (name, value) in enumerate(rating.conditions.values.items(), _FIRST_CONDITION):
            book.row(sheet, row, [f"Reporting {_heading(name)}", value, value])
    if verdict.ratio is not None:
        by_model = f"{modelled}!B7" if verdict.expected_from == "model" else None
        lines[6] = (f"Expected, from the {verdict.expected_from} (W)", by_model, verdict.expected_w)
        lines[7] = ("Ratio", "B4/B6", verdict.ratio)
    if verdict.status in ("pass", "fail"):
        credit = "B5/B6" if verdict.credit_w else "0"
        lines[8] = ("Lowest ratio that passes", None, verdict.min_ratio)
        passes = f"B7>=B8-{credit}"
        if verdict.max_ratio:
            lines[9] = ("Highest ratio that passes", None, verdict.max_ratio)
            passes = f"AND({passes},B7<=B9+{credit})"
        lines[10] = ("Outcome", f'IF({passes},"pass","fail")', verdict.status)
    for row, (label, text, shown) in lines.items():
        book.row(sheet, row, [label, Formula(text, shown) if text else shown, shown])
    remarks = (*verdict.shortfalls, *result.selection.departures)
    for row, remark in enumerate(
        remarks, _FIRST_CONDITION + len(result.selection.method.regressors) + 1
    ):
        book.row(sheet, row, [remark])


def _budget(book: _Book, result: CapacityResult) -> None:
    budget = result.budget
    if budget is None:
        return
    sheet = book.sheet("Budget", 40, 16, 40)
    header = ("Source", "Type", "Basis", "Standard uncertainty", "Unit", "Sensitivity (W per unit)")
    book.row(sheet, 6, (*header, "Contribution (W)", "Degrees of freedom"), bold=True)
    for row, each in enumerate(budget.components, 7):
        basis = formatting.sentence_case(each.basis)
        if each.assumed:
            basis += ", assumed"
        stated = (each.source, each.kind, basis, each.standard, quantity(each.channel).unit)
        contribution = Formula(f"ABS(D{row}*F{row})", each.contribution_w)
        book.row(sheet, row, (*stated, each.sensitivity, contribution, each.degrees_of_freedom))
    last = 6 + len(budget.components)
    rows = (
        (
            "Combined standard uncertainty (W)",
            Formula(f"SQRT(SUMSQ(G7:G{last}))", budget.combined_w),
        ),
        ("Effective degrees of freedom", min(budget.degrees_of_freedom, _INFINITE)),
        ("Coverage factor, Student's t for 95 %", budget.coverage_factor),
        ("Expanded uncertainty, U95 (W)", Formula("B1*B3", budget.u95_w)),
    )
    for number, cells in enumerate(rows, 1):
        book.row(sheet, number, cells)
