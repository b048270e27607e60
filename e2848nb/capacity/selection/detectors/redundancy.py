"""Redundant sensors that disagree."""

from datetime import timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T", pd.Series, pd.DataFrame)
_LEAST_FELT = 0.3  # of a cloud's effect on a sensor; a large array smooths the rest away
_CROSSING = timedelta(minutes=8)  # the longest that a cloud takes from one sensor to another
_LASTING = timedelta(minutes=45)  # no cloud's edge keeps one sensor below another for so long
_ONE_SIDED = 0.85  # of the differences; clouds darken each sensor in turn
_MOST_IN_CALM = 0.2  # of the differences; a few come with a cloud too small to unsettle both


def offsets(sensors: pd.DataFrame) -> pd.DataFrame:
    """Each reading's distance from the median of the readings beside it; NaN where it is alone."""
    values = sensors.to_numpy()
    ordered = np.sort(values, axis=1)  # NaN last
    count = np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    median = (
        ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2 - (count == 0)]
    ) / 2
    apart = np.where(count[:, None] > 1, values - median[:, None], np.nan)
    return pd.DataFrame(apart, sensors.index, sensors.columns)


def beyond(gap: pd.Series, limit: float, strong: pd.Series | None = None) -> pd.Series:
    """A gap above the limit; or, for irradiance, a day well above the gap of the better days.

    Dirt builds up for days and may stay under the limit. `strong` marks good sunlight.
    """
    over = gap > limit
    if strong is None:
        return over
    days = gap.index.tz_localize(None).normalize()
    by_day = gap[strong].groupby(days[strong]).agg(["median", "count"])
    by_day = by_day["median"][by_day["count"] >= 4]
    if len(by_day) < 3:
        return over
    usual = by_day.quantile(0.2)
    dirty = days.isin(by_day.index[by_day > usual + 0.4 * limit])
    return over | (dirty & (gap > usual + 0.2 * limit))


def from_passing_clouds(
    means: pd.DataFrame, load: pd.Series, apart: pd.Series, length: timedelta
) -> bool:
    """Whether sensors differ as clouds make them: all restless, and the plant's output with them.

    Shade or dirt keeps one sensor low while the others follow a calm sky, and noise leaves the
    plant calm. `load` is its power as the irradiance that would give it.
    """
    gap = means.max(axis=1) - means.min(axis=1)
    calmest = _restlessness(means).min(axis=1)
    ramp = means.diff().abs().min(axis=1) * (_CROSSING / length)
    calm = apart & (calmest < gap / 2) & ~(ramp > gap)
    lowest = means.fillna(np.inf).idxmin(axis=1).where(calm)
    runs = lowest[calm].groupby((lowest != lowest.shift()).cumsum()).size()
    lasting = (runs >= max(3, _LASTING / length)).any()
    sides = means[apart].fillna(np.inf).idxmin(axis=1).value_counts()
    lasting |= sides.max() > _ONE_SIDED * sides.sum() + 2
    felt = (_restlessness(load) / calmest)[apart].median() >= _LEAST_FELT
    return bool(felt and not lasting and calm.sum() <= _MOST_IN_CALM * apart.sum())


def _restlessness(values: T) -> T:
    """The sharpest bend at or beside each value. A clear day's rise and fall has next to none."""
    return values.diff().diff().shift(-1).abs().rolling(3, center=True, min_periods=1).max()


def outvoted(apart: pd.DataFrame, limit: float, strong: pd.Series | None = None) -> pd.DataFrame:
    """Sensors far from a majority that agrees. `apart` holds means of `offsets`."""
    far = apart.abs().apply(beyond, args=(limit, strong))
    agreeing = apart.mask(far)
    together = agreeing.max(axis=1) - agreeing.min(axis=1) <= limit
    majority = together & (agreeing.count(axis=1) > far.sum(axis=1)) & (agreeing.count(axis=1) > 1)
    return far.where(majority, False, axis=0)
