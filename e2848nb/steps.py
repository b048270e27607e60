"""A pipeline is a set of functions that call each other, each of which is computed once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import update_wrapper
from types import MethodType
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")

STEPS: dict[str, "Handover[Any]"] = {}  # by name, in the order in which they are defined
DATA = "data"  # the pipeline on which all others build


@dataclass(eq=False)
class Handover(Generic[T]):
    """A step, and its result that one notebook leaves for later ones. It can be a method."""

    name: str
    kind: Any  # the result's type; None where it is not worth storing
    compute: Callable[[Any], T]
    pipeline: str = ""

    def __call__(self, owner: "Steps") -> T:
        return owner.load(self)

    @overload
    def __get__(self, owner: None, _: type) -> Self: ...
    @overload
    def __get__(self, owner: "Steps", _: type) -> Callable[[], T]: ...
    def __get__(self, owner: "Steps | None", _: type) -> Any:
        return self if owner is None else MethodType(self, owner)

    @property
    def later(self) -> list["Handover[Any]"]:
        """The steps whose results may rest on this one's."""
        steps = list(STEPS.values())
        if self.pipeline == DATA:
            return [each for each in steps if each.pipeline != DATA]
        own = [each for each in steps if each.pipeline == self.pipeline]
        return own[own.index(self) + 1 :] if self in own else []


def step(pipeline: str, stored: bool = True) -> Callable[[Callable[[Any], T]], Handover[T]]:
    """Make a function the next step of a pipeline. Its result is stored by its annotated type."""

    def register(compute: Callable[[Any], T]) -> Handover[T]:
        kind = compute.__annotations__["return"] if stored else None
        handover = Handover(compute.__name__, kind, compute, pipeline)
        update_wrapper(handover, compute)
        STEPS[handover.name] = handover
        return handover

    return register


@dataclass(frozen=True)
class Steps:
    """Holds the results of steps in memory."""

    _results: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def load(self, handover: Handover[T]) -> T:
        """The step's result, which is computed at the first call."""
        if handover.name not in self._results:
            self._results[handover.name] = handover.compute(self)
        return self._results[handover.name]

    def save(self, handover: Handover[T], value: T) -> None:
        """Put a result in the step's place. The later steps will start from it."""
        for each in handover.later:
            self._results.pop(each.name, None)
        self._results[handover.name] = value
