"""Stretches of low power that no logged cause explains. They stay in the result."""

from datetime import timedelta

import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.capacity.review.diagnosis.suspicion import Suspicion
from e2848nb.capacity.selection.detectors.free_power import robust_spread
from e2848nb.capacity.selection.filters.evidence import Evidence
from e2848nb.capacity.selection.selected import Selection

_LEAST_GAP = 0.03
_LEAST_TIME = timedelta(hours=2)
_LEAST_POA = 250.0
_SNOW_LOSS = 0.2


def share_of_free_power(evidence: Evidence) -> pd.Series:
    """Each interval's power over what the plant gives at its best in that weather."""
    record = evidence.record
    both = pd.DataFrame({"power": record.sound("power"), "free": record.free}, record.grid).dropna()
    if record.step > evidence.intervals.length:
        both = both.reindex(evidence.index, method="ffill", tolerance=record.step * 0.999)
    means = evidence.once("free", lambda: evidence.intervals.average(both))
    return means["power"] / means["free"].where(means["free"] > 0)


def snow(evidence: Evidence, selection: Selection) -> list[Suspicion]:
    """A large loss that lies on the array from the first light of a day with frost."""
    if not evidence.has("temp_air"):
        return []
    mean, length = evidence.intervals.mean, evidence.intervals.length
    air = mean["temp_air"].where(mean["temp_air"] > -60)
    frost = air.rolling("24h").min() <= 1.5
    if not frost.any():
        return []
    explained = selection.screening.reasons.str.contains(
        "snow|curtail|clipping|inverter off|das:|missing:"
    )
    share = share_of_free_power(evidence)[(mean["poa"] >= 100) & ~explained].dropna()
    covered = pd.Series(False, evidence.index)
    for _, day in share.groupby(share.index.tz_localize(None).normalize()):
        low = (day < 1 - _SNOW_LOSS) & frost[day.index] & (air[day.index] < 8)
        opening = max(2, timedelta(hours=1) // length)
        # Shade from the next row also starts the day, but is gone before the sun is at its best.
        in_best_sun = low[mean["poa"][day.index] >= 0.8 * mean["poa"][day.index].max()].mean() > 0.3
        # Snow melts and slides. A loss that stays the same all day is a second line.
        steady = day.median() > 0.45 and robust_spread(day.to_numpy()) < 0.02
        lasting = low.iloc[:opening].mean() >= 0.75 and low.sum() * length >= _LEAST_TIME
        if lasting and in_best_sun and not steady:
            covered[low.index[low]] = True
    what = (
        f"Snow or frost is likely: after freezing weather the plant gave "
        f"{formatting.percent(max(0, share[covered].median()), 0)} of its usual power"
    )
    return _offered(evidence, selection, "snow", covered, share, what, "Snow on the array")


def second_line(evidence: Evidence, selection: Selection, share: pd.Series) -> list[Suspicion]:
    """Power that follows the sun for hours on a line clearly below the plant's best.

    `share` is of the free power, in the intervals that have no other fault.
    """
    length = evidence.intervals.length
    share = share[evidence.intervals.mean["poa"] >= _LEAST_POA].dropna()
    window = max(3, timedelta(hours=1) // length) | 1
    least = max(4, _LEAST_TIME // length)
    smooth = share.rolling(window, center=True, min_periods=1).median()
    upper = smooth[smooth > 1 - _LEAST_GAP / 2]
    if len(upper) < least:
        return []
    # The upper line was cut at its lower edge, so it understates the scatter of a noisy plant.
    within_days = share - share.groupby(share.index.tz_localize(None).normalize()).transform(
        "median"
    )
    spread = max(robust_spread(upper.to_numpy()), 0.9 * robust_spread(within_days.to_numpy()))
    gap = max(_LEAST_GAP, 5 * spread)
    low = smooth < upper.median() - gap
    if not low.any():
        return []
    # Halfway between the lines, so that the lower one is not cut through.
    low = smooth < upper.median() - max(
        0.6 * gap, min(2 * gap, (upper.median() - smooth[low].median()) / 2)
    )
    covered = pd.Series(False, evidence.index)
    for _, run in share[low].groupby((~low).cumsum()[low]):
        straight = robust_spread(run.to_numpy()) < max(
            2 * spread, (upper.median() - run.median()) / 4
        )
        if len(run) >= least and straight and run.median() < upper.median() - 0.8 * gap:
            covered[run.index] = True
    lower = 1 - share[covered].median() / upper.median()
    what = (
        f"Power follows a second line, {formatting.percent(lower)} below the first, with no "
        "logged cause"
    )
    return _offered(evidence, selection, "two_lines", covered, share, what, "State the cause here")


def _offered(
    evidence: Evidence,
    selection: Selection,
    code: str,
    mask: pd.Series,
    share: pd.Series,
    what: str,
    reason: str,
) -> list[Suspicion]:
    """With exclusions to paste. A period runs on through the night to the next sound interval."""
    used = selection.screening.used
    marked, length = mask[share.index], evidence.intervals.length
    runs = [run.index for _, run in marked[marked].groupby((~marked).cumsum()[marked])]
    periods = [(run[0], run[-1] + length) for run in runs]
    lines = [
        f"    - {{start: {start:%Y-%m-%d %H:%M}, end: {end:%Y-%m-%d %H:%M}, reason: {reason}}}"
        for start, end in periods
    ]
    within = pd.Series(
        np.any(
            [mask & False, *((mask.index >= start) & (mask.index < end) for start, end in periods)],
            axis=0,
        ),
        mask.index,
    )
    kept = (within & used).any()
    advice = (
        "If the site's records confirm a cause that the contract allows, exclude "
        f"{formatting.listing((formatting.span(*period) for period in periods), 4)}."
    )
    return [
        Suspicion(fault, "Without them", selection.screening.values[used & ~within])
        for fault in evidence.fault(
            code,
            mask,
            what,
            advice if kept else "",
            action="kept" if kept else "not used",
            severity="warning" if kept else "info",
            setting="\n".join(["capacity:", "  exclusions:", *lines]) if kept else "",
        )
    ]
