"""A reference day or climate of IEC 61853-4, from the user's own copy."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from e2848nb.errors import InputError
from e2848nb.ingest.tables.number_cells import as_numbers, filled_rows
from e2848nb.ingest.tables.numbers import is_number

# The start of each column's heading, and the range of its values.
_COLUMNS = {
    "temp_air": (r"ambient|air temp|temp.air", -70, 70),
    "wind_speed": (r"wind.speed|wind *(\(|$)", 0, 75),
    "aoi": (r"(sun |solar )?(angle of )?incidence|aoi", 0, 180),
    "elevation": (r"(sun|solar).elevation", -90, 90),
    "poa": (r"g *(\(|\[|$)|poa|global in.plane", 0, 1600),
    "beam": (r"b *(\(|\[|$)|(beam|direct) in.plane", 0, 1500),
    "dni": (r"dni|direct normal", 0, 1500),
    "diffuse": (r"diffuse in.plane", 0, 1200),
}
_BAND = re.compile(
    r"(\d+(?:[.,]\d+)?) *(?:nm)? *[-–_ ] *(\d+(?:[.,]\d+)?)[ _(\[]*nm", re.IGNORECASE
)
_BANDS_ADD_UP = 0.2  # how far their sum may lie from the in-plane irradiance


@dataclass(frozen=True)
class Climate:
    name: str
    hours: pd.DataFrame  # poa, beam, aoi, temp_air, wind_speed, and elevation if it is given
    bands: pd.DataFrame | None  # in-plane W/m² in each band, under an IntervalIndex of nm


def read_climate(path: Path) -> Climate:
    rows = filled_rows(path)
    top = next((n for n, row in rows.items() if {"temp_air", "aoi"} <= set(_places(row))), 0)
    places = _places(rows.get(top, []))
    if "wind_speed" not in places or not (
        {"poa", "beam"} <= set(places) or {"dni", "diffuse"} <= set(places)
    ):
        raise InputError(
            f"{path.name}: not a reference day or climate. It needs the columns 'Ambient "
            "temperature', 'Wind speed', 'Sun incidence angle', and either 'G' and 'B' or 'Direct "
            "normal' and 'Diffuse in-plane'."
        )
    bands = {n: match for n, cell in enumerate(rows[top]) if (match := _BAND.search(cell))}
    wanted = [*places.values(), *bands]
    body = {
        line: [row[place] if place < len(row) else "" for place in wanted]
        for line, row in rows.items()
        if line > top and sum(map(is_number, row)) > 2
    }
    if not (0 < len(body) <= 25 or len(body) in (8760, 8784)):
        raise InputError(f"{path.name}: {len(body):,} rows are not the hours of a day or a year.")
    numbers = as_numbers(body, path.name)
    hours = numbers.iloc[:, : len(places)].set_axis(list(places), axis=1)
    for name in places:
        if not (possible := hours[name].between(*_COLUMNS[name][1:])).all():
            raise InputError(
                f"{path.name}, line {possible.idxmin()}: '{rows[top][places[name]]}' is missing or "
                "impossible. Values are in W/m², °C, m/s and degrees."
            )
    if not {"poa", "beam"} <= set(places):
        hours["beam"] = hours["dni"] * np.cos(np.radians(hours["aoi"])).clip(lower=0)
        hours["poa"] = hours["beam"] + hours["diffuse"]
    if not bands:
        return Climate(path.stem, hours, None)
    edges = [tuple(float(nm.replace(",", ".")) for nm in each.groups()) for each in bands.values()]
    spectra = numbers.iloc[:, len(places) :].set_axis(pd.IntervalIndex.from_tuples(edges), axis=1)
    if not abs(spectra.sum().sum() / max(hours["poa"].sum(), 1) - 1) < _BANDS_ADD_UP:
        raise InputError(
            f"{path.name}: its spectral bands do not add up to its in-plane irradiance. Each "
            "must hold the W/m² within that band."
        )
    return Climate(path.stem, hours, spectra)


def _places(header: list[str]) -> dict[str, int]:
    return {
        name: place
        for name, (pattern, *_) in _COLUMNS.items()
        for place, cell in enumerate(header)
        if re.match(pattern, cell.lower())
    }
