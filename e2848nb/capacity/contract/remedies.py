"""What would give a test that is short of points enough of them. Nothing here is applied."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from e2848nb import formatting
from e2848nb.capacity.selection.selected import Selection
from e2848nb.capacity.selection.selector import Selector
from e2848nb.capacity.selection.validity import MAX_DAYS
from e2848nb.errors import InputError
from e2848nb.settings.base import duration_text
from e2848nb.settings.filters import IrradianceBand
from e2848nb.settings.parameters import Parameters

IRRADIANCES = range(400, 1001, 25)  # W/m²; contracts do not rate a plant in less
BANDS_PCT = (25, 30, 35, 40, 45, 50)  # as far as 9.1.6 goes
AVERAGING_MIN = (15, 5, 1)
_MOST_INTERVALS = 25_000  # more would take longer than the test itself
_MOST_TRIED = 3  # of each kind

Choice = tuple[str, str, dict[str, Any]]  # in words, as a setting, and as keys of `capacity`


@dataclass(frozen=True)
class Remedy:
    kind: str  # days, irradiance, band or averaging
    text: str
    setting: str | None  # as for --set
    points: int  # that it gives; for more days, that it should


def remedies(
    selector_for: Callable[[Parameters], Selector], parameters: Parameters, selection: Selection
) -> tuple[Remedy, ...]:
    """The least change of each kind under which the test was run again and had enough points."""
    test = parameters.capacity
    if not (test and selection.conditions and selection.validity.shortfalls):
        return ()
    fixed = test.reporting_conditions.fixed_at(selection.conditions.values)
    step = selector_for(parameters).measured.channels["power"].step
    choices = {
        "irradiance": _irradiances(parameters, selection),
        "band": _bands(parameters, selection),
        "averaging": _averagings(selection, step),
    }
    found = list(_more_days(selection))
    for kind, listed in choices.items():
        for text, setting, keys in list(listed)[:_MOST_TRIED]:
            changed = test.model_copy(update={"reporting_conditions": fixed} | keys)
            other = parameters.model_copy(update={"capacity": changed})
            try:
                plain = selector_for(other).within(selection.window, other)
            except InputError:
                continue  # these data do not allow that choice
            trial = plain.with_own_steps_of(selection)
            if trial and _is_sound(trial):
                found.append(Remedy(kind, text, setting, trial.validity.points))
                break
    return tuple(found)


def _is_sound(trial: Selection) -> bool:
    beyond = trial.extrapolations()
    return not trial.shortfalls and all(each.severity != "error" for each in beyond)


def _more_days(selection: Selection) -> Iterator[Remedy]:
    """At the rate so far."""
    found = selection.validity
    if not found.points:
        return
    times = max(found.points_needed / found.points, found.days_needed / found.days)
    total = max(math.ceil(round(times * found.period_days, 6)), found.days_needed)
    if found.period_days < total <= MAX_DAYS:
        more = formatting.count(math.ceil(total - found.period_days), "more day")
        points = int(found.points * total / found.period_days)
        yield Remedy("days", f"about {more} of like weather", None, points)


def _fills(selection: Selection, band: IrradianceBand, poa: float) -> bool:
    """Whether enough sound intervals lie in this band, on both sides of its centre."""
    sound = selection.screening.cause.isin(["used", IrradianceBand.name])
    values = selection.screening.values["poa"].to_numpy()[sound.to_numpy()]
    low, high = band.bounds(poa)
    inside = values[(values >= low) & (values <= high)]
    return len(inside) >= selection.validity.points_needed and 0.05 < np.mean(inside < poa) < 0.95


def _irradiances(parameters: Parameters, selection: Selection) -> Iterator[Choice]:
    test = parameters.capacity
    assert test and selection.conditions
    if test.band is None or (test.acceptance and test.acceptance.guaranteed_kw):
        return  # a guarantee holds at its own irradiance alone
    at = selection.conditions.values
    for poa in sorted(IRRADIANCES, key=lambda each: abs(each - at["poa"])):
        if _fills(selection, test.band, poa):
            conditions = test.reporting_conditions.fixed_at(at | {"poa": float(poa)})
            yield (
                f"a reporting irradiance of {poa:,} W/m²",
                f"capacity.reporting_conditions.poa={poa}",
                {"reporting_conditions": conditions},
            )


def _bands(parameters: Parameters, selection: Selection) -> Iterator[Choice]:
    test = parameters.capacity
    assert test and selection.conditions
    for pct in BANDS_PCT:
        wider = IrradianceBand(pct=pct)
        if (
            test.band
            and pct > test.band.pct
            and _fills(selection, wider, selection.conditions.values["poa"])
        ):
            listed = tuple(wider if entry is test.band else entry for entry in test.filters)
            setting = f"irradiance_band: {{pct: {pct}}} in capacity.filters"
            yield f"a band of ± {pct} %", setting, {"filters": listed}


def _averagings(selection: Selection, step: timedelta) -> Iterator[Choice]:
    span = timedelta(days=selection.window.days)
    for length in (timedelta(minutes=minutes) for minutes in AVERAGING_MIN):
        if step <= length < selection.length and span / length <= _MOST_INTERVALS:
            yield (
                f"intervals of {formatting.duration(length)}",
                f"capacity.averaging={duration_text(length)}",
                {"averaging": length},
            )


def advice(found: tuple[Remedy, ...]) -> str:
    if not found:
        return ""
    ways = "; or ".join(each.text for each in found)
    return f"There would be enough points with {ways}. None of this was applied."
