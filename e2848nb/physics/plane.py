"""Which way the array faces. `sun` is a frame from `sun_position`, and angles are in degrees."""

from typing import Any

import pandas as pd

from e2848nb.errors import MissingInput
from e2848nb.settings.plant import System, Tracker

# Tilt and azimuth: numbers for a fixed array, series for a tracker.
Plane = tuple[Any, Any]
USUAL_GCR = 2 / 7  # pvlib's default: rows 2 m wide and 7 m apart


def tracking(tracker: Tracker, sun: pd.DataFrame, backtrack: bool) -> pd.DataFrame:
    """tracker_theta, surface_tilt and surface_azimuth of a single-axis tracker; NaN at night."""
    from pvlib.tracking import singleaxis

    if backtrack and tracker.gcr is None:
        raise MissingInput("It needs the trackers' ground cover ratio. Set system.tracker.gcr.")
    return singleaxis(
        sun["apparent_zenith"],
        sun["azimuth"],
        axis_tilt=tracker.axis_tilt,
        axis_azimuth=tracker.axis_azimuth,
        max_angle=tracker.max_angle,
        backtrack=backtrack,
        gcr=tracker.gcr or USUAL_GCR,
    )


def orientation(system: System, sun: pd.DataFrame) -> Plane:
    """The array's plane at these positions of the sun. It refuses to assume anything."""
    if system.tracker:
        turned = tracking(system.tracker, sun, system.tracker.backtrack)
        return turned["surface_tilt"], turned["surface_azimuth"]
    if system.tilt is None or system.azimuth is None:
        raise MissingInput("It needs system.tilt and system.azimuth, or system.tracker.")
    return system.tilt, system.azimuth


def assumed_orientation(system: System, sun: pd.DataFrame) -> Plane:
    """As `orientation`, but trackers default to USUAL_GCR and rest unturned at night.

    A level array needs no azimuth.
    """
    tracker = system.tracker
    if tracker is None:
        return system.tilt, 180.0 if system.azimuth is None else system.azimuth
    spaced = tracker.model_copy(update={"gcr": tracker.gcr or USUAL_GCR})
    turned = tracking(spaced, sun, tracker.backtrack)
    tilt = turned["surface_tilt"].fillna(tracker.axis_tilt)
    return tilt, turned["surface_azimuth"].fillna(tracker.axis_azimuth)


def has_plane(system: System) -> bool:
    """Whether enough is stated for `assumed_orientation`."""
    return bool(system.tracker) or system.tilt == 0 or None not in (system.tilt, system.azimuth)


def facing_equator(latitude: float) -> float:
    return 180.0 if latitude >= 0 else 0.0


def angle_of_incidence(plane: Plane, sun: pd.DataFrame) -> pd.Series:
    """Between the sun and the plane's normal. Above 90 the sun is behind the plane."""
    from pvlib.irradiance import aoi

    return aoi(*plane, sun["apparent_zenith"], sun["azimuth"])
