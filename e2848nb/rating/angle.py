"""The irradiance that passes the module's cover (Eq 2 and Eq 5)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from pvlib import iam

from e2848nb.ingest.modules.module_files import Optics

Transmission = Callable[[np.ndarray], np.ndarray]  # of the angle of incidence in degrees


def transmission(optics: Optics, sandia_first: bool) -> tuple[Transmission, str] | None:
    """The module's curve and its name. Each method falls back on the other's kind of curve."""
    curves: list[tuple[Transmission, str]] = []
    if (table := optics.transmission) is not None:
        curves.append((lambda angle: np.interp(angle, table.index, table), "measured curve"))
    if optics.a_r:
        curves.append((partial(iam.martin_ruiz, a_r=optics.a_r), f"Martin-Ruiz, {optics.a_r:g}"))
    if terms := optics.angle_polynomial:
        padded = {f"B{power}": b for power, b in enumerate([*terms, 0, 0, 0, 0, 0])}
        name = "Sandia polynomial" if any(terms[1:]) else "no loss"
        curves.append((partial(iam.sapm, module=padded), name))
    return curves[-1 if sandia_first else 0] if curves else None


def diffuse_loss(tau: Transmission, tilt: np.ndarray, region: str) -> np.ndarray:
    """The share of an evenly bright region's light that is lost. A loss-free cover gives 0."""
    tilts = np.unique(np.linspace(tilt.min(), tilt.max(), 10))
    losses = [iam.marion_integrate(lambda angle: 1 - tau(angle), each, region) for each in tilts]
    return np.interp(tilt, tilts, losses)


def by_direction(frame: pd.DataFrame, tau: Transmission) -> pd.Series:
    """Eq 2. Circumsolar light comes at the sun's angle, the rest from the sky or the ground."""
    from_sun = frame["beam"] + frame["circumsolar"]
    sky, tilt = frame["poa"] - from_sun - frame["ground"], frame["tilt"].to_numpy()
    lost = (
        from_sun * (1 - tau(frame["aoi"].to_numpy()))
        + sky * diffuse_loss(tau, tilt, "sky")
        + frame["ground"] * diffuse_loss(tau, tilt, "ground")
    )
    return (frame["poa"] - lost).clip(lower=0)


def isotropic(frame: pd.DataFrame, tau: Transmission) -> pd.Series:
    """Eq 4 and 5. All that is not beam comes evenly from the module's whole hemisphere."""
    diffuse = frame["poa"] - frame["beam"]
    hemisphere = diffuse_loss(tau, np.zeros(1), "sky")[0]
    lost = frame["beam"] * (1 - tau(frame["aoi"].to_numpy())) + diffuse * hemisphere
    return (frame["poa"] - lost).clip(lower=0)
