"""The periods that were excluded or kept by hand. Any of them can be taken back."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import ipywidgets as widgets

from e2848nb import formatting
from e2848nb.display.blocks import note
from e2848nb.display.explorer import parts
from e2848nb.errors import InputError
from e2848nb.settings.capacity import Exclusion
from e2848nb.settings.editing import Editing
from e2848nb.settings.saving import spelled


class DecisionList:
    """The list at a path such as `capacity.exclusions`."""

    def __init__(
        self,
        exploration: Editing[Any],
        key: str,
        title: str,
        act: parts.Act,
        on_choose: Callable[[list[Exclusion]], None],
    ) -> None:
        self._exploration, self._key, self._on_choose = exploration, key, on_choose
        self._listed: tuple[Exclusion, ...] = ()
        self.choice = widgets.SelectMultiple(rows=6)
        self._chosen = parts.text()
        self.restore = parts.button("Restore", act, self._restore, "Take back the chosen decisions")
        self.restore_alike = parts.button(
            "Restore all with that reason", act, lambda: self._restore(alike=True)
        )
        buttons = parts.row([self.restore, self.restore_alike])
        self.widget = parts.column(
            [parts.text(title, "e28-heading"), self.choice, self._chosen, buttons],
            f"e28-{key.split('.')[-1]}",
        )
        parts.watch(self.choice, act, self._choose)

    def refresh(self) -> None:
        listed = attrgetter(self._key)(self._exploration.parameters)
        if listed != self._listed:
            self._listed = listed
            self.choice.value = ()
            self.choice.options = [(_label(each), place) for place, each in enumerate(listed)]
            parts.write(self._chosen, "")

    def _choose(self) -> None:
        chosen = [self._listed[place] for place in self.choice.value]
        parts.write(self._chosen, note(_label(chosen[0])) if len(chosen) == 1 else "")
        self._on_choose(chosen)

    def _restore(self, alike: bool = False) -> None:
        places = set(self.choice.value)
        if not places:
            raise InputError("Choose a period in the list first.")
        reasons = {self._listed[place].reason for place in places if alike}
        left = [
            each
            for place, each in enumerate(self._listed)
            if place not in places and each.reason not in reasons
        ]
        self._exploration.edit({self._key: spelled(left)})
        self._on_choose([])


def _label(decision: Exclusion) -> str:
    assert decision.opens and decision.closes
    return f"{formatting.span(decision.opens, decision.closes)}: {decision.reason}"
