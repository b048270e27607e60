"""Spectra and spectral responses: values against wavelength."""

import re
from datetime import timedelta, tzinfo
from pathlib import Path

import pandas as pd

from e2848nb.errors import InputError
from e2848nb.ingest.tables.number_cells import read_pairs
from e2848nb.ingest.tables.table import read_files
from e2848nb.ingest.times.timestamps import Clock, sampling_step
from e2848nb.settings.sources import Source

_WAVELENGTH = re.compile(r"wave|wvl|lambda|λ|wellenl|longueur|\b(?:nm|[µμu]m)\b", re.IGNORECASE)
_EFFICIENCY = re.compile(r"(?<![a-z])(?:e?qe|ipce)(?![a-z])|quantum", re.IGNORECASE)
_WAVELENGTH_HEADING = re.compile(
    r"\D{0,12}?(\d+(?:[.,]\d+)?)[ _(\[]*(?:nm|[µμu]m|$).*", re.IGNORECASE
)
HC_OVER_E = 1239.84198  # nm·W/A
_CURVE_NOISE = 0.05  # of its peak: how far a measured curve may dip below zero
_SPECTRUM_NOISE = 0.2  # and a logged spectrum in dim light


def in_nanometres(wavelengths: pd.Index, name: str) -> pd.Index:
    """Solar wavelengths in µm and in nm do not overlap, so the values tell the unit."""
    if 0.1 <= wavelengths.min() < 2 and wavelengths.max() < 100:
        return pd.Index((wavelengths * 1000).round(6), name="wavelength_nm")
    if 100 <= wavelengths.min() < 2000:
        return pd.Index(wavelengths, name="wavelength_nm")
    raise InputError(
        f"{name}: wavelengths from {wavelengths.min():g} to {wavelengths.max():g} are neither nm "
        "nor µm of sunlight. Put the wavelength first, in nm."
    )


def read_curve(path: Path) -> pd.Series:
    """The values as they stand, by rising wavelength in nm, named by their heading."""
    pairs, headings = read_pairs(path, "wavelength in nm, and the value")
    first = int(bool(_WAVELENGTH.match(headings[1])) and not _WAVELENGTH.match(headings[0]))
    pairs = pairs.drop_duplicates()
    if (repeated := pairs[first].duplicated()).any():
        raise InputError(
            f"{path.name}, line {repeated.idxmax()}: a second value for the wavelength "
            f"{pairs[first][repeated.idxmax()]:g}. Keep one curve in a file."
        )
    wavelengths = in_nanometres(pd.Index(pairs[first]), path.name)
    curve = pd.Series(pairs[1 - first].to_numpy(), wavelengths, name=headings[1 - first])
    if curve.max() <= 0 or curve.min() < -_CURVE_NOISE * curve.max():
        raise InputError(f"{path.name}: values such as {curve.min():g} cannot be those of light.")
    return curve.clip(lower=0).sort_index()


def read_response(path: Path) -> pd.Series:
    """A relative spectral response. A column headed EQE or quantum efficiency is converted."""
    curve = read_curve(path)
    return curve * curve.index / HC_OVER_E if _EFFICIENCY.search(str(curve.name)) else curve


def read_spectra(path: Path, clock: Clock, zone: tzinfo | None) -> pd.DataFrame:
    """A row a spectrum, stamped at its middle on the weather's clock; a column a wavelength."""
    timestamps = clock.settings
    frame = read_files([path], Source(files=path.name), clock).frame
    headed = {name: _WAVELENGTH_HEADING.fullmatch(str(name)) for name in frame.columns}
    found = {name: float(match[1].replace(",", ".")) for name, match in headed.items() if match}
    if len(set(found.values())) < max(5, len(found)):
        raise InputError(
            f"{path.name}: spectra need a time column, then a column for each wavelength, headed "
            "such as '350 nm'."
        )
    frame = frame[list(found)].apply(pd.to_numeric, errors="coerce").sort_index()
    frame.columns = in_nanometres(pd.Index(list(found.values())), path.name)
    frame = frame.dropna(axis=1, how="all")
    if frame.index.tz is None:
        frame = frame.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        frame = frame[frame.index.notna()]
    if frame.index.tz is not None and zone is None:
        raise InputError(f"{path.name}: has a time zone, and the weather none. Set site.timezone.")
    half = (sampling_step(frame.index) or timedelta()) / 2
    to_middle = {"start": half, "end": -half}.get(timestamps.label or "instant", timedelta())
    frame.index += to_middle + (timestamps.shift or timedelta())
    # Noise dips below zero; a logger's mark for a gap goes far below.
    frame = frame[
        frame.notna().all(axis=1) & (frame.min(axis=1) > -_SPECTRUM_NOISE * frame.max(axis=1))
    ]
    return (frame.tz_convert(zone) if zone else frame).clip(lower=0).sort_index(axis=1)
