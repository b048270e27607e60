"""Three ways from a power matrix to the power at any irradiance and temperature."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from pvlib import pvarray
from scipy.interpolate import RegularGridInterpolator

from e2848nb import formatting
from e2848nb.errors import InputError

G_STC, T_STC = 1000.0, 25.0
SURFACES = {"esti": "Eq 1", "bilinear": "Bilinear", "adr": "ADR model"}
# A current's temperature coefficient is within about this of zero, per °C.
ALPHA_SPREAD = 0.001
_FEWEST_POINTS = 6  # one more than Eq 1 has coefficients
_OTHER_IRRADIANCE = 0.05  # in ln E: points further apart are at different levels
_LEAST_SPAN = 1.9  # in irradiance: a factor of two, less a simulator's tolerance
_LEAST_SPAN_C = 5  # in temperature, for its coefficient to show
_SAME_IRRADIANCE = 0.03  # in ln E, between readings of one set point
_SAME_TEMPERATURE = 2.5  # °C, likewise
_OFF_GRID = 0.06  # relative: a point this far from its set point belongs to no grid
_OFF_GRID_C = 3  # °C, likewise


@dataclass(frozen=True)
class Esti:
    """Eq 1. The temperature coefficients are per °C."""

    p_stc_w: float
    alpha_i: float
    beta_v: float
    c1: float
    c2: float

    def power(self, poa: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        suns, warming = poa / G_STC, temperature - T_STC
        log = np.log(np.maximum(suns, 1e-9))
        voltage = 1 + self.c1 * log + self.c2 * log**2 + self.beta_v * warming
        return np.maximum(self.p_stc_w * suns * (1 + self.alpha_i * warming) * voltage, 0)


@dataclass(frozen=True)
class Bilinear:
    """Linear in efficiency between the nodes, and beyond them."""

    irradiances: np.ndarray
    temperatures: np.ndarray
    watts_per_irradiance: np.ndarray

    def power(self, poa: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        nodes = self.irradiances, self.temperatures
        between = RegularGridInterpolator(
            nodes, self.watts_per_irradiance, bounds_error=False, fill_value=None
        )
        return np.maximum(poa * between((poa, temperature)), 0)


@dataclass(frozen=True)
class Adr:
    p_stc_w: float
    parameters: dict[str, float]

    def power(self, poa: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        efficiency = pvarray.pvefficiency_adr(poa, temperature, **self.parameters)
        return np.maximum(self.p_stc_w * poa / G_STC * efficiency, 0)


Surface = Esti | Bilinear | Adr


def columns(points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return points["poa"].to_numpy(), points["temp_module"].to_numpy(), points["power"].to_numpy()


def relative_errors(surface: Surface, points: pd.DataFrame) -> np.ndarray:
    poa, temperature, power = columns(points)
    return surface.power(poa, temperature) / power - 1


def fit_esti(points: pd.DataFrame, origin: str) -> Esti:
    """Least squares on relative errors.

    A matrix settles the sum of the two temperature coefficients, but hardly their split. With
    alpha_i fixed the equation is linear, so alpha_i is scanned, and the most probable value is
    taken under a normal prior about zero. It leaves zero only as far as the data insist, and
    stops at twice the spread, short of where the two coefficients would change places.
    """
    poa, temperature, power = columns(points)
    log, warming = np.log(poa / G_STC), temperature - T_STC
    terms = np.column_stack([np.ones_like(log), log, log**2, warming])
    _check_spread(terms, origin)
    alphas = np.arange(-200, 201) * ALPHA_SPREAD / 100
    design = terms * (poa / G_STC / power * (1 + np.outer(alphas, warming)))[:, :, None]
    solutions = np.linalg.pinv(design).sum(axis=2)
    squares = ((np.einsum("apt,at->ap", design, solutions) - 1) ** 2).sum(axis=1)
    best = np.argmin((len(power) - 4) * np.log(squares + 1e-20) + (alphas / ALPHA_SPREAD) ** 2)
    p_stc, c1, c2, beta = solutions[best].tolist()
    return Esti(p_stc, float(alphas[best]), beta / p_stc, c1 / p_stc, c2 / p_stc)


def _check_spread(terms: np.ndarray, origin: str) -> None:
    log, warming = terms[:, 1], terms[:, 3]
    if (
        len(terms) >= _FEWEST_POINTS
        and len(set(_levels(log, _OTHER_IRRADIANCE))) >= 3
        and np.ptp(log) >= np.log(_LEAST_SPAN)
    ):
        # The part of the temperatures that does not just follow the irradiance.
        own = warming - terms[:, :3] @ np.linalg.lstsq(terms[:, :3], warming)[0]
        if np.ptp(own) >= _LEAST_SPAN_C:
            return
    raise InputError(
        f"{origin}: {formatting.count(len(terms), 'point')} of this spread cannot settle Eq 1. It "
        "needs six or more, with three irradiances that span a factor of two, and two "
        "temperatures at the same irradiance."
    )


def _levels(values: np.ndarray, gap: float) -> np.ndarray:
    """Each value's set point: the median of the values that no wider gap parts from it."""
    ordered = pd.Series(values).sort_values()
    return ordered.groupby((ordered.diff() > gap).cumsum()).transform("median").sort_index().values


def fit_bilinear(points: pd.DataFrame, esti: Esti) -> Bilinear | None:
    """None if the points form no grid. Eq 1 carries a reading the short way to its set point."""
    poa, temperature, power = columns(points)
    node_poa, node_temperature = (
        np.exp(_levels(np.log(poa), _SAME_IRRADIANCE)),
        _levels(temperature, _SAME_TEMPERATURE),
    )
    if (
        abs(poa / node_poa - 1).max() > _OFF_GRID
        or abs(temperature - node_temperature).max() > _OFF_GRID_C
    ):
        return None
    at_node = power * esti.power(node_poa, node_temperature) / esti.power(poa, temperature)
    grid = pd.Series(at_node / node_poa).groupby([node_poa, node_temperature]).mean().unstack()
    grid = grid.interpolate("index", limit_area="inside")
    grid = grid.interpolate("index", axis=1, limit_area="inside")
    # A missing corner completes the parallelogram of its three neighbours.
    for _ in range(sum(grid.shape)):
        for down, across in product((1, -1), repeat=2):
            beside = grid.shift(across, axis=1)
            grid = grid.fillna(grid.shift(down) + beside - beside.shift(down))
        if grid.notna().all(axis=None):
            return Bilinear(grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy())
    return None


def fit_adr(points: pd.DataFrame, p_stc_w: float) -> Adr | None:
    """None if pvlib's fit does not converge."""
    poa, temperature, power = columns(points)
    try:
        found = pvarray.fit_pvefficiency_adr(poa, temperature, power / p_stc_w * G_STC / poa)
    except RuntimeError:
        return None
    return Adr(p_stc_w, {name: float(value) for name, value in found.items()})
