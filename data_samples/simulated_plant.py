"""A simulated plant whose true capacity is known: pvlib physics, passing clouds, sensor noise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

THERMAL = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]


@dataclass(frozen=True)
class Plant:
    dc_kw: float = 1000.0
    ac_kw: float = 1000.0
    inverters: int = 4
    tilt: float | None = 25.0  # None: single-axis trackers
    azimuth: float = 180.0
    latitude: float = 35.0
    longitude: float = -106.0
    timezone: str = "Etc/GMT+7"
    gamma: float = -0.0036
    derate: float = 0.93

    def unlimited_w(self, poa: float, temp_air: float, wind_speed: float) -> float:
        """Power before any inverter limit. At the reporting conditions, the true capacity."""
        temp_cell = pvlib.temperature.sapm_cell(poa, temp_air, wind_speed, **THERMAL)
        rated_w = 1000 * self.dc_kw * self.derate
        return pvlib.pvsystem.pvwatts_dc(poa, temp_cell, rated_w, self.gamma)

    def inverter_power(self, sky: pd.DataFrame) -> pd.DataFrame:
        """Each inverter's true output in W."""
        total = self.unlimited_w(sky["poa"], sky["temp_air"], sky["wind_speed"])
        each = total.clip(upper=1000 * self.ac_kw) / self.inverters
        return pd.DataFrame({f"Inverter {n + 1}": each for n in range(self.inverters)})


def wander(random: np.random.Generator, times: pd.DatetimeIndex, minutes: float) -> np.ndarray:
    """Noise of unit size that forgets its past over about this many minutes."""
    memory = np.exp(-(times[1] - times[0]) / pd.Timedelta(minutes=minutes))
    shocks = random.standard_normal(len(times))
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)


def weather(
    plant: Plant,
    start: str,
    days: int,
    step: str = "1min",
    seed: int = 0,
    cover: float | None = None,
) -> pd.DataFrame:
    """The true sky. Each row holds the middle of the step that starts at its stamp.

    A `cover` from 0 to 1 takes the place of the passing clouds.
    """
    random = np.random.default_rng(seed)
    length = pd.Timedelta(step)
    count = pd.Timedelta(days=days) // length
    times = pd.date_range(start, periods=count, freq=length, tz=plant.timezone)
    middle = times + length / 2
    sun = pvlib.solarposition.ephemeris(middle, plant.latitude, plant.longitude).set_axis(times)
    clear = pvlib.clearsky.simplified_solis(sun["apparent_elevation"], aod700=0.08)

    day = ((times - times[0]) // pd.Timedelta(days=1)).to_numpy()
    cloudiness = random.choice([-4.0, -4.0, -1.2, -0.4, 0.6], days)[day]
    cloud = cloudiness + 0.9 * wander(random, times, 90) + 0.5 * wander(random, times, 6)
    if cover is None:
        cover = 1 / (1 + np.exp(-4 * cloud))
    dni = clear["dni"] * (1 - 0.95 * cover) * (1 + 0.01 * wander(random, times, 120))
    dhi = clear["dhi"] + 0.28 * cover * clear["ghi"]
    ghi = dhi + dni * np.cos(np.radians(sun["apparent_zenith"])).clip(lower=0)

    tilt, azimuth, angle = plant.tilt, plant.azimuth, np.nan
    if plant.tilt is None:
        axis = pvlib.tracking.singleaxis(
            sun["apparent_zenith"], sun["azimuth"], axis_azimuth=180, max_angle=60, gcr=0.33
        ).fillna(0)
        tilt, azimuth, angle = axis["surface_tilt"], axis["surface_azimuth"], axis["tracker_theta"]
    poa = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun["apparent_zenith"], sun["azimuth"], dni, ghi, dhi
    )["poa_global"]

    hour = middle.hour + middle.minute / 60
    season = np.sign(plant.latitude) * np.cos(2 * np.pi * (middle.day_of_year - 200) / 365)
    daily = np.cos(2 * np.pi * (hour - 15) / 24)
    temp_air = 14 + 11 * season + 6.5 * daily + 2.5 * wander(random, times, 2000)
    gusts = 0.4 * wander(random, times, 400) + 0.15 * wander(random, times, 4)
    return pd.DataFrame(
        {
            "poa": poa.fillna(0),
            "ghi": ghi,
            "temp_air": np.asarray(temp_air),
            "wind_speed": np.asarray((2.6 + 0.8 * daily) * np.exp(gusts)),
            "tracker_angle": angle,
        },
        index=times,
    )


def logged(sky: pd.DataFrame, inverters: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """What a logger records of it: noisy, rounded, with powers in kW."""
    random = np.random.default_rng(seed + 1_000_000)

    def noise(size: float) -> np.ndarray:
        return size * random.standard_normal(len(sky))

    return pd.DataFrame(
        {
            "Meter": (inverters.sum(axis=1) / 1000 * (1 + noise(0.002))).round(2),
            "POA 1": (sky["poa"] * (1.003 + noise(0.004)) + noise(0.5)).round(1),
            "POA 2": (sky["poa"] * (0.997 + noise(0.004)) + noise(0.5)).round(1),
            "Ambient": (sky["temp_air"] + noise(0.1)).round(1),
            "Wind": (sky["wind_speed"] + noise(0.1)).clip(lower=0).round(1),
        }
        | {name: (power / 1000 * (1 + noise(0.002))).round(1) for name, power in inverters.items()}
    )
