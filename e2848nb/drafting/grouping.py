"""Sort files into sources, and find the settings that each needs to be read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from e2848nb import formatting
from e2848nb.errors import AmbiguousError
from e2848nb.ingest.tables.header import Column
from e2848nb.ingest.tables.layout import NoTableError
from e2848nb.ingest.tables.parts import column_sets
from e2848nb.ingest.tables.table import FILE_COLUMN, Table, read_files
from e2848nb.ingest.times.time_columns import name_words
from e2848nb.ingest.times.timeline import on_timeline
from e2848nb.ingest.times.timestamps import Clock
from e2848nb.ingest.units import parse_unit
from e2848nb.settings.sources import Source

_PLANT_WORDS = {"plant", "site", "project", "system", "anlage", "planta", "impianto"}
_MOST_DEVICES = 500
_STACKED = 0.75  # distinct stamps over rows, below which several devices share the times
_REPEATS = 0.02  # of the rows may repeat a device and time, as a logger's overlap does


@dataclass
class FoundSource:
    paths: list[Path]
    table: Table
    settings: dict[str, Any] = field(default_factory=dict)  # `where` or `spread`
    doubt: str = ""
    unsettled: list[AmbiguousError] = field(default_factory=list)  # read one way for now

    @property
    def source(self) -> Source:
        return _source(self.settings, self.unsettled)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """As the channels name them, with devices spread."""
        return on_timeline(self.table, self.source, None, "measured")[0].columns


def _source(settings: dict[str, Any], unsettled: Sequence[AmbiguousError] = ()) -> Source:
    document = {"files": "*", **settings}
    for question in unsettled:
        *parent, key = question.key.split(".")
        answer = {key: question.choices[0]}
        document |= {parent[0]: answer} if parent else answer
    return Source.model_validate(document)


@dataclass
class FileGroup:
    paths: list[Path]
    names: set[str] = field(default_factory=set)  # of columns, by which a sheet is picked


def group_files(paths: Sequence[Path]) -> tuple[list[FileGroup], list[Path]]:
    """Tables that share most of their columns are one source. Also the files that hold none."""
    if len(paths) == 1 and not re.fullmatch(r"\.(xls.?|ods)", paths[0].suffix, re.I):
        return [FileGroup(list(paths))], []
    groups: list[FileGroup] = []
    refusals = {}
    for path in paths:
        try:
            tables = column_sets(path)
        except NoTableError as refusal:
            refusals[path] = refusal
            continue
        for names in tables:
            alike = (g for g in groups if len(names & g.names) > min(len(names), len(g.names)) / 2)
            if not (group := next(alike, None)):
                groups.append(FileGroup([path], names))
            elif path not in group.paths:
                group.names |= names
                group.paths.append(path)
    if not groups:
        raise refusals[paths[0]]
    return groups, list(refusals)


def read_source(group: FileGroup, key: str) -> FoundSource:
    found = _read(group, {}, key)
    frame = found.table.frame
    if not _is_stacked(frame):
        return found
    if devices := _device_columns(frame):
        rows = frame[devices].dropna().drop_duplicates().itertuples(index=False)
        held = sorted(" ".join(_as_text(row)) for row in rows)
        shown = formatting.listing(held, most=4)
        if len(devices) == 1 and _PLANT_WORDS & set(name_words(devices[0]).split()):
            found = _read(group, {"where": {devices[0]: held[0]}}, key)
            found.doubt = f"The rows are of several plants ({shown}). The first is taken."
        else:
            found = _read(group, {"spread": devices if devices[1:] else devices[0]}, key)
            found.doubt = f"The rows are of several devices ({shown}). Each gets its own columns."
    elif found.table.parts > 1:
        found = _read(group, {"spread": FILE_COLUMN}, key)
        found.doubt = "The files or sheets cover the same times, so each is taken for a device."
    return found


def _read(group: FileGroup, settings: dict[str, Any], key: str) -> FoundSource:
    unsettled: list[AmbiguousError] = []
    named = {"channels": {"any": sorted(group.names)}} if group.names else {}
    while True:
        source = _source(settings | named, unsettled)
        try:
            table = read_files(group.paths, source, Clock(source.timestamps, key))
        except AmbiguousError as question:
            if any(question.key == earlier.key for earlier in unsettled):
                raise
            unsettled.append(question)
        else:
            return FoundSource(group.paths, table, settings, unsettled=unsettled)


def _is_stacked(frame: pd.DataFrame) -> bool:
    if frame.index.nunique() > _STACKED * len(frame):
        return False
    distinct = frame.reset_index(allow_duplicates=True).drop_duplicates()
    return frame.index.nunique() < _STACKED * len(distinct)


def _device_columns(frame: pd.DataFrame) -> list[str]:
    """The one or two columns of labels or whole numbers that tell apart the rows of one time."""
    labelling = [
        name
        for name in sorted(frame, key=lambda name: frame[name].dtype == float)
        if (frame[name].dtype != float or not (frame[name] % 1).any())
        and 1 < frame[name].nunique() <= min(_MOST_DEVICES, len(frame) / 3)
        and not _holds_units(frame[name])
        and not re.search(r"\b(interval|period|hour|minute)\b", name_words(name))
    ]
    worded = [name for name in labelling if frame[name].dtype != float]
    for names in (*combinations(labelling, 1), *combinations(worded[:5], 2)):
        keys = pd.MultiIndex.from_arrays([frame.index, *(frame[name] for name in names)])
        if keys.duplicated().mean() < _REPEATS:
            return list(names)
    return []


def _holds_units(labels: pd.Series) -> bool:
    """Letters alone may as well name devices A and C."""
    return any(len(str(label)) > 1 and parse_unit(str(label)) for label in labels.unique())


def _as_text(labels: Sequence[str | float]) -> list[str]:
    return [label if isinstance(label, str) else f"{label:.0f}" for label in labels]
