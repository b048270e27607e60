"""The part of a model year that matches a test, and the filters that it takes."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.capacity.filters.evidence import Evidence
from e2848nb.capacity.method import Method, method_for
from e2848nb.capacity.record import Record, Remembering
from e2848nb.capacity.screening import with_mandatory
from e2848nb.capacity.validity import Window
from e2848nb.errors import InputError
from e2848nb.ingest.averaging import Intervals, average
from e2848nb.ingest.dataset import Dataset
from e2848nb.settings.filters import FilterList, Inverter, Shading
from e2848nb.settings.parameters import Parameters

DEFAULT_DAYS = 30


def model_filters(parameters: Parameters) -> FilterList:
    """The stated list; or else the test's own band, inverter limits and shading."""
    assert parameters.model and parameters.capacity
    listed = parameters.model.filters
    if listed is None:
        band = parameters.capacity.band
        listed = (*([band] if band else []), Inverter(), Shading(if_available=True))
    return with_mandatory(listed, has_exclusions=False)


def model_window(parameters: Parameters, test: Window, days: int | None = None) -> Window:
    """The stated period, or whole days centred on the test and no fewer than it has."""
    assert parameters.model
    if period := parameters.model.period:
        assert period.opens and period.closes
        opens, closes = (when.replace(tzinfo=None) for when in (period.opens, period.closes))
        return Window(opens, closes, "As stated")
    first = pd.Timestamp(test.start).tz_localize(None).floor("D")
    test_days = (pd.Timestamp(test.end).tz_localize(None).ceil("D") - first).days
    length = max(test_days, days or parameters.model.window_days or DEFAULT_DAYS)
    start = first - timedelta(days=(length - test_days) // 2)
    return Window(start, start + timedelta(days=length), f"{length} days centred on the test")


@dataclass(frozen=True)
class ModelYear(Remembering):
    """A model on its own time steps, from which windows are cut."""

    dataset: Dataset

    @cached_property
    def intervals(self) -> Intervals:
        return average(
            self.dataset, max(channel.step for channel in self.dataset.channels.values())
        )

    def evidence(self, parameters: Parameters, window: Window) -> Evidence:
        assert parameters.capacity and parameters.model
        direct = parameters.capacity.side == "dc" and "power" not in parameters.model.channels
        year = self.once("dc", self._direct_current) if direct else self
        method = method_for(parameters, self.dataset.channels, modelled=True)
        key = (window.start, window.end, parameters.site, parameters.system, method)
        return year.latest("evidence", key, lambda: year._cut(parameters, window, method))

    def _direct_current(self) -> "ModelYear":
        channels = self.dataset.channels
        if "dc_power" not in channels:
            raise InputError(
                "capacity.side is dc, and the model has no DC power. Export EArray from PVsyst, "
                "or name the column in model.channels.power."
            )
        return ModelYear(replace(self.dataset, channels=channels | {"power": channels["dc_power"]}))

    def _cut(self, parameters: Parameters, window: Window, method: Method) -> Evidence:
        """The window's days, in whatever year the model has them."""
        assert parameters.capacity
        intervals = self.intervals
        logged = intervals.mean.notna().to_numpy().any(axis=1)
        clock = intervals.index.tz_localize(None)
        inside = (clock >= window.start) & (clock < window.end) & logged
        # A model of several real years is taken at the test's own dates where it has them all.
        if inside.sum() * intervals.length < 0.99 * (window.end - window.start):
            inside = _same_season(clock, window) & logged
        if not inside.any():
            raise InputError(
                f"{self.dataset.sources[0].files[0]}: the model has no rows for {window} in any "
                f"year. It covers {formatting.day(clock[0])} to {formatting.day(clock[-1])}. Set "
                "model.period."
            )
        mean, coverage, spread = (
            frame[inside] for frame in (intervals.mean, intervals.coverage, intervals.spread)
        )
        part = replace(intervals, mean=mean, coverage=coverage, spread=spread)
        channels = {
            name: replace(channel, sensors=channel.sensors[part.holds(channel.sensors.index)])
            for name, channel in self.dataset.channels.items()
        }
        dataset = replace(self.dataset, channels=channels)
        return Evidence(
            Record(dataset),
            dataset,
            part,
            parameters.site,
            parameters.system,
            method,
            modelled=True,
        )


def _same_season(clock: pd.DatetimeIndex, window: Window) -> np.ndarray:
    def place(when: datetime | pd.DatetimeIndex) -> np.ndarray:
        return np.asarray(((when.month * 32 + when.day) * 24 + when.hour) * 60 + when.minute)

    if window.days >= 365:
        return np.ones(len(clock), dtype=bool)
    start, end, now = place(window.start), place(window.end), place(clock)
    return (now >= start) & (now < end) if start < end else (now >= start) | (now < end)
