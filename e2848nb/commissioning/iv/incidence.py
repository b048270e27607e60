"""The sun's angle of incidence at the time of each sweep (3.3)."""

import warnings
from contextlib import suppress

import pandas as pd

from e2848nb.errors import InputError
from e2848nb.physics.plane import angle_of_incidence, assumed_orientation, has_plane
from e2848nb.physics.sun import sun_position
from e2848nb.settings.parameters import Parameters


def incidence(strings: pd.DataFrame, parameters: Parameters) -> tuple[pd.Series, str]:
    """As logged, or else from the time; and why, if that leaves some unknown."""
    assert parameters.iv
    site, logged = parameters.site, strings["aoi"]
    texts = strings["time"][
        logged.isna() & strings["time"].str.contains(r"\d{4}.*\d:\d\d|\d[/.]\d+[/.]\d.*\d:\d\d")
    ]
    if texts.empty:
        return logged, "the files give neither the angle nor the date and time"
    if site.latitude is None or site.longitude is None or not site.timezone:
        return logged, "site.latitude, site.longitude and site.timezone are not all set"
    if not has_plane(parameters.system):
        return logged, "system.tilt and system.azimuth are not set"
    times = _times(texts, parameters.iv.time_format)
    if times is None:
        return logged, f"times such as {texts.iloc[0]} are unclear without iv.time_format"
    if times.tz is None:
        times = times.tz_localize(site.timezone, ambiguous=True, nonexistent="shift_forward")
    sun = sun_position(times, site.latitude, site.longitude, quick=True).set_axis(texts.index)
    angle = angle_of_incidence(assumed_orientation(parameters.system, sun), sun)
    return logged.fillna(angle), "the files give no date and time for them"


def _times(texts: pd.Series, stated: str | None) -> pd.DatetimeIndex | None:
    """None unless the dates can be read in just one way."""
    try:
        return pd.DatetimeIndex(pd.to_datetime(texts, format=stated or "ISO8601"))
    except ValueError:
        if stated:
            raise InputError(
                f"iv.time_format: '{stated}' does not fit every time, such as {texts.iloc[0]}."
            ) from None
    readings = []
    for day_first in (True, False):
        # pandas warns when only the other order fits.
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            readings.append(pd.DatetimeIndex(pd.to_datetime(texts, dayfirst=day_first)))
    return readings[0] if readings and readings[0].equals(readings[-1]) else None
