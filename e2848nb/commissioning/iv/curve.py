"""One sweep's key points (3.2) and the measures of its shape (3.8)."""

import warnings
from dataclasses import dataclass

import numpy as np
from pvlib.ivtools.utils import astm_e1036
from scipy.ndimage import median_filter
from scipy.spatial import ConvexHull

FEWEST_POINTS = 8
FEWEST_FOR_SHAPE = 20
# How far short of an axis a sweep may stop, as a share of Voc or Isc, and still be extended to it.
_LONGEST_EXTENSION = 0.3
_CORNERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0)])
_LEAST_SWEEP = 0.05  # of the highest voltage; one that moves less was an open circuit
_NEAR_SHORT = 0.15  # of Voc: the points that the line to Isc is fitted to
_NEAR_OPEN = 0.1  # of Isc: the points that the line to Voc is fitted to
_PEAK_AGREEMENT = 0.015  # between the fitted peak and the best point
_SWITCHING_V = 0.03  # of Voc, next to short circuit
_SWITCHING_I = 0.02  # of Isc, next to open circuit
_BEFORE_KNEE = 0.7  # of Voc; the curve is nearly straight up to here
_MEDIAN_TO_SIGMA = 1.2  # for a point's distance from its neighbours' chord
_FEWEST_ON_A_LEG = 5  # points, for a median or a fit of three terms
_HORIZONTAL_LEG = 0.55  # of Voc; the diodes carry next to nothing up to here
_DIODE_CONDUCTS = 0.04  # of Isc; the logarithm of less is mostly noise
_SHARPEST_KNEE = 0.01  # keeps the diode's exponential finite


@dataclass(frozen=True)
class KeyPoints:
    isc_a: float = np.nan
    voc_v: float = np.nan
    imp_a: float = np.nan
    vmp_v: float = np.nan
    pmp_w: float = np.nan


@dataclass(frozen=True)
class Shape:
    """On axes scaled by Voc and Isc, so that every measure is a pure number."""

    noise: float = np.nan  # the scatter of the points across the curve
    notch: float = np.nan  # the deepest dent; a sound curve bulges outward everywhere
    shunt: float = np.nan  # Voc / (Isc Rsh): the slope of the horizontal leg
    series: float = np.nan  # Isc Rs / Voc: what resistance adds to the vertical leg
    knee: float = np.nan  # n Ns Vth / Voc: the width of the knee


def first_quadrant(voltage: np.ndarray, current: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Either sign and any order, to positive values that run from short to open circuit."""
    # Tracers pad short sweeps with zeros.
    kept = np.isfinite(voltage + current) & ((voltage != 0) | (current != 0))
    voltage, current = voltage[kept], current[kept]
    if len(voltage) < 2:
        return voltage, current
    voltage = voltage * np.copysign(1, voltage[np.abs(voltage).argmax()])
    current = current * np.copysign(
        1, np.median(current[voltage <= voltage.min() + np.ptp(voltage) / 2])
    )
    along = voltage / voltage.max() - current / (current.max() or 1) if voltage.max() else -current
    order = np.argsort(along, kind="stable")
    return voltage[order], current[order]


def key_points(voltage: np.ndarray, current: np.ndarray) -> KeyPoints:
    """By ASTM E1036. An end that the sweep stops well short of stays unknown."""
    if len(voltage) < FEWEST_POINTS:
        return KeyPoints()
    power = voltage * current
    best = int(power.argmax())
    if power[best] <= 0 or np.ptp(voltage) < _LEAST_SWEEP * voltage.max():
        return KeyPoints(0.0, float(voltage.max()), 0.0, 0.0, 0.0)
    from_short, from_open = np.abs(voltage) / voltage.max(), np.abs(current) / current.max()
    near_short = max(3, int((from_short <= from_short.min() + _NEAR_SHORT).sum()))
    near_open = max(3, int((from_open <= from_open.min() + _NEAR_OPEN).sum()))
    vmp, pmp = voltage[best], power[best]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # poor fits are caught below
        try:
            fit = astm_e1036(voltage, current, isc_points=near_short, voc_points=near_open)
            isc, voc = fit["isc"], fit["voc"]
            # Across a step, or through too few points, the polynomial misses the peak.
            if abs(fit["pmp"] / pmp - 1) < _PEAK_AGREEMENT:
                vmp, pmp = fit["vmp"], fit["pmp"]
        except (ValueError, np.linalg.LinAlgError):
            isc = _at_zero(voltage, current, near_short)
            voc = _at_zero(current, voltage, near_open)
    if best in (0, len(power) - 1):
        vmp = pmp = np.nan
    return KeyPoints(
        isc if from_short.min() <= _LONGEST_EXTENSION else np.nan,
        voc if from_open.min() <= _LONGEST_EXTENSION else np.nan,
        pmp / vmp,
        vmp,
        pmp,
    )


def _at_zero(x: np.ndarray, y: np.ndarray, count: int) -> float:
    nearest = np.argsort(np.abs(x))[:count]
    return float(np.polyfit(x[nearest], y[nearest], 1)[1] if np.ptp(x[nearest]) else y[nearest[0]])


def shape(voltage: np.ndarray, current: np.ndarray, points: KeyPoints) -> Shape:
    if not (points.isc_a > 0 and points.voc_v > 0):
        return Shape()
    v, i = voltage / points.voc_v, current / points.isc_a
    inside = (v > _SWITCHING_V) & (i > _SWITCHING_I)  # a tracer's switching disturbs both ends
    v, i = v[inside], i[inside]
    if len(v) < FEWEST_FOR_SHAPE // 2 or len(voltage) < FEWEST_FOR_SHAPE:
        return Shape()
    return Shape(_noise(v, i), _notch(v, i), *_diode_fit(v, i))


def _noise(v: np.ndarray, i: np.ndarray) -> float:
    """From each point's distance to the chord between its neighbours."""
    chord_v, chord_i = v[2:] - v[:-2], i[2:] - i[:-2]
    area = chord_v * (i[1:-1] - i[:-2]) - chord_i * (v[1:-1] - v[:-2])
    distance = np.abs(area) / np.hypot(chord_v, chord_i).clip(1e-9)
    # On the horizontal leg the curve's own bend adds least.
    flat = v[1:-1] < _BEFORE_KNEE
    return _MEDIAN_TO_SIGMA * float(
        np.median(distance[flat] if flat.sum() >= _FEWEST_ON_A_LEG else distance)
    )


def _notch(v: np.ndarray, i: np.ndarray) -> float:
    # A running median removes a lone spike and leaves a monotonic curve as it is.
    smooth = np.column_stack([median_filter(each, 3, mode="nearest") for each in (v, i)])
    faces = ConvexHull(np.vstack([smooth, _CORNERS])).equations
    return float((-(smooth @ faces[:, :2].T + faces[:, 2])).min(axis=1).max())


def _diode_fit(v: np.ndarray, i: np.ndarray) -> tuple[float, float, float]:
    """The single-diode equation, which is linear in its unknowns on each leg.

    Horizontal leg: i + diode = light − shunt·v. Knee and below: v = c − series·i + knee·ln(diode).
    """
    flat = v < _HORIZONTAL_LEG
    if flat.sum() < 3 or not np.ptp(v[flat]):
        return np.nan, np.nan, np.nan
    if v.min() > _NEAR_SHORT:
        # A slope through a short stretch magnifies any drift of the light. Isc holds its far end.
        v, i = np.append(np.zeros(flat.sum()), v), np.append(np.ones(flat.sum()), i)
        flat = v < _HORIZONTAL_LEG
    diode = np.zeros_like(v)
    for _ in range(3):
        slope, light = np.polyfit(v[flat], (i + diode)[flat], 1)
        through_diode = light + slope * v - i
        bent = (through_diode > _DIODE_CONDUCTS) & ~flat
        if bent.sum() < _FEWEST_ON_A_LEG:
            return np.nan, np.nan, np.nan
        terms = np.column_stack([np.ones(bent.sum()), -i[bent], np.log(through_diode[bent])])
        (offset, series, knee), *_ = np.linalg.lstsq(terms, v[bent])
        knee = max(knee, _SHARPEST_KNEE)
        diode = np.exp(((v + series * i - offset) / knee).clip(max=0))
    return -slope, series, knee
