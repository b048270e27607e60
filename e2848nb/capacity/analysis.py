"""The whole test on one set of data, again and again under other settings."""

from dataclasses import dataclass
from functools import cached_property

from e2848nb.capacity import uncertainty
from e2848nb.capacity.expectation import expect
from e2848nb.capacity.model_window import ModelYear
from e2848nb.capacity.rating import rate
from e2848nb.capacity.record import Remembering
from e2848nb.capacity.result import CapacityResult, conclude
from e2848nb.capacity.selection import Selection, Selector, interval_for_test
from e2848nb.ingest.averaging import Intervals, average
from e2848nb.ingest.dataset import Dataset
from e2848nb.ingest.plausibility import data_findings
from e2848nb.settings.parameters import Parameters


@dataclass(frozen=True)
class Analysis(Remembering):
    """Makes the notebooks' calls, and remembers whatever a change of settings leaves alone."""

    measured: Dataset
    model: Dataset | None = None

    def intervals(self, parameters: Parameters) -> Intervals:
        """All the data at this averaging, inside the test's period or not."""
        return self.selector(parameters).intervals

    def result(self, parameters: Parameters) -> CapacityResult:
        return self.result_of(self.selector(parameters).select(parameters), parameters)

    def result_of(self, selection: Selection, parameters: Parameters) -> CapacityResult:
        rating = rate(selection.points, selection.conditions, selection.method)
        expectation = expect(self.year, parameters, selection)
        budget = uncertainty.budget(selection, rating, parameters.instruments)
        findings = self.once("data findings", lambda: data_findings(self.measured, self.model))
        return conclude(selection, rating, expectation, budget, findings, parameters)

    @cached_property
    def year(self) -> ModelYear | None:
        return ModelYear(self.model) if self.model else None

    def selector(self, parameters: Parameters) -> Selector:
        length = interval_for_test(self.measured, parameters)
        return self.latest(
            "selectors",
            length,
            lambda: Selector(self.measured, average(self.measured, length), self.year, self),
        )
