"""The samples of one period, and what they show whatever the averaging."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property, partial, reduce
from operator import or_
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from e2848nb.capacity.selection.detectors import metering, readings, unmeasured
from e2848nb.capacity.selection.detectors.free_power import free_power, yield_at_full_sun
from e2848nb.ingest.dataset import Channel, Dataset
from e2848nb.ingest.units import parse_unit

T = TypeVar("T")
Marks = TypeVar("Marks", pd.Series, pd.DataFrame)

# Wide enough for night offsets and for the bright edges of clouds.
POSSIBLE = {
    "poa": (-50.0, 2000.0),
    "poa_rear": (-50.0, 1500.0),
    "temp_air": (-60.0, 65.0),
    "temp_module": (-60.0, 110.0),
    "temp_cell": (-60.0, 110.0),
    "wind_speed": (-1.0, 60.0),
    "relative_humidity": (0.0, 105.0),
    "precipitable_water": (0.0, 12.0),
}
# The plant is compared with the sun at this step or the loggers' own, whichever is longer.
FINEST_STEP = timedelta(minutes=1)
# A change there and back that needs explaining: a share of full sun; or in °C and m/s.
_JUMP_IN_SUN, _JUMP_IN_AIR = 0.1, 4.0
# Up to these, a sensor may rest on one value. For power it is a share of that in full sun.
_AT_REST = {"power": 0.02, "poa": 20.0, "poa_rear": 20.0, "wind_speed": readings.CALM}
_GAP = 1.5  # steps; a row that comes later does not follow on


@dataclass(frozen=True)
class Remembering:
    """Judging samples is slow, and a list of filters is run many times."""

    _answers: dict[Hashable, Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._answers:
            self._answers[key] = compute()
        return self._answers[key]

    def latest(self, name: str, key: Hashable, compute: Callable[[], T]) -> T:
        """As `once`, for answers that are large or many: only the last few are kept."""
        kept = self.once(name, dict[Hashable, T])
        if key not in kept:
            if len(kept) >= 6:
                del kept[next(iter(kept))]
            kept[key] = compute()
        return kept[key]


@dataclass(frozen=True)
class Record(Remembering):
    dataset: Dataset
    modelled: bool = False  # a typical year may have filled gaps and repeated days

    @cached_property
    def step(self) -> timedelta:
        return max(FINEST_STEP, *(self.dataset.channels[name].step for name in ("power", "poa")))

    @cached_property
    def grid(self) -> pd.DatetimeIndex:
        """The times at which power and irradiance are compared."""
        channels = [self.dataset.channels[name] for name in ("power", "poa")]
        coarsest = max(channels, key=lambda channel: channel.step)
        stamps = coarsest.sensors.index
        if coarsest.step == self.step or stamps.empty:
            return stamps
        return (
            stamps.tz_convert("UTC").floor(self.step).unique().tz_convert(stamps.tz)
            if stamps.tz
            else stamps.floor(self.step).unique()
        )

    def on_grid(self, values: pd.Series, step: timedelta) -> np.ndarray:
        """Finer samples are averaged, and coarser ones held."""
        return resampled(values, step, self.grid, self.step)

    def possible(self, name: str) -> pd.Series:
        """A channel without the samples in which any sensor is impossible."""
        values, wrong = self.dataset.channels[name].values, self.impossible(name)
        return values.mask(wrong) if wrong.to_numpy().any() else values

    def sound(self, name: str) -> np.ndarray:
        """A channel on the grid, without impossible or frozen samples."""

        def clean() -> np.ndarray:
            values, frozen = self.possible(name), self.stuck(name).to_numpy().any(axis=1)
            values = values.mask(frozen) if frozen.any() else values
            return self.on_grid(values, self.dataset.channels[name].step)

        return self.once(("sound", name), clean)

    @cached_property
    def sun_in_doubt(self) -> np.ndarray:
        """The samples in which the irradiance sensors are much further apart than usual."""
        poa = self.dataset.channels["poa"]
        if poa.sensors.shape[1] != 2 or poa.weights:  # a mean of more is not so easily moved
            return np.zeros(len(self.grid), dtype=bool)
        gap = self.on_grid(poa.sensors.iloc[:, 0] - poa.sensors.iloc[:, 1], poa.step)
        share = pd.Series(gap / np.maximum(self.sound("poa"), 500))
        return ((share - share[self.sound("poa") >= 500].median()).abs() > 0.05).to_numpy()

    @cached_property
    def planes(self) -> list[np.ndarray]:
        """The plant's irradiance; and each sensor's, where weights say that they differ."""
        poa, whole = self.dataset.channels["poa"], self.sound("poa")
        own = (self.on_grid(poa.sensors[name], poa.step) for name in poa.sensors if poa.weights)
        return [whole, *(np.where(np.isnan(whole), np.nan, each) for each in own)]

    def free_power(self, power: np.ndarray, poa: np.ndarray | None = None) -> np.ndarray:
        air, wind = (
            self.sound(name) if name in self.dataset.channels else None
            for name in ("temp_air", "wind_speed")
        )
        return free_power(power, self.sound("poa") if poa is None else poa, air, wind)

    @cached_property
    def free(self) -> np.ndarray:
        """What the plant would give on the grid if nothing held it back."""
        return self.free_power(self.sound("power"))

    def impossible(self, name: str) -> pd.Series:
        """The samples in which any sensor is out of range, gives a code or drops out."""
        return self.once(("impossible", name), lambda: self.coded(name) | self.dropouts(name))

    def coded(self, name: str) -> pd.Series:
        """Out of range, or a value that the logger writes for a failed read."""

        def judge() -> pd.Series:
            channel = self.dataset.channels[name]
            wrong = self._out_of_range(name)
            unit = parse_unit(channel.logged_unit)
            codes = np.array(readings.ERROR_CODES) * (unit.factor if unit else 1)
            for values in self._searched(name).values():
                witness, jump, rest = self._scale(name, values)
                find = partial(unmeasured.stand_ins, step=channel.step, jump=jump, codes=codes)
                wrong = wrong | self._between_gaps(name, partial(find, rest=rest), values, witness)
            return self._spoilt(name, pd.Series(wrong, channel.sensors.index))

        return self.once(("coded", name), judge)

    def dropouts(self, name: str) -> pd.Series:
        """Failed reads that were logged as zero, alone or inside a mean."""

        def judge() -> pd.Series:
            channel = self.dataset.channels[name]
            lost = np.zeros(len(channel.sensors), dtype=bool)
            if name == "power":
                return pd.Series(
                    self._under_the_inverters() if len(lost) else lost, channel.sensors.index
                )
            unit = parse_unit(channel.logged_unit)
            find = (
                partial(unmeasured.blackouts, step=channel.step)
                if name.startswith("poa")
                else partial(
                    unmeasured.lone_zeros,
                    step=channel.step,
                    jump=_JUMP_IN_AIR,
                    zero=unit.offset if unit else 0,
                )
            )
            for values in self._searched(name).values():
                lost |= self._between_gaps(name, find, values)
            return self._spoilt(name, pd.Series(lost, channel.sensors.index))

        return self.once(("dropouts", name), judge)

    def stuck(self, name: str) -> pd.DataFrame:
        """Frozen, filled in or copied, with a column for each sensor."""
        return self.once(("stuck", name), lambda: reduce(or_, self.not_live(name).values()))

    def not_live(self, name: str) -> dict[str, pd.DataFrame]:
        """The samples that are `frozen`, `filled` and `copied`, with a column for each sensor."""

        def judge() -> dict[str, pd.DataFrame]:
            channel = self.dataset.channels[name]
            wrong, stamps = self.impossible(name).to_numpy(), channel.sensors.index
            frozen = {
                column: self._frozen(name, channel, np.where(wrong, np.nan, values))
                for column, values in channel.readings.items()
                if len(values)
            }
            filled, copied = {}, {}
            for column, values in self._searched(name).items():
                witness, _, rest = self._scale(name, values)
                filled[column] = unmeasured.straight_lines(values, channel.step, witness, rest)
                misfit = resampled(self._misfit, self.step, stamps, channel.step)
                copied[column] = unmeasured.copies(pd.Series(values, stamps), channel.step, misfit)
            clear = dict.fromkeys(frozen, False)
            return {
                kind: self._spoilt(name, pd.DataFrame(clear | marks, stamps, dtype=bool))
                for kind, marks in (("frozen", frozen), ("filled", filled), ("copied", copied))
            }

        return self.once(("not live", name), judge)

    def _out_of_range(self, name: str) -> np.ndarray:
        def judge() -> np.ndarray:
            channel = self.dataset.channels[name]
            sensors = channel.readings.to_numpy()
            if name in POSSIBLE:
                return ((sensors < POSSIBLE[name][0]) | (sensors > POSSIBLE[name][1])).any(axis=1)
            if name != "power":
                return readings.negative_codes(sensors)
            unit = parse_unit(channel.logged_unit)
            logged = sensors / (unit.factor if unit else 1)
            total = (
                channel if channel.as_logged is None else replace(channel, sensors=channel.readings)
            )
            poa = self._beside(self.possible("poa"), "poa", channel)
            return readings.impossible_power(total.values.to_numpy(), logged, poa)

        return self.once(("out of range", name), judge)

    def _searched(self, name: str) -> dict[str, np.ndarray]:
        """Each sensor's readings, in the channels that are searched for made-up values."""
        logged = self.dataset.channels[name].readings
        if self.modelled or logged.empty or not (name in _AT_REST or name.startswith("temp_")):
            return {}
        return {column: values.to_numpy(float) for column, values in logged.items()}

    def _scale(self, name: str, values: np.ndarray) -> tuple[np.ndarray | None, float, float]:
        """What another instrument says that a sensor should read, a large jump, and its rest."""
        channel, rest = self.dataset.channels[name], _AT_REST.get(name, -np.inf)
        if name == "power":
            poa = self._beside(self.possible("poa"), "poa", channel)
            peak = yield_at_full_sun(values, poa)
            return peak * poa / 1000, _JUMP_IN_SUN * peak, rest * peak
        if name == "poa":
            power = self._beside(self.dataset.channels["power"].values, "power", channel)
            return 1000 * power / yield_at_full_sun(power, values), 1000 * _JUMP_IN_SUN, rest
        return None, 1000 * _JUMP_IN_SUN if name == "poa_rear" else _JUMP_IN_AIR, rest

    @cached_property
    def _misfit(self) -> pd.Series:
        """Roughly how far power is from what the irradiance would give."""
        power, poa = (
            self.on_grid(self.possible(name), self.dataset.channels[name].step)
            for name in ("power", "poa")
        )
        return pd.Series(np.abs(power - yield_at_full_sun(power, poa) * poa / 1000), self.grid)

    def _under_the_inverters(self) -> np.ndarray:
        meter, inverters = (
            self.dataset.channels["power"],
            self.dataset.channels.get("inverter_power"),
        )
        if self.modelled or inverters is None or inverters.step > self.step:
            return np.zeros(len(meter.sensors), dtype=bool)
        power = self.on_grid(meter.values.mask(self.coded("power")), meter.step)
        lost = metering.meter_dropouts(
            power, self.on_grid(inverters.values, inverters.step), self.step
        )
        return (
            resampled(pd.Series(lost * 1.0, self.grid), self.step, meter.sensors.index, meter.step)
            > 0
        )

    def _between_gaps(
        self,
        name: str,
        find: Callable[..., np.ndarray],
        values: np.ndarray,
        witness: np.ndarray | None = None,
    ) -> np.ndarray:
        """Search with a blank at each gap, so that dusk and the next dawn are no neighbours."""
        channel = self.dataset.channels[name]
        stamps = channel.sensors.index
        gaps = self.once(
            ("gaps", name),
            lambda: 1 + np.flatnonzero(stamps[1:] - stamps[:-1] > _GAP * channel.step),
        )
        beside = {} if witness is None else {"witness": np.insert(witness, gaps, np.nan)}
        return np.delete(
            find(np.insert(values, gaps, np.nan), **beside), gaps + np.arange(len(gaps))
        )

    def _spoilt(self, name: str, marks: Marks) -> Marks:
        """A reading that was shared between two samples spoils both."""
        if self.dataset.channels[name].as_logged is None:
            return marks
        return marks | marks.shift(-1, fill_value=False)

    def _frozen(self, name: str, channel: Channel, values: np.ndarray) -> np.ndarray:
        if name == "poa":
            power = self._beside(self.possible("power"), "power", channel)
            load = power / yield_at_full_sun(power, self.possible("poa").to_numpy())
            return readings.frozen_irradiance(values, load, channel.step)
        if name == "power":
            poa = pd.Series(self.sound("poa"), self.grid)
            free = self.free_power(
                self.on_grid(pd.Series(values, channel.sensors.index), channel.step)
            )
            free = resampled(
                pd.Series(free, poa.index), self.step, channel.sensors.index, channel.step
            )
            inverters = self.dataset.channels.get("inverter_power")
            single = inverters is not None and channel.sensors.shape[1] == 1
            witness = (
                self._beside(inverters.values, "inverter_power", channel)
                if inverters and single
                else None
            )
            return readings.frozen_power(values, free, channel.step, witness)
        if not (name in _AT_REST or name.startswith("temp_")):
            return np.zeros(len(values), dtype=bool)
        frozen = readings.frozen_weather(values, channel.step, _AT_REST.get(name, -np.inf))
        if name == "wind_speed" and not self.modelled:
            sun = self._beside(self.possible("poa"), "poa", channel)
            frozen |= readings.seized(pd.Series(values, channel.sensors.index), sun, channel.step)
        return frozen

    def _beside(self, values: pd.Series, name: str, other: Channel) -> np.ndarray:
        """One channel's values at another's stamps."""
        return resampled(values, self.dataset.channels[name].step, other.sensors.index, other.step)


def resampled(
    values: pd.Series, step: timedelta, stamps: pd.DatetimeIndex, new_step: timedelta
) -> np.ndarray:
    if values.index.equals(stamps):
        return values.to_numpy()
    if stamps.empty or step >= new_step:
        return values.reindex(stamps, method="ffill", tolerance=step * 0.999).to_numpy()
    places = stamps.searchsorted(values.index, side="right") - 1
    inside = (places >= 0) & (values.index < stamps[places] + new_step)
    return values[inside].groupby(places[inside]).mean().reindex(range(len(stamps))).to_numpy()
