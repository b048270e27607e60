"""Sort files into sources, and find the settings that each needs to be read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from e2848nb import formatting
from e2848nb.drafting import devices
from e2848nb.drafting.questions import NOBODY, User
from e2848nb.errors import AmbiguousError
from e2848nb.ingest.tables.header import Column
from e2848nb.ingest.tables.layout import NoTableError
from e2848nb.ingest.tables.parts import column_sets
from e2848nb.ingest.tables.table import FILE_COLUMN, Table, picked_rows, read_files
from e2848nb.ingest.times.timeline import on_timeline
from e2848nb.ingest.times.timestamps import Clock
from e2848nb.settings.sources import Source

_MOST_ANSWERS = 20


@dataclass
class FoundSource:
    paths: list[Path]
    table: Table
    settings: dict[str, Any] = field(default_factory=dict)  # `where` or `spread`
    doubt: str = ""
    unsettled: list[AmbiguousError] = field(default_factory=list)  # read one way for now
    unconfirmed: str = ""  # which plant the rows are of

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


def read_source(group: FileGroup, key: str, user: User = NOBODY) -> FoundSource:
    found = _read(group, {}, key)
    if column := devices.plant_column(found.table.frame):
        found = _one_plant(found, group, column, "several", key, user)
    frame = picked_rows(found.table, found.source, key)
    columns = devices.device_columns(frame.drop(columns=list(found.source.where)))
    in_order = frame.index.is_monotonic_increasing or frame.index.is_monotonic_decreasing
    if not columns and (found.table.parts == 1 or in_order):
        return found
    spread = {"spread": columns if columns[1:] else (*columns, FILE_COLUMN)[0]}
    apart = _read(group, found.settings | spread, key)
    rows = picked_rows(apart.table, apart.source, key)
    if columns:
        shown = formatting.listing(devices.held(rows, columns), most=4)
        apart.doubt = f"The rows are of several devices ({shown}). Each gets its own columns."
    elif devices.is_stacked(frame) or devices.side_by_side(rows, FILE_COLUMN):
        apart.doubt = "The files or sheets cover the same times, so each is taken for a device."
    else:
        return found
    apart.unconfirmed = found.unconfirmed
    column = apart.source.spread[0]
    if not (found.settings or columns[1:]) and (skies := devices.own_weather(apart.table, column)):
        return _one_plant(apart, group, column, skies, key, user)
    return apart


def _one_plant(
    found: FoundSource, group: FileGroup, column: str, skies: str, key: str, user: User
) -> FoundSource:
    """The rows of one plant, or of all if they are parts of one. The data cannot say which."""
    plants = devices.held(found.table.frame, [column])
    each = {f"only {plant}": plant for plant in plants[:_MOST_ANSWERS]}
    together = {"all, as parts of one plant": ""}
    question = (
        f"By '{column}', the rows are of several plants ({formatting.listing(plants, most=4)})"
        f"{', each with its own irradiance' if found.settings else ''}. Which is to be tested? "
        "`where` picks one, and `spread` sums all."
    )
    plant, unconfirmed = user.decide(
        question, together | each if skies == "one" else each | together
    )
    chosen = _read(group, {"where": {column: plant}}, key) if plant else found
    return replace(chosen, unconfirmed=unconfirmed)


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
