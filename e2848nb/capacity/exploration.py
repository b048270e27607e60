"""A capacity test that someone is adjusting."""

from collections.abc import Callable
from typing import Any

from e2848nb.capacity.analysis import Analysis
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.errors import InputError
from e2848nb.settings.capacity import Capacity
from e2848nb.settings.editing import Editing
from e2848nb.settings.parameters import Parameters
from e2848nb.settings.saving import Document, spelled


class Exploration(Editing[CapacityResult]):
    def __init__(
        self,
        analysis: Analysis | Callable[[Parameters], Analysis],
        parameters: Parameters | Document,
    ) -> None:
        """`analysis` is the data, or a function that reads them as the parameters say."""
        self._analyse = analysis if callable(analysis) else lambda _: analysis
        if isinstance(parameters, Parameters):
            parameters = spelled(parameters)
        assert isinstance(parameters, dict)
        super().__init__(parameters)

    def compute(self, parameters: Parameters) -> CapacityResult:
        if not parameters.capacity_measured:
            raise InputError("The explorer needs measured and capacity sections.")
        return self._analyse(parameters).result(parameters)

    @property
    def analysis(self) -> Analysis:
        return self._analyse(self.parameters)

    @property
    def test(self) -> Capacity:
        assert self.parameters.capacity
        return self.parameters.capacity

    def change(self, **keys: Any) -> None:
        """Set keys of `capacity`, as a parameter file would give them or as settings."""
        self.edit({f"capacity.{key}": spelled(value) for key, value in keys.items()})
