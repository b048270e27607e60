"""Energy to power: amounts per interval, and counters that run on or are reset."""

from datetime import timedelta

import numpy as np
import pandas as pd

_HOUR_NS = 3.6e12
_RESETS_A_DAY = 2


def _without_dropouts(readings: pd.Series) -> pd.Series:
    """A counter that reads zero or a sentinel, then goes on from where it was, was not reset."""
    real = readings.where(readings > 0)
    before, after = real.ffill(), real.bfill()
    readings = readings.mask((readings <= 0) & (after >= before)).dropna()
    blip = (readings < readings.shift()) & (readings.shift(-1) >= readings.shift())
    return readings[~(blip & (readings < 0.5 * readings.shift()))]


def is_counter(energy: pd.Series) -> bool | None:
    """A counter falls only by resets; amounts fall as much as they rise. None if it is unclear."""
    readings = energy.dropna()
    if readings.nunique() < 2:
        return None if readings.any() else False
    days = (readings.index[-1] - readings.index[0]) / timedelta(days=1)
    steady = _without_dropouts(readings).to_numpy()
    steps = np.diff(steady)
    rises = steps[steps > 0].sum()
    resets = (steps < 0) & (steady[1:] < 0.5 * steady[:-1])
    falls = -steps[(steps < 0) & ~resets]
    # A single fall may be a meter that was exchanged.
    gradual = 0 if len(falls) == 1 else falls.sum()
    if not rises or gradual > 0.25 * rises or resets.sum() > _RESETS_A_DAY * (days + 1):
        return False
    if gradual > 0.1 * rises:
        return None
    # Through one morning, amounts rise too. A counter then stands far above its rise.
    return True if days > 0.5 or steady.min() > 20 * rises else None


def counter_to_power(readings: pd.Series, step: timedelta) -> tuple[pd.Series, int]:
    """The mean rate from each reading to the next, and how many resets there were.

    There is no value across a gap or a reset.
    """
    steady = _without_dropouts(readings.dropna())
    values = steady.to_numpy()
    rise = np.diff(values, append=np.nan)
    hours = np.append(np.diff(steady.index.asi8) / _HOUR_NS, np.nan)
    near = hours <= 1.5 * (step / timedelta(hours=1))
    usual = np.quantile(rise[near & (rise > 0)], 0.9) if (near & (rise > 0)).any() else 0
    # At night a net counter runs slowly backwards.
    reset = (rise < -0.5 * usual) | ((rise < 0) & (rise < -0.5 * values) & (values > 0))
    power = pd.Series(np.where(near & ~reset, rise / hours, np.nan), steady.index)
    return power.reindex(readings.index), int(reset.sum())


def amounts_to_power(amounts: pd.Series, step: timedelta, end_labelled: bool) -> pd.Series:
    """Each amount over the length of its interval, which may change within a file."""
    known = amounts.dropna()
    gaps = np.diff(known.index.asi8) / _HOUR_NS
    hours = step / timedelta(hours=1)
    if len(gaps) < 2 or np.ptp(gaps) == 0:
        return amounts / hours
    own = pd.Series(np.r_[gaps[0], gaps] if end_labelled else np.r_[gaps, gaps[-1]], known.index)
    # Missing rows also widen the gaps, so another length counts only where it lasts.
    shortest = own.rolling(12, min_periods=12).min()
    lasting = np.fmax(shortest, shortest[::-1].rolling(12, min_periods=1).max()[::-1])
    changed = (abs(lasting / hours - 1) > 0.2) & (own <= 1.05 * lasting)
    return amounts / lasting.where(changed, hours).reindex(amounts.index)
