"""Readings that cannot be true: error codes, and values that stopped changing."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from e2848nb.capacity.selection.detectors.free_power import SUNNY, yield_at_full_sun

CALM = 0.8  # m/s; a cup anemometer at rest reports up to this
ERROR_CODES = (999, 999.9, 6999, 7999, 9999, 32767, 32768, 65535, 99999, 999999)


def negative_codes(sensors: np.ndarray) -> np.ndarray:
    """The rows in which any sensor reads an error code such as -9999."""
    return np.asarray(np.isin(-sensors, ERROR_CODES).any(axis=1))


def impossible_power(total: np.ndarray, logged: np.ndarray, poa: np.ndarray) -> np.ndarray:
    """Far beyond the plant's size, or an error code that the irradiance does not bear out.

    `logged` has a column for each meter, in the logger's unit.
    """
    peak = yield_at_full_sun(total, poa)
    if np.isnan(peak):
        return np.zeros(len(total), dtype=bool)
    highest = max(1.7 * peak, 1.5 * np.nanquantile(total[poa >= SUNNY], 0.9))
    coded = np.isin(np.abs(logged).round(3), ERROR_CODES)
    unlikely = np.abs(total - peak * poa / 1000) > 0.25 * peak * np.maximum(poa, SUNNY) / 1000
    # A working plant passes through 999 kW in sunlight, but never through -999.
    negative = (coded & (logged < 0)).any(axis=1) & (poa >= SUNNY)
    return (
        (total > highest)
        | (total < -0.1 * peak)
        | negative
        | (coded.any(axis=1) & unlikely & (poa > 0))
    )


@dataclass(frozen=True)
class _Runs:
    """Stretches of equal readings."""

    starts: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "_Runs":
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        return cls(starts, np.diff(starts, append=len(values)))

    def lasting(self, length: timedelta, step: timedelta, samples: int) -> np.ndarray:
        return self.sizes >= max(samples, length / step)

    def movement(self, companion: np.ndarray) -> np.ndarray:
        """How far a companion ranged during each run, as a share of its highest value."""
        highest, lowest = (each.reduceat(companion, self.starts) for each in (np.fmax, np.fmin))
        return (highest - lowest) / np.maximum(np.abs(highest), 1e-9)

    def improbable(self, active: np.ndarray, step: timedelta) -> np.ndarray:
        """Long runs in a signal that otherwise hardly ever repeats itself."""
        sizes = self.sizes[active]
        if len(sizes) < 30 or (repeating := np.mean(sizes > 1)) > 0.1:
            return np.zeros(len(self.sizes), dtype=bool)
        return self.lasting(timedelta(minutes=20), step, 4 if repeating < 0.02 else 8)

    def per_sample(self, chosen: np.ndarray) -> np.ndarray:
        return np.repeat(chosen, self.sizes)


def _resolution(values: np.ndarray) -> float:
    gaps = np.diff(np.unique(values[np.isfinite(values)]))
    return float(np.quantile(gaps, 0.1)) if len(gaps) else 0.0


def frozen_irradiance(poa: np.ndarray, load: np.ndarray, step: timedelta) -> np.ndarray:
    """Unchanged while the plant's output moved. `load` is that output as a share of its peak."""
    runs = _Runs.of(poa)
    level = poa[runs.starts]
    lit = level >= 50
    moved = runs.movement(load) > 0.03 + 3 * _resolution(poa) / np.maximum(level, 1)
    producing = np.fmax.reduceat(load, runs.starts) > 0.2
    # Whole W/m² repeat twice by chance now and then.
    left_behind = runs.lasting(timedelta(minutes=10), step, 3 + (_resolution(poa) >= 0.5)) & moved
    frozen = runs.per_sample(lit & (left_behind | runs.improbable(lit, step)))
    # A sensor that stays dark while the plant works is dead. Its nights are not.
    dark = runs.per_sample(~lit & producing & runs.lasting(timedelta(minutes=10), step, 2))
    return frozen | (dark & (load > 0.02))


def frozen_power(
    power: np.ndarray, free: np.ndarray, step: timedelta, witness: np.ndarray | None = None
) -> np.ndarray:
    """A flat line is a power limit, unless it is one that no limit could draw.

    It then stays above what the sun gives, or the inverters (`witness`) move without it, or it
    begins where the plant happened to be and ends with a jump.
    """
    runs = _Runs.of(power)
    level = power[runs.starts]
    active = level > 0.02 * np.nanmax(free, initial=0)
    moved = runs.movement(free) > 0.03 + 3 * _resolution(power) / np.maximum(level, 1e-9)
    long = (
        active
        & runs.lasting(timedelta(minutes=10), step, 3)
        & (moved | runs.improbable(active, step))
    )
    last = runs.starts + runs.sizes - 1
    unsupported = level > 1.05 * np.fmin.reduceat(free, runs.starts)
    seamless = np.abs(free[runs.starts] - level) < 0.03 * level
    values, counts = np.unique(level[long], return_counts=True)
    once = np.isin(level, values[counts == 1])
    jumps = np.abs(np.append(level[1:], np.nan) - level) > 0.05 * level
    suspect = unsupported | (once & seamless & jumps & (np.abs(free[last] - level) > 0.05 * level))
    if witness is not None:
        suspect |= runs.movement(witness) > 0.05
    return runs.per_sample(long & suspect)


def frozen_weather(values: np.ndarray, step: timedelta, lowest: float = -np.inf) -> np.ndarray:
    """Temperature or wind that stays unchanged for longer than its resolution explains."""
    runs = _Runs.of(values)
    active = values[runs.starts] > lowest
    hours = float(np.interp(_resolution(values), [0.02, 0.1, 0.5, 1], [1.1, 2, 6, 10]))
    frozen = runs.lasting(timedelta(hours=hours), step, 4) | runs.improbable(active, step)
    # A channel that never changes is a typed-in constant. The regression reports that.
    varies = pd.Series(values).nunique() > 1
    return runs.per_sample(frozen & active & varies)
