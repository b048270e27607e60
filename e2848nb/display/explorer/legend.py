"""What the colours mean, and which causes are in sight."""

from typing import Any

import ipywidgets as widgets

from e2848nb.display.blocks import Html
from e2848nb.display.capacity import causes
from e2848nb.display.explorer import parts
from e2848nb.display.explorer.points import COLOURINGS, cause_names


class Legend:
    def __init__(self, act: parts.Act, *beside: Any) -> None:
        self.colouring = widgets.Dropdown(options=COLOURINGS, description="Colour by")
        self._key = parts.text()
        self.chips: dict[str, Any] = {}
        for name in cause_names():
            chip = widgets.ToggleButton(value=True, icon="circle", tooltip="Show or hide these")
            self.chips[name] = chip.add_class(f"e28-chip-{len(self.chips)}")
        for widget in (self.colouring, *self.chips.values()):
            parts.watch(widget, act, lambda: None)  # every action ends by drawing
        dots = "".join(
            f".e28-chip-{place} i {{color: {causes.style(name).colour}}}"
            for place, name in enumerate(self.chips)
        )
        style = parts.text(Html(f"<style>{dots}</style>"))
        self._chips = parts.row(list(self.chips.values()), "e28-chips")
        self.widget = parts.column(
            [parts.row([self.colouring, *beside, self._key, style]), self._chips]
        )

    @property
    def hidden(self) -> set[str]:
        return {name for name, chip in self.chips.items() if not chip.value}

    def show(self, counts: dict[str, int], key: Html) -> None:
        parts.write(self._key, key)
        for name, chip in self.chips.items():
            chip.description = f"{causes.style(name).label} ({counts[name]:,})"
            chip.icon = "" if key else "circle"
            parts.reveal(chip, counts[name] > 0)
