"""Irradiance on a plane from that on the horizontal, in W/m²."""

from typing import Literal

import pandas as pd

from e2848nb.physics.plane import Plane


def split_ghi(ghi: pd.Series, sun: pd.DataFrame) -> pd.DataFrame:
    """ghi, dni and dhi, by the diffuse fraction of Erbs, Klein and Duffie."""
    from pvlib.irradiance import erbs

    return erbs(ghi, sun["apparent_zenith"], ghi.index)[["dni", "dhi"]].assign(ghi=ghi)


def transpose(
    plane: Plane,
    sun: pd.DataFrame,
    light: pd.DataFrame,
    model: Literal["isotropic", "haydavies", "perez"],
    albedo: float,
) -> pd.DataFrame:
    """poa_global and its parts poa_direct, poa_sky_diffuse and poa_ground_diffuse.

    `light` has ghi, dni and dhi at the times of `sun`, and `model` is that of the sky's light.
    """
    from pvlib import irradiance

    return irradiance.get_total_irradiance(
        *plane,
        sun["apparent_zenith"],
        sun["azimuth"],
        light["dni"],
        light["ghi"],
        light["dhi"],
        dni_extra=irradiance.get_extra_radiation(sun.index),
        albedo=albedo,
        model=model,
    )


def ghi_from_plane(plane: Plane, sun: pd.DataFrame, poa: pd.Series) -> pd.Series:
    """The reverse of Perez's transposition, by Driesse and others. NaN where it has no answer."""
    from pvlib import irradiance

    lit = (poa > 0) & (sun["apparent_zenith"] < 90)
    tilt, azimuth = (pd.Series(each, poa.index)[lit] for each in plane)
    if not lit.any():
        return 0 * poa
    # pvlib 0.15.2 renamed it.
    reverse = getattr(irradiance, "ghi_from_poa_driesse_2024", None)
    ghi = (reverse or irradiance.ghi_from_poa_driesse_2023)(
        tilt,
        azimuth,
        sun["apparent_zenith"][lit],
        sun["azimuth"][lit],
        poa[lit],
        irradiance.get_extra_radiation(tilt.index),
        albedo=0.2,
    )
    return pd.Series(ghi, tilt.index).reindex(poa.index, fill_value=0.0)
