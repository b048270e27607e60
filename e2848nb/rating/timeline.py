"""Measured channels on one time step, so that each row stands for the same length of time."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from e2848nb import formatting
from e2848nb.errors import InputError
from e2848nb.findings import Finding
from e2848nb.ingest.averaging import average
from e2848nb.ingest.dataset import Channel, Dataset

SHORTEST, LONGEST = timedelta(minutes=1), timedelta(hours=1)
_JITTER = 1.05  # a step this much longer is still the same step
_ALIKE = 1.1  # steps within this factor need no averaging
_LASTING = 6  # rows running, for a step to be the logger's own


@dataclass(frozen=True)
class Timeline:
    table: pd.DataFrame
    step: timedelta
    averaged: bool = False
    scattered: bool = False  # single samples, picked from a log
    findings: tuple[Finding, ...] = ()


def on_one_step(channels: dict[str, Channel], needed: list[str]) -> Timeline:
    """The samples as they are if they share even stamps; else means over the longest step."""
    first = channels[needed[0]]
    stamps = first.sensors.index
    together = all(channels[name].sensors.index.isin(stamps).mean() > 0.5 for name in needed)
    samples = pd.DataFrame({name: channel.values for name, channel in channels.items()}, stamps)
    gaps = stamps.to_series().diff().dt.total_seconds()
    if together and first.step > LONGEST and gaps.min() <= _JITTER * LONGEST.total_seconds():
        step = max(SHORTEST, timedelta(minutes=round(gaps.min() / 60)))
        message = (
            f"The measurements are scattered samples, each taken to stand for "
            f"{formatting.duration(step)}. Ratios and deviations hold for these samples; their "
            "energies are not those of whole days."
        )
        note = Finding("scattered_samples", "info", message)
        return Timeline(samples, step, scattered=True, findings=(note,))
    if slow := next((name for name in needed if channels[name].step > _JITTER * LONGEST), None):
        raise InputError(
            f"energy_rating: {slow} is logged every {formatting.duration(channels[slow].step)}. "
            "Efficiency changes with irradiance, so the rating needs hourly or finer values."
        )
    steps = [*(channels[name].step for name in needed), *_lasting_steps(gaps)]
    step = max(SHORTEST, *steps)
    if together and step < _ALIKE * min(steps):
        return Timeline(samples, first.step)
    return Timeline(average(Dataset(channels), step).mean, step, averaged=True)


def _lasting_steps(gaps: pd.Series) -> list[timedelta]:
    """The shortest and longest step that the logger kept for six rows running."""
    runs = gaps.rolling(_LASTING)
    kept = gaps[(runs.max() <= _JITTER * runs.min()) & (gaps <= LONGEST.total_seconds())]
    return [timedelta(seconds=each) for each in (kept.min(), kept.max())] if len(kept) else []
