"""Where the sun stands. Angles are in degrees, and azimuths run clockwise from north."""

import numpy as np
import pandas as pd

SEA_LEVEL_PA = 101_325


def sun_position(
    times: pd.DatetimeIndex,
    latitude: float,
    longitude: float,
    altitude_m: float | None = None,
    *,
    quick: bool = False,
) -> pd.DataFrame:
    """zenith, elevation, their `apparent_` forms and azimuth, by NREL's algorithm (SPA).

    `quick` takes Sandia's ephemeris instead, which is faster and a little coarser.
    """
    from pvlib.solarposition import get_solarposition

    method = "ephemeris" if quick else "nrel_numpy"
    return get_solarposition(times, latitude, longitude, altitude_m, method=method)


def airmass(zenith: pd.Series, altitude_m: float | None = None) -> pd.Series:
    """Kasten and Young's relative air mass; with an altitude, corrected for its pressure."""
    from pvlib import atmosphere

    relative = atmosphere.get_relative_airmass(zenith)
    if altitude_m is None:
        return relative
    return atmosphere.get_absolute_airmass(relative, atmosphere.alt2pres(altitude_m))


def sun_path(
    latitude: float, hour_angles: np.ndarray, declinations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Azimuth and elevation by solar time. Below the horizon they are NaN and 0."""
    from pvlib import solarposition

    # At noon exactly, pvlib's azimuth cannot tell north from south.
    hour = np.radians(hour_angles + 1e-3)
    phi, delta = np.radians(latitude), np.radians(declinations)
    zenith = solarposition.solar_zenith_analytical(phi, hour, delta)
    azimuth = np.degrees(solarposition.solar_azimuth_analytical(phi, hour, delta, zenith))
    elevation = 90 - np.degrees(zenith)
    return np.where(elevation >= 0, azimuth, np.nan), elevation.clip(0)
