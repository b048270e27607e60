"""Tell apart the devices or plants whose rows share a table."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from e2848nb.drafting.candidates import agree
from e2848nb.ingest import names
from e2848nb.ingest.tables.table import Table
from e2848nb.ingest.times.time_columns import name_words
from e2848nb.ingest.units import parse_unit

_PLANT = r"(plant|site|project|system|farm|park|anlage|planta|usina|impianto|centrale)"
_IDENTITY = r"(id|name|no|nr|number|code|key|serial|sn|address)"
_DEVICE = r"(inverter|inv|pcs|wr|device|unit|block|meter|sensor|tag|signal|source)"
_MOST_DEVICES = 500
_STACKED = 0.75  # distinct stamps over rows, below which several devices share the times
_REPEATS = 0.02  # of the rows may repeat a device and time, as a logger's overlap does
_TAKING_TURNS = 0.6  # of the rows in order of time are of another device than the row before
_ON_ITS_STEP, _JITTER = 0.7, 0.25  # of a device's rows come within this share of its usual step
_SHARED_HOURS = 0.5  # of the hours hold rows of several files, if these are of several devices
_ONE_SENSOR = 0.005  # between the copies of a station's reading on each device's row
_ONE_SKY = 0.12  # between the hourly means of sensors on one site


def is_stacked(frame: pd.DataFrame) -> bool:
    """Whether most times have several rows that differ."""
    if frame.index.nunique() > _STACKED * len(frame):
        return False
    distinct = frame.reset_index(allow_duplicates=True).drop_duplicates()
    return frame.index.nunique() < _STACKED * len(distinct)


def _labelling(frame: pd.DataFrame) -> list[str]:
    """The columns of labels, then those of whole numbers, that could name devices."""
    return [
        name
        for name in sorted(frame, key=lambda name: frame[name].dtype == float)
        if (frame[name].dtype != float or not (frame[name] % 1).any())
        and 1 < frame[name].nunique() <= min(_MOST_DEVICES, len(frame) / 3)
        and not _holds_units(frame[name])
        and not re.search(r"\b(interval|period|hour|minute)\b", name_words(name))
    ]


def _holds_units(labels: pd.Series) -> bool:
    """Letters alone may as well name devices A and C."""
    return any(len(str(label)) > 1 and parse_unit(str(label)) for label in labels.unique())


def plant_column(frame: pd.DataFrame) -> str | None:
    """One such as `Plant` or `site_id` that holds several."""
    pattern = rf"(pv |solar )?{_PLANT}( ?{_IDENTITY})?|{_IDENTITY} {_PLANT}"
    named = [name for name in frame if re.fullmatch(pattern, name_words(name))]
    # `Plant (kW)` is a reading.
    labels = [n for n in named if frame[n].dtype != float or re.search(_IDENTITY, name_words(n))]
    return next(iter(_labelling(frame[labels])), None)


def device_columns(frame: pd.DataFrame) -> list[str]:
    """The one or two columns that say which device a row is of, if the rows are of several."""
    if not is_stacked(frame):
        said = rf"\b({_DEVICE}|{_IDENTITY})$"
        labels = [n for n in frame if frame[n].dtype != float or re.search(said, name_words(n))]
        return [name for name in _labelling(frame[labels]) if _take_turns(frame[name])][:1]
    labelling = _labelling(frame)
    worded = [name for name in labelling if frame[name].dtype != float]
    for columns in (*combinations(labelling, 1), *combinations(worded[:5], 2)):
        keys = pd.MultiIndex.from_arrays([frame.index, *(frame[name] for name in columns)])
        if keys.duplicated().mean() < _REPEATS:
            return list(columns)
    return []


def _take_turns(labels: pd.Series) -> bool:
    """Devices on their own clocks alternate, each at a steady step. A status does neither."""
    labels = labels.dropna().sort_index(kind="stable")
    codes = pd.factorize(labels)[0]
    if np.mean(codes[1:] != codes[:-1]) < _TAKING_TURNS:
        return False
    gaps = pd.Series(labels.index.asi8).groupby(codes).diff()
    usual = gaps.groupby(codes).transform("median")
    return bool(((gaps / usual - 1).abs() < _JITTER).mean() > _ON_ITS_STEP)


def side_by_side(frame: pd.DataFrame, column: str) -> bool:
    """Whether the files cover the same hours with other rows, as no parts of one log do."""
    rows = frame.reset_index(allow_duplicates=True)
    new = ~rows.drop(columns=column).duplicated().to_numpy()
    labels = frame.loc[new, column]
    per_hour = labels.groupby(labels.index.tz_localize(None).floor("h")).nunique()
    return bool((per_hour > 1).mean() > _SHARED_HOURS)


def own_weather(table: Table, column: str) -> str:
    """If each has its own power and irradiance: whether they lie under one sky or `several`.

    Empty if nothing suggests separate plants.
    """
    frame = table.frame
    kinds = {c.name: names.meaning(c).quantity for c in table.columns if c.name in frame}
    numeric = [name for name in kinds if frame[name].dtype == float]
    suns, powers = ([n for n in numeric if kinds[n] == q] for q in (names.IRRADIANCE, names.POWER))
    if not (suns and powers):
        return ""
    sun = max(suns, key=lambda name: frame[name].count())
    rows = frame[frame[sun].notna() & frame[powers].notna().any(axis=1)]
    hours = rows.index.tz_localize(None).floor("h")
    skies = [
        sky.droplevel(0) for _, sky in rows.groupby([column, hours])[sun].mean().groupby(column)
    ]
    skies = [sky for sky in skies if sky.nunique() > 1]
    if all(agree(skies[0], sky, _ONE_SENSOR) for sky in skies[1:]):
        return ""
    if not all(agree(skies[0], sky, _ONE_SKY) for sky in skies[1:]):
        return "several"
    labels = name_words(f"{column} {frame[column].iloc[0]}")
    return "" if re.search(r"\b(inverter|inv|pcs|wr|block)\b", labels) else "one"


def held(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """The names of the devices, in order."""
    rows = frame[list(columns)].dropna().drop_duplicates().itertuples(index=False)
    return sorted(" ".join(c if isinstance(c, str) else f"{c:.0f}" for c in row) for row in rows)
