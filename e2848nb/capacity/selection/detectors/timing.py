"""Clocks that are apart, or that jump."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from e2848nb.capacity.selection.detectors.shifts import Shift, level_shifts

_LONGEST_LAG = timedelta(hours=12)
_HOUR = timedelta(hours=1)


def hour_angle(sunlight: pd.Series) -> pd.Series:
    """Radians since the sunlight's own noon, so that no location or zone is needed."""
    stamps = sunlight.index.as_unit("s").asi8
    angle = 2 * np.pi * (stamps % 86400) / 86400
    noon = np.angle((sunlight.clip(lower=0).fillna(0).to_numpy() * np.exp(1j * angle)).sum())
    return pd.Series((angle - noon + np.pi) % (2 * np.pi) - np.pi, sunlight.index)


def clock_jumps(sunlight: pd.Series) -> list[Shift]:
    """From power or irradiance alone: lasting jumps of the day's middle, in minutes."""
    values = sunlight.dropna()
    if values.empty:
        return []
    minutes = hour_angle(values) * 720 / np.pi
    # Days from one solar midnight to the next, named by the date of their noon.
    noon = values.index - pd.to_timedelta(minutes.to_numpy(), unit="min")
    days = noon.tz_localize(None).round("h").normalize()
    peak = values.groupby(days).transform("max")
    lit = (values > 0.01 * values.quantile(0.99)) & (peak > 0.3 * values.quantile(0.99))
    ends = minutes[lit].groupby(days[lit]).agg(["min", "max"])
    length = ends["max"] - ends["min"]
    whole = length > 0.85 * length.rolling(15, center=True, min_periods=1).median()
    found = level_shifts(ends.mean(axis=1)[whole], least=35, span=10)
    return [replace(shift, size=30 * round(shift.size / 30)) for shift in found]


def daily_lags(power: pd.Series, free: pd.Series, step: timedelta) -> pd.Series:
    """For each day, how many minutes power runs behind the irradiance; NaN where none fits.

    Both series are on one regular grid. Cloud edges, dawn and dusk carry the timing, because a
    sensor that is turned does not move them.
    """
    peak = power.quantile(0.995)
    output, sun = (np.clip(each.to_numpy() / peak, 0, 1) for each in (power, free))
    days = power.index.tz_localize(None).normalize()
    overall = _best_lag(output, sun, step)
    hour = _HOUR / step
    lags = list(dict.fromkeys([0.0, overall, overall - hour, overall + hour, -hour, hour]))
    misfit = pd.DataFrame({lag: _misfit(output, sun, lag, days) for lag in lags}).dropna()
    if misfit.empty:
        return pd.Series(dtype=float)
    best = misfit.idxmin(axis=1)
    lowest = misfit.min(axis=1)
    # Of lags that differ by less than a step, the overall one has the more evidence.
    best = best.mask((best != 0) & ((best - overall).abs() < 1), overall)
    best = best.where(lowest < 0.6 * misfit[0.0], 0.0)
    return (best * (step / timedelta(minutes=1))).where(lowest < 0.1)


def _best_lag(output: np.ndarray, sun: np.ndarray, step: timedelta) -> float:
    """In steps, from the correlation of changes. The root gives dawn and dusk their weight."""
    stride = max(1, timedelta(minutes=3) // step)
    changes = [
        np.nan_to_num(np.sqrt(each[stride:] + 0.003) - np.sqrt(each[:-stride] + 0.003))
        for each in (output, sun)
    ]
    size = 2 * len(output)
    spectra = [np.fft.rfft(each, size) for each in changes]
    correlation = np.fft.irfft(spectra[0] * spectra[1].conj(), size)
    reach = min(_LONGEST_LAG // step, len(output) - 2)
    lag = int(np.take(correlation, range(-reach, reach + 1), mode="wrap").argmax()) - reach
    before, at, after = np.take(correlation, [lag - 1, lag, lag + 1], mode="wrap")
    # Between steps, as for a peak with straight sides.
    fall = at - min(before, after)
    part = (after - before) / (2 * fall) if fall > 0 else 0.0
    return lag + (float(part) if abs(part) >= 0.2 and step >= timedelta(minutes=5) else 0.0)


def _misfit(output: np.ndarray, sun: np.ndarray, lag: float, days: pd.DatetimeIndex) -> pd.Series:
    """Each day's typical relative difference with the sun delayed by `lag` steps."""
    places = np.arange(len(sun))
    delayed = np.interp(places - lag, places, sun, left=np.nan, right=np.nan)
    lit = (
        (np.minimum(output, delayed) < 0.98)
        & (np.maximum(output, delayed) > 0.1)
        & (delayed + output > 0)
    )
    ratio = pd.Series(output[lit] / (output[lit] + delayed[lit]))
    by_day = ratio.groupby(days[lit])
    apart = 4 * (ratio - by_day.transform("median")).abs()
    worked = (by_day.median() - 0.5).abs() < 0.2
    return apart.groupby(days[lit]).median().where(worked & (by_day.count() >= 6))
