"""A test that someone is adjusting: its settings, their result, and the way back."""

from typing import Any, TypeVar

from e2848nb.capacity.analysis import Analysis
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.errors import InputError
from e2848nb.settings.base import Settings
from e2848nb.settings.capacity import Capacity
from e2848nb.settings.load import check_parameters
from e2848nb.settings.parameters import Parameters

S = TypeVar("S", bound=Settings)


class Exploration:
    """`result` always belongs to `test`: a change that raises InputError changes nothing."""

    def __init__(self, analysis: Analysis, parameters: Parameters) -> None:
        self.analysis = analysis
        self.parameters = parameters
        self.result: CapacityResult = analysis.result(parameters)
        self.earlier: list[Capacity] = []
        self.undone: list[Capacity] = []
        self.mark_saved()

    @property
    def test(self) -> Capacity:
        assert self.parameters.capacity
        return self.parameters.capacity

    @property
    def unsaved(self) -> bool:
        return self.test != self.saved_test

    def mark_saved(self) -> None:
        self.saved_test, self.saved_result = self.test, self.result

    def change(self, **keys: Any) -> None:
        """Set keys of `capacity`, as a parameter file would give them or as settings."""
        before = self.test
        self._compute(dict(before) | keys)
        if self.test != before:
            self.earlier.append(before)
            self.undone.clear()

    def undo(self) -> None:
        self._move(self.earlier, self.undone)

    def redo(self) -> None:
        self._move(self.undone, self.earlier)

    def take_over(self, other: "Exploration") -> None:
        """Make the other's unsaved changes here too, on top of whatever else has changed."""
        self.change(**dict(_merged(other.saved_test, other.test, self.test)))

    def _move(self, source: list[Capacity], target: list[Capacity]) -> None:
        if source:
            left = self.test
            self._compute(source[-1])
            source.pop()
            target.append(left)

    def _compute(self, test: Capacity | dict[str, Any]) -> None:
        sections = {name: value for name, value in self.parameters if value is not None}
        parameters = check_parameters(sections | {"capacity": test}, "Not applied")
        try:
            self.result = self.analysis.result(parameters)
        except InputError as error:
            raise InputError(f"Not applied: {error}") from None
        self.parameters = parameters


def _merged(base: S, ours: S, theirs: S) -> S:
    """Where both changed one setting, ours counts. Both sides' time ranges are kept."""
    changes = {}
    for name, own in ours:
        old, other = getattr(base, name), getattr(theirs, name)
        if own == old:
            continue
        if name in ("exclusions", "reviewed"):
            restored, known = set(old) - set(own), {*old, *other}
            kept = [each for each in other if each not in restored]
            changes[name] = (*kept, *(each for each in own if each not in known))
        elif all(isinstance(each, Settings) for each in (old, own, other)):
            changes[name] = _merged(old, own, other)
        else:
            changes[name] = own
    return theirs.model_copy(update=changes)
