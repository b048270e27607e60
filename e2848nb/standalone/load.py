"""When the load runs, and for how long each day."""

import numpy as np
import pandas as pd

from e2848nb.standalone.timeline import COARSEST

_SLOTS = 96  # quarter-hours of the day
_STANDBY = 0.1  # of the specified current
_SENSOR_ZERO_A = 0.05  # half of the error that 4.2.2 allows
_LOW = 0.25  # of the load's usual current: a standby draw, or a dimmed lamp
_MOST_ZERO_A = 0.12  # the error that 4.2.2 allows, and a controller's own use
_SOME_DAYS = 0.25  # a quantile, so that days of flicker between dim and bright do not decide
_NEGLIGIBLE = 0.01  # a share of an interval that is noise
_BEGUN = 0.2  # of an interval; less may be a controller's try
_WHOLE = 0.97  # of the load's usual hours, logged on a day that can be judged


def least_load_a(specified_a: float) -> float:
    """Less than this is a sensor's zero or a standby draw."""
    return max(_STANDBY * specified_a, min(_SENSOR_ZERO_A, 0.5 * specified_a))


def running_share(current: pd.Series, specified_a: float) -> pd.Series:
    """The share of each interval for which the load was on.

    An interval in which it switched holds a mean, so its share is that mean over the current
    next to it. This resolves a run-time to well under one interval.
    """
    least = least_load_a(specified_a)
    drawn = np.sort(current[current > least].to_numpy())
    if not len(drawn):
        return current * 0
    level = drawn[np.searchsorted(np.cumsum(drawn), drawn.sum() / 2)]
    standby = _standby_a(current, level, least)
    on = current > max(min(standby + _STANDBY * level, _LOW * level), least)
    off = ~on & current.notna()
    steady = on & ~off.shift(1, fill_value=False) & ~off.shift(-1, fill_value=False)
    beside = current.where(steady)
    full = beside.ffill(limit=2).fillna(beside.bfill(limit=2)).fillna(level)
    idle = current[off].median() if off.any() else 0.0
    near = on | on.shift(1, fill_value=False) | on.shift(-1, fill_value=False)
    share = ((current - idle) / (full - idle)).clip(0, 1).where(near, 0).mask(steady, 1)
    return share.mask(share < _NEGLIGIBLE, 0).where(current.notna())


def _standby_a(current: pd.Series, level: float, least: float) -> float:
    """The current that the load switches on from. A dimmed lamp draws more than that."""
    low = current.where(current.between(-least, _LOW * level))
    switched_on = (current > _LOW * level) & (current.shift(1) <= _LOW * level)
    before = low.shift(2)[switched_on].dropna()  # the interval between may hold a part of the run
    if before.empty:
        return float(np.clip(np.nan_to_num(low.median()), 0, _MOST_ZERO_A))
    by_day = before.groupby(before.index.date).min()
    return max(0.0, float(by_day.quantile(_SOME_DAYS, interpolation="lower")))


def daily_runs(rows: pd.DataFrame, without_output: pd.Series | None = None) -> pd.DataFrame:
    """By day: `run_h`, when it `began`, and whether the log saw the `whole` of its usual hours.

    A load that burns past midnight counts towards the day on which it came on. The rows
    `without_output` are summed as `no_output_h`.
    """
    clock = rows.index.tz_localize(None)
    slot = np.asarray((clock - clock.normalize()) / COARSEST * _SLOTS / 24, dtype=int)
    share = rows["load_share"]
    habit = share.groupby(slot).mean().reindex(range(_SLOTS)).ffill().fillna(0).to_numpy()
    quiet = np.flatnonzero(habit <= habit.min() + _NEGLIGIBLE)
    turn = 0 if quiet[0] == 0 or quiet[-1] == _SLOTS - 1 else quiet[len(quiet) // 2]
    day = (clock - turn * 24 / _SLOTS * COARSEST).normalize()
    seen = (rows["hours"] * habit[slot]).where(share.notna()).groupby(day).sum()
    days = pd.DataFrame(
        {
            "run_h": (share * rows["hours"]).groupby(day).sum(),
            "began": rows.index.to_series().where(share > _BEGUN).groupby(day).min(),
            "whole": seen >= _WHOLE * habit.sum() * 24 / _SLOTS,
        }
    )
    if without_output is not None:
        days["no_output_h"] = (share * rows["hours"]).where(without_output, 0).groupby(day).sum()
    return days
