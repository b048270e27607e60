"""Day-first or month-first, settled once for all the files of a source."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from e2848nb.errors import AmbiguousError, InputError
from e2848nb.ingest.times.date_text import (
    DAY_FIRST,
    MONTH_FIRST,
    NO_YEAR,
    ORDERS,
    YEAR_FIRST,
    parse_date,
)

GENERIC_YEAR, GENERIC_LEAP_YEAR = 1990, 1992
_LONG_GAP_DAYS = 40  # a longer one counts no more, so that one stray date decides nothing
_MANGLED = 0.001  # of the rows may have a date that fits no order
_MANGLED_IN_FEW = 0.2  # and at most this share, in a very short file
_MUCH_TIGHTER = 3  # a wrong order spreads the dates over this many times the days


def settle_dates(
    dates: Sequence[str],
    rows: np.ndarray,
    stated: str | None,
    hint: str | None,
    place: tuple[str, str],
) -> tuple[np.ndarray, list[str]]:
    """Each date as a day (NaT if it is none), and notes on how they were read.

    `dates` are in the order logged, with how many `rows` have each. `hint` is the order that the
    header names. `place` is the file and its key in the parameter file.
    """
    readings = {order: _days(dates, order) for order in ORDERS}
    order, reason = (stated, "as stated") if stated else _choose(readings, dates, rows, hint, place)
    notes = [f"Dates: {order.replace('_', ' ')}, {reason}."] if reason else []
    undated = [parse_date(text).get(order, (None,))[0] == NO_YEAR for text in dates]
    if any(undated):
        year = str(readings[order][undated.index(True)])[:4]
        notes.append(f"The dates have no year; {year} stands in for it.")
    if (mended := _unswapped(dates, readings[order], rows > 0)) is not None:
        notes.append("A spreadsheet swapped day and month up to the 12th; they are swapped back.")
        return mended, notes
    return readings[order], notes


def _unswapped(dates: Sequence[str], days: np.ndarray, used: np.ndarray) -> np.ndarray | None:
    """Excel set to the other order makes wrong dates of days 1 to 12, and leaves the rest text."""
    used = used & ~np.isnat(days)
    typed = used & np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text)) for text in dates])
    early = (days - days.astype("M8[M]")) < np.timedelta64(12, "D")
    if not typed.any() or typed[used].all() or (typed != early)[used].any():
        return None
    mended = days.copy()
    mended[typed] = [date(day.year, day.day, day.month) for day in days[typed].tolist()]
    closer = _span(mended[used]) + _LONG_GAP_DAYS / 2 < _span(days[used])
    ordered = _in_sequence(mended[used]) and not _in_sequence(days[used])
    return mended if closer or ordered else None


def _days(dates: Sequence[str], order: str) -> np.ndarray:
    parts = [parse_date(text).get(order) for text in dates]
    yearless = [part[1:] for part in parts if part and part[0] == NO_YEAR]
    turns = (12, 1) in zip((m for m, _ in yearless), (m for m, _ in yearless[1:]), strict=False)
    year = GENERIC_LEAP_YEAR - turns if (2, 29) in yearless else GENERIC_YEAR
    days: list[date | None] = []
    month = 0
    for part in parts:
        if part and part[0] == NO_YEAR:
            year += (month, part[1]) == (12, 1)
            month = part[1]
        try:
            days.append(part and date(part[0] or year, *part[1:]))
        except ValueError:
            days.append(None)
    return np.array(days, dtype="M8[D]")


def _choose(
    readings: dict[str, np.ndarray],
    dates: Sequence[str],
    rows: np.ndarray,
    hint: str | None,
    place: tuple[str, str],
) -> tuple[str, str]:
    used = rows > 0
    readable = used & ~np.all([np.isnat(days) for days in readings.values()], axis=0)
    failures = {order: rows[readable & np.isnat(days)].sum() for order, days in readings.items()}
    allowed = min(max(1, _MANGLED * rows.sum()), _MANGLED_IN_FEW * rows.sum())
    fitting: list[str] = []
    for order in ORDERS:
        same = (readings[order][used].tobytes() == readings[o][used].tobytes() for o in fitting)
        if failures[order] <= allowed and not any(same):
            fitting.append(order)
    differing = readable & (readings[DAY_FIRST] != readings[MONTH_FIRST])
    if len(fitting) == 1:
        plain = not differing.any() and fitting != [YEAR_FIRST]
        return fitting[0], "" if plain else "the only order that fits every row"
    spans = {order: _span(readings[order][used]) for order in fitting}
    if fitting:
        tightest, *others = sorted(fitting, key=spans.__getitem__)
        monthly = any(_is_monthly(readings[order][used], rows[used]) for order in others)
        # Two digits for a year come first only where the timeline says so.
        if YEAR_FIRST in fitting and not (tightest == YEAR_FIRST or hint == YEAR_FIRST):
            fitting.remove(YEAR_FIRST)
            others.remove(YEAR_FIRST)
        if not others:
            return tightest, "with the year last" if differing.any() else ""
        if 0 < _MUCH_TIGHTER * spans[tightest] < spans[others[0]] and not monthly:
            return tightest, "the order that gives a continuous timeline"
    if hint in fitting:
        return hint, "as the header says"
    for test, reason in (
        (lambda order: failures[order] == 0, "the only order that fits every row"),
        (lambda order: _in_sequence(readings[order][used]), "the order in which the rows follow"),
    ):
        if len(passing := list(filter(test, fitting))) == 1:
            return passing[0], reason
    origin, key = place
    example = dates[int(np.argmax(differing if differing.any() else readable))].strip()
    if not fitting:
        other = dates[int(np.argmax(readable & np.isnat(readings[MONTH_FIRST])))]
        example = dates[int(np.argmax(readable & np.isnat(readings[DAY_FIRST])))]
        raise InputError(
            f"{origin}: {example} is month-first and {other} is day-first. Export all the data "
            "with one date format."
        )
    raise AmbiguousError(
        f"{origin}: dates such as {example} fit both day-first and month-first. Set "
        f"{key}.timestamps.format, such as %d/%m/%Y %H:%M, or {key}.timestamps.date_order to "
        "day_first or month_first.",
        "timestamps.date_order",
        (MONTH_FIRST, DAY_FIRST),
    )


def _span(days: np.ndarray) -> int:
    gaps = np.diff(np.unique(days[~np.isnat(days)])).astype(int)
    return int(np.minimum(gaps, _LONG_GAP_DAYS).sum())


def _is_monthly(days: np.ndarray, rows: np.ndarray) -> bool:
    """One row for the first of each month reads as well as one for each of January's days."""
    return bool((rows == 1).all() and (days.astype("M8[M]") == days).all())


def _in_sequence(days: np.ndarray) -> bool:
    steps = np.diff(days[~np.isnat(days)]).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())
