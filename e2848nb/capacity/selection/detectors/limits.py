"""Power held at a ceiling: clipping at the top, curtailment below it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from e2848nb.capacity.selection.detectors.free_power import robust_spread, scatter

_LEVELS_A_DAY = 5
_BRIEF = timedelta(minutes=1)
_FIT_ERROR = 0.015  # how far off the free power may be without anything being wrong


@dataclass(frozen=True)
class Limits:
    top_w: float | None
    clipped: np.ndarray
    curtailed: np.ndarray
    set_points_w: tuple[float, ...]


def flat_top(power: np.ndarray, step: timedelta) -> tuple[float | None, np.ndarray]:
    """From power alone: the level at which the highest days are cut off, and the samples there.

    A clear day's peak is round and differs from day to day. A limit is level and recurs.
    """
    nothing = None, np.zeros(len(power), dtype=bool)
    if not (power > 0).any():
        return nothing
    highest = np.quantile(power[power > 0], 0.99)
    level, _ = _densest(power[np.abs(power / highest - 1) < 0.03], 0.004)
    at_level = np.abs(power / level - 1) <= 0.005
    beneath = (power < 0.99 * level) & (power >= 0.96 * level)
    above = power > 1.01 * level
    if at_level.sum() < max(12, timedelta(hours=2) / step, beneath.sum(), 20 * above.sum()):
        return nothing
    return level, power >= level - max(0.001 * level, 4 * robust_spread(power[at_level]))


def find_limits(
    power: np.ndarray, free: np.ndarray, times: pd.DatetimeIndex, step: timedelta
) -> Limits:
    """A ceiling shows as power that stays level while the sun would move it."""
    day, minute = np.divmod(times.tz_localize(None).as_unit("s").asi8 // 60, 1440)
    day = np.maximum.accumulate(day)  # a clock may go back over midnight
    noise = scatter(power, free)
    search = _Search(
        noise, float(np.clip(2.5 * noise, 0.004, 0.03)), max(3, timedelta(minutes=10) // step)
    )
    running = power > 0.02 * np.nanmax(free, initial=0)
    held = np.full(len(power), np.nan)  # the level at which each sample is held
    unproven = []
    short = running & search.pressed(free, power)
    for today in np.unique(day[short]):
        rows = slice(*np.searchsorted(day, [today, today + 1]))
        for level in search.levels(power[rows][short[rows]]):
            for episode in search.episodes(power[rows], free[rows], level):
                places = episode + rows.start
                if search.rounded(power[places], free[places], level):
                    continue
                if search.flat(power[places], free[places]):
                    held[places] = level
                else:
                    unproven.append((places, level))
    # On a day whose sun hardly moves, a level that another day proved is evidence enough.
    proven = np.unique(held[np.isfinite(held)])
    for places, level in unproven:
        if (np.abs(proven / level - 1) <= search.tolerance / 2).any() and len(
            places
        ) >= 2 * search.need:
            held[places] = level

    top = search.top(power[running], free[running], proven)
    if top is None:
        plateau, at_level = flat_top(power, step)
        lost = plateau and search.pressed(free[at_level], power[at_level]).mean() > 0.2
        top = plateau if lost else None
    clipped = np.zeros(len(power), dtype=bool)
    if top:
        # Judged on the free power too: noise alone must not decide which samples stay.
        clipped = (power >= 0.99 * top) | (
            (free >= top) & (power >= top * (1 - 2 * search.tolerance))
        )
        clipped |= held >= top * (1 - 2 * search.tolerance)
        clipped |= _peak_within(free, step) >= top
        if step > _BRIEF:  # under broken cloud, the sun may have come out for part of a sample
            clear = pd.Series(free).groupby(minute).transform("max").to_numpy()
            short = (free > 0.4 * top) & (power < free * (1 - 2 * noise))
            clipped |= short & (power * clear >= free * top)  # no more than the limit can take
        clipped &= running
    curtailed = np.isfinite(held) & ~clipped
    set_points = pd.Series(held[curtailed])
    curtailed = with_edges(curtailed, step) & running & ~clipped
    distinct = set_points.groupby(np.round(np.log(set_points) / 0.03)).median()
    return Limits(top, clipped, curtailed, tuple(distinct))


def from_power_alone(power: np.ndarray, step: timedelta) -> Limits:
    """For an inverter that no irradiance sensor describes."""
    level = flat_top(power, step)[0]
    return Limits(level, power >= 0.99 * (level or np.inf), np.zeros(len(power), dtype=bool), ())


def with_edges(marked: np.ndarray, step: timedelta) -> np.ndarray:
    """An event begins and ends inside the samples beside it, where these are long means."""
    if step <= _BRIEF or not len(marked):
        return marked
    return marked | np.append(marked[1:], False) | np.append(False, marked[:-1])


def _peak_within(free: np.ndarray, step: timedelta) -> np.ndarray:
    """How high the free power may have gone within each sample. Its neighbours show how far."""
    if step <= _BRIEF:
        return free
    change = np.diff(free, prepend=np.nan, append=np.nan)
    before, after = change[:-1], change[1:]
    # A steady slope reaches half a change from the mean. Clouds show as bends, and reach further.
    reach = min(1.0, 0.25 * np.sqrt(step / _BRIEF))
    return free + np.nan_to_num(np.abs(before + after) / 4 + reach * np.abs(after - before))


@dataclass(frozen=True)
class _Search:
    noise: float
    tolerance: float  # within which samples are at one level
    need: int  # samples that make an episode

    def pressed(self, free: np.ndarray, level: np.ndarray | float) -> np.ndarray:
        return free > level * (1 + self.tolerance + _FIT_ERROR)

    def levels(self, values: np.ndarray) -> Iterator[float]:
        for _ in range(_LEVELS_A_DAY):
            if len(values) < self.need:
                return
            level, count = _densest(values, self.tolerance)
            if count < self.need:
                return
            yield level
            values = values[np.abs(values / level - 1) > 2 * self.tolerance]

    def episodes(self, power: np.ndarray, free: np.ndarray, level: float) -> Iterator[np.ndarray]:
        """Stretches in which power never passed the level, and reached it whenever it could."""
        near = np.abs(power / level - 1) <= 2 * self.tolerance
        pressed = self.pressed(free, level) & np.isfinite(power)
        stretch = np.cumsum(power > level * (1 + 2 * self.tolerance))
        numbers, counts = np.unique(stretch[near & pressed], return_counts=True)
        for number in numbers[counts >= self.need]:
            places = np.flatnonzero(near & (stretch == number) & np.isfinite(free))
            inside = slice(places[0], places[-1] + 1)
            if (near & pressed)[inside].sum() >= 0.8 * pressed[inside].sum():
                yield places

    def rounded(self, power: np.ndarray, free: np.ndarray, level: float) -> bool:
        """The top of a curve also stays near one level for a while, but it drifts through it."""
        held = power[self.pressed(free, level)] / level
        thirds = [np.median(part) for part in np.array_split(held, 3)]
        jitter = robust_spread(np.diff(held, 2)) / np.sqrt(6)
        return np.ptp(thirds) > max(0.5 * self.tolerance, 4 * jitter / np.sqrt(len(held) / 3))

    def flat(self, power: np.ndarray, free: np.ndarray) -> bool:
        """Means of several samples show a slow change that noise hides in single ones."""
        deep = np.median(free / power) > 1.1
        for size in (1, 4, 15):
            blocks = len(power) // size
            if blocks < (3 if size == 1 else 4):
                break
            held, wanted = (
                each[: blocks * size].reshape(blocks, size).mean(axis=1) / each.mean()
                for each in (power, free)
            )
            noise = self.noise / np.sqrt(size)
            # Few values can look level by chance, so the sun must then move more.
            enough = max(0.006, 2.5 * noise) * (1 + 6 / blocks)
            if wanted.std() > enough and held.std() < 0.35 * wanted.std():
                return True
            if deep and blocks >= 8 and _ignores(held - held.mean(), wanted - wanted.mean(), noise):
                return True
        return False

    def top(self, power: np.ndarray, free: np.ndarray, proven: np.ndarray) -> float | None:
        """The limit that the plant never passes. Brief clipping shows only in all days together."""
        if len(power) < 4 * self.need:
            return None
        highest = np.quantile(power, 0.997)
        if len(tops := proven[proven >= highest * (1 - 2 * self.tolerance)]):
            return float(np.median(tops))
        level, _ = _densest(power[np.abs(power / highest - 1) < 0.03], self.tolerance / 2)
        beyond = (free > level) & (power > 0.9 * level)
        if beyond.sum() < 3 * self.need or highest > level * (1 + 2 * self.tolerance):
            return None
        lost = np.mean(free[beyond] / power[beyond]) - 1
        if lost > 0.005 + 2 * self.noise and self.flat(power[beyond], free[beyond]):
            return float(np.median(power[beyond]))
        return None


def _ignores(held: np.ndarray, wanted: np.ndarray, noise: float) -> bool:
    """Power does not follow the little that the sun moves, as on trackers around noon."""
    if held.std() > 1.2 * noise or wanted.std() <= noise:
        return False
    slope = held @ wanted / (wanted @ wanted)
    if_following = 1 - (noise / wanted.std()) ** 2
    error = (held - slope * wanted).std() / np.sqrt(wanted @ wanted)
    return slope < 0.35 * if_following and if_following - slope > 4 * error


def _densest(values: np.ndarray, tolerance: float) -> tuple[float, int]:
    """The level with the most values within the tolerance of it, and their number."""
    if not len(values):
        return np.nan, 0
    ordered = np.sort(values)
    counts = np.searchsorted(ordered, ordered * (1 + 2 * tolerance), "right") - np.arange(
        len(ordered)
    )
    first = int(counts.argmax())
    return float(ordered[first + counts[first] // 2]), int(counts[first])
