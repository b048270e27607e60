"""Irradiance in the array's plane, for a plant that has a horizontal sensor alone."""

from dataclasses import replace

import pandas as pd

from e2848nb.errors import InputError, MissingInput
from e2848nb.ingest.dataset import Channel
from e2848nb.physics.plane import orientation
from e2848nb.physics.sun import sun_position
from e2848nb.physics.transposition import split_ghi, transpose
from e2848nb.settings.parameters import Parameters

_POSSIBLE = (-50, 2000)  # W/m²; anything else is passed on, for the filters to find
_LOWEST_SUN = 87  # degrees from the zenith; beyond, the split into beam and diffuse fails


def with_transposed(channels: dict[str, Channel], parameters: Parameters) -> dict[str, Channel]:
    """With `poa` from each sensor of `ghi`, if the capacity test asks for it."""
    settings = parameters.capacity.transpose if parameters.capacity else None
    if settings is None or "ghi" not in channels:
        return channels
    ghi, site = channels["ghi"], parameters.site
    assert site.latitude is not None and site.longitude is not None
    stamps = ghi.sensors.index
    middles = stamps if ghi.instant else stamps + ghi.step / 2
    sun = sun_position(middles, site.latitude, site.longitude, quick=True).set_axis(stamps)
    try:
        plane = orientation(parameters.system, sun)
    except MissingInput as error:
        raise InputError(f"capacity.transpose: {error}") from None
    logged = ghi.sensors.rename(
        columns=lambda name: f"Transposed {list(ghi.sensors).index(name) + 1}"
    )
    turned = {}
    for name, level in logged.items():
        light = split_ghi(level.clip(lower=0), sun)
        poa = transpose(plane, sun, light, settings.model, settings.albedo)["poa_global"]
        lit = level.between(*_POSSIBLE) & (level > 0) & (sun["apparent_zenith"] < _LOWEST_SUN)
        turned[name] = poa.where(lit, level)
    # A frozen reading moves with the sun once it is turned, so faults are sought in the logged one.
    return channels | {"poa": replace(ghi, sensors=pd.DataFrame(turned), as_logged=logged)}
