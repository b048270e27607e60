"""Meter and weather clocks that are apart, and daylight-saving jumps."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.capacity.review.diagnosis.suspicion import Suspicion
from e2848nb.capacity.selection.conditions import Conditions
from e2848nb.capacity.selection.detectors import timing
from e2848nb.capacity.selection.filters.evidence import Evidence
from e2848nb.capacity.selection.screening import Screening
from e2848nb.settings.parameters import Parameters

# A cloud takes about this long to cross from a sensor to the far side of a plant.
_LEAST_MINUTES = 2
# On the largest plants it takes longer, so a lag under this blocks the verdict only by its effect.
_CERTAIN_MINUTES = 10
_LEAST_EFFECT = 0.005


def clock_faults(
    evidence: Evidence, parameters: Parameters, screening: Screening, conditions: Conditions | None
) -> list[Suspicion]:
    """Clocks that are apart are an error where they reach the points used."""

    def capacity_w(points: pd.DataFrame | None) -> float:
        variables = list(evidence.method.variables)
        used = None if points is None else points[screening.used].dropna(subset=variables)
        fit = None if used is None else evidence.method.fit(used)
        return fit.power_at(conditions.values) if fit and conditions else np.nan

    weighed = []
    key = ("clocks", *(source.timestamps for source in parameters.measured))
    for found in evidence.once(key, lambda: _search(evidence, parameters)):
        fault = found.fault
        if fault.severity != "info" and screening.used.any():
            if not (fault.mask & screening.used).any():
                fault = replace(fault, severity="info", action="not used")
            elif fault.severity == "warning":
                as_logged, aligned = capacity_w(screening.values), capacity_w(found.points)
                if abs(aligned - as_logged) >= _LEAST_EFFECT * abs(as_logged):
                    fault = replace(fault, severity="error")
        weighed.append(replace(found, fault=fault))
    return weighed


def _search(evidence: Evidence, parameters: Parameters) -> list[Suspicion]:
    record = evidence.record
    if len(record.grid) < 24 or not np.nanmax(record.free, initial=0) > 0:
        return []
    # As logged: a clock that is off makes sound samples look frozen or impossible.
    power, poa = (
        pd.Series(record.on_grid(values, record.dataset.channels[name].step), record.grid)
        .resample(record.step)
        .mean()
        for name, values in (("power", record.possible("power")), ("poa", record.possible("poa")))
    )
    running = power[power > 0]
    if running.empty or not poa.max() > 0:
        return []
    sun = poa * running.quantile(0.6) / poa[poa > 0.02 * poa.max()].quantile(0.6)
    fitted = pd.Series(record.free, record.grid).resample(record.step).mean()
    in_step = (power / fitted - 1)[fitted > 0.1 * fitted.max()].abs().median() < 0.05
    lags = timing.daily_lags(power, fitted if in_step else sun, record.step).dropna().round()
    spells = [spell for _, spell in lags.groupby((lags != lags.shift()).cumsum())]
    found = []
    for lag in dict.fromkeys(lags):
        own = [spell for spell in spells if spell.iloc[0] == lag]
        days = (lags == lag).sum()
        # Minutes may show on cloudy days alone. An hour shows on every day that has it.
        throughout = (days >= max(1, 0.3 * len(lags)) and abs(lag) < 20) or days >= 0.8 * len(lags)
        if abs(lag) >= _LEAST_MINUTES and (
            throughout or (abs(lag) >= 30 and max(map(len, own)) >= 2)
        ):
            span = None if throughout else (own[0].index[0], own[-1].index[-1])
            found += _offset(evidence, parameters, power, lag, span)
    return found or _jumps(evidence, parameters, power)


def _source_key(parameters: Parameters, channel: str) -> tuple[str, int]:
    sources = parameters.measured
    place = next((at for at, source in enumerate(sources) if channel in source.channels), 0)
    return f"measured{f'.{place}' * (len(sources) > 1)}.timestamps", place


def _offset(
    evidence: Evidence,
    parameters: Parameters,
    power: pd.Series,
    minutes: float,
    span: tuple[pd.Timestamp, pd.Timestamp] | None,
) -> list[Suspicion]:
    days = evidence.index.tz_localize(None).normalize()
    affected = pd.Series(
        True if span is None else (days >= span[0]) & (days <= span[1]), evidence.index
    )
    key, place = _source_key(parameters, "power")
    lag = timedelta(minutes=minutes)
    already = parameters.measured[place].timestamps.shift or timedelta(0)
    shift = f"{key}.shift to {(already - lag) / timedelta(minutes=1):+g}min"
    if span is None:
        advice = f"If the meter's clock is the wrong one, set {shift}."
    else:
        advice = (
            f"That is what daylight saving on one logger does. Set {key}.timezone, and that of "
            "the weather, to the zone that each logger keeps, such as America/Denver or Etc/GMT+7."
        )
    if place == _source_key(parameters, "poa")[1]:
        advice += " First give power a source of its own, which may name the same files."
    what = (
        f"The meter's time stamps are {abs(minutes):g} min {'later' if minutes > 0 else 'earlier'} "
        "than the irradiance's for the same moment"
    )
    moved = power.set_axis(power.index - lag).to_frame()
    logged = evidence.method.as_logged(evidence.values)
    realigned = evidence.intervals.average(moved).iloc[:, 0].where(affected, logged["power"])
    points = (
        None if evidence.method.blocks else evidence.method.prepare(logged.assign(power=realigned))
    )
    return [
        Suspicion(fault, "With the clocks aligned", points)
        for fault in evidence.fault(
            "clock_offset",
            affected & evidence.daylight,
            what,
            f"{advice} Other findings may be side effects.",
            action="kept",
            severity="error" if abs(minutes) >= _CERTAIN_MINUTES else "warning",
        )
    ]


def _jumps(evidence: Evidence, parameters: Parameters, power: pd.Series) -> list[Suspicion]:
    """Both clocks jump together, so power and irradiance still match."""
    days = evidence.index.tz_localize(None).normalize()
    poa = pd.Series(evidence.record.sound("poa"), evidence.record.grid)
    of_sun = timing.clock_jumps(poa)
    return [
        Suspicion(fault)
        for jump in timing.clock_jumps(power)
        if any(each.size == jump.size and abs((each.day - jump.day).days) <= 2 for each in of_sun)
        for fault in evidence.fault(
            "clock_offset",
            evidence.daylight & (days >= jump.day),
            f"All clocks jump by {formatting.number(jump.size, signed=True)} min on about "
            f"{formatting.day(jump.day)}, as with daylight saving",
            "The capacity is not affected unless a filter goes by the time or the sun. Set "
            f"{_source_key(parameters, 'power')[0]}.timezone to a zone that has daylight saving.",
            action="kept",
            severity="info",
        )
    ]
