"""The data behind an explorer, read again only when a setting that bears on them changes."""

from pathlib import Path
from typing import Any

from e2848nb.capacity.analysis import Analysis
from e2848nb.errors import InputError
from e2848nb.ingest.dataset import Dataset
from e2848nb.settings.editing import Editing
from e2848nb.settings.parameters import Parameters
from e2848nb.settings.saving import Document
from e2848nb.site import standalone
from e2848nb.site.site import Site
from e2848nb.standalone.result import StandaloneResult

_KEPT = 2  # readings of the files, so that Undo is quick and memory stays bounded
_AFTER_READING: dict[str, Any] = {
    "site": {"name", "client", "location", "description", "maintenance"},
    "capacity": {
        *("period", "averaging", "reporting_conditions", "filters"),
        *("exclusions", "reviewed", "acceptance", "waive"),
    },
    "instruments": True,
    "standalone": True,
}


class Readings:
    def __init__(self, path: Path, output: Path) -> None:
        self.path, self._output = path, output
        self._kept: list[tuple[object, Analysis]] = []

    def __call__(self, parameters: Parameters) -> Analysis:
        key = _bearing_on_data(parameters)
        found = next((each for each in self._kept if each[0] == key), None)
        if found is None:
            # The first are those of the file, which a notebook may have stored already.
            output = None if self._kept else self._output
            site = Site(parameters, self.path.stem, self.path.parent, output)
            found = key, Analysis(site.measured(), site.model())
        self._kept = [found, *(each for each in self._kept if each is not found)][:_KEPT]
        return found[1]


def _bearing_on_data(parameters: Parameters) -> object:
    """Every setting but those that reading is known to ignore, so that a new one counts."""
    test, sensors = parameters.capacity, parameters.instruments.get("poa", ())
    corrected = any(s.reference_cell or s.temperature_response or s.angle_response for s in sensors)
    return (
        parameters.model_dump(exclude=_AFTER_READING),
        corrected and (sensors, test and test.period),
        test and test.acceptance and test.acceptance.guaranteed_kw,
    )


class BatteryExploration(Editing[StandaloneResult]):
    def __init__(self, readings: Readings, document: Document) -> None:
        self._readings = readings
        super().__init__(document)

    @property
    def measured(self) -> Dataset:
        return self._readings(self.parameters).measured

    def compute(self, parameters: Parameters) -> StandaloneResult:
        if not (parameters.standalone and parameters.standalone.has_log(parameters)):
            raise InputError("The explorer needs a standalone section, and a log in measured.")
        path = self._readings.path
        site = Site(parameters, path.stem, path.parent)
        site.keep(measured=self._readings(parameters).measured)
        return standalone.result(site)
