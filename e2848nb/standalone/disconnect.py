"""When the controller cuts the load off, lets it back on, and gets its array back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from e2848nb.settings.standalone import Standalone
from e2848nb.standalone.log import HOUR, Log
from e2848nb.standalone.timeline import day_start, runs

_SET_POINT_TOLERANCE = 1.03  # times the specified disconnect voltage
_SAME_VOLTAGE = 0.0125  # per volt of nominal voltage: 0.15 V in a 12 V system
_LEAST_TRY = 0.02  # of the load's current: some 20 s in a mean of 15 min
_TRY_OVER_NOISE = 9  # median absolute deviations, about six standard deviations
_LIVE_V = 1  # at the load's terminals, above any sensor's offset
_STILL_DARK = 100  # Wh/m² since midnight


@dataclass(frozen=True)
class Stop:
    """The load going off."""

    time: pd.Timestamp
    row_end: pd.Timestamp  # of the last interval in which it ran
    voltage_v: float
    unseen_h: float  # lost data between the last sight of it on and the first of it off


def highest_disconnect_v(log: Log, settings: Standalone) -> float:
    """A load that stops above this was switched off, not disconnected."""
    specified = settings.controller.lvd_v
    return settings.disconnect_below_v or (
        _SET_POINT_TOLERANCE * specified if specified else log.nominal_v
    )


def load_on(rows: pd.DataFrame) -> pd.Series:
    """The load's share of each row. Where no current shows it, its terminals' voltage does."""
    if rows["load_share"].any() or "load_voltage" not in rows:
        return rows["load_share"]
    volts = rows["load_voltage"]
    return (volts > max(_LIVE_V, 0.5 * volts.max())).astype(float).where(volts.notna())


def stops(rows: pd.DataFrame) -> list[Stop]:
    share = load_on(rows).to_numpy()
    known = np.flatnonzero(~np.isnan(share))
    on = share[known] > 0
    found = []
    for place in np.flatnonzero(on[:-1] & ~on[1:]):
        last, after = known[place], known[place + 1]
        begins, seconds = rows.index[last], 3600 * rows["hours"].iloc[last]
        time, row_end = (
            begins + pd.Timedelta(seconds=round(part * seconds)) for part in (share[last], 1)
        )
        volts = rows["low"].iloc[max(0, last - 2) : last + 2].min() if "low" in rows else np.nan
        found.append(Stop(time, row_end, float(volts), (rows.index[after] - row_end) / HOUR))
    return found


def first_disconnect(log: Log, rows: pd.DataFrame, settings: Standalone) -> Stop | None:
    """The first stop at the lowest voltage at which the load stops, if that is low enough."""
    low = [stop for stop in stops(rows) if stop.voltage_v <= highest_disconnect_v(log, settings)]
    if not low:
        return None
    near = min(stop.voltage_v for stop in low) + _SAME_VOLTAGE * log.nominal_v
    return next(stop for stop in low if stop.voltage_v <= near)


def reconnections(rest: pd.DataFrame, load_a: float) -> list[pd.Timestamp]:
    """A try of a few seconds is a small bump in an interval's mean, so the bar is set low."""
    on = rest["load_share"] > 0
    for name, sign in (("load_current", 1), ("battery_current", -1)):
        if name in rest:
            excess = sign * (rest[name] - rest[name][~on].median())
            on |= excess > max(_LEAST_TRY * load_a, _TRY_OVER_NOISE * excess[~on].abs().median())
            break
    if "load_voltage" in rest and rest["load_voltage"].median() < _LIVE_V:
        on |= rest["load_voltage"] > _LIVE_V
    return list(runs(on, rest["hours"])["start"])


def array_connection(log: Log, after: pd.Timestamp) -> pd.Timestamp | None:
    """When charging resumes. An array connected in the dark counts from that day's midnight."""
    rows = log.between(after, log.end)
    if not rows["charging"].any():
        return None
    first = rows["charging"].idxmax()
    midnight = max(after, day_start(first))
    if log.lacking("poa"):
        return first
    before = log.between(midnight, first)
    return midnight if (before["poa"] * before["hours"]).sum() < _STILL_DARK else first
