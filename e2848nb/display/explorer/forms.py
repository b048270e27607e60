"""Controls made from a settings model's fields, so that a new setting needs no code here."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args, get_origin

import ipywidgets as widgets
from pydantic.fields import FieldInfo

from e2848nb import formatting
from e2848nb.display.explorer import parts
from e2848nb.settings import yaml_edit, yaml_text
from e2848nb.settings.base import Settings
from e2848nb.settings.saving import fields_of, spelled

Choices = Mapping[str, Sequence[tuple[str, Any]]]


@dataclass(frozen=True)
class Control:
    """A widget, and how its value turns into what a parameter file would say, and back."""

    widget: Any
    read: Callable[[], Any]
    write: Callable[[Any], None]


class Form:
    """Only the controls that were touched are read, so no widget ever rounds another's value."""

    def __init__(
        self,
        model: type[Settings],
        act: parts.Act,
        on_change: Callable[[], None],
        choices: Choices | None = None,
        labels: Mapping[str, str] | None = None,
        only: Collection[str] | None = None,
    ) -> None:
        self._on_change = on_change
        self._shown: dict[str, Any] = {}
        self._touched: set[str] = set()
        self.settings: Settings | None = None
        self.controls: dict[str, Control] = {}
        rows = []
        for name, field in model.model_fields.items():
            key = field.alias or name
            if only is not None and key not in only:
                continue
            control = self.controls[key] = _control(field, (choices or {}).get(key))
            label = (labels or {}).get(key) or field.description
            label = label or formatting.sentence_case(key.replace("_", " "))
            control.widget.tooltip = key
            if isinstance(control.widget, widgets.Checkbox):
                control.widget.description = label
            else:
                rows.append(parts.text(label, "e28-label"))
            rows.append(control.widget)
            if not field.is_required():
                self._shown[key] = spelled(field.default)
                control.write(self._shown[key])
            parts.watch(control.widget, act, partial(self._changed, key))
        self.widget = parts.column(rows, "e28-form")

    def read(self) -> dict[str, Any]:
        return self._shown | {key: self.controls[key].read() for key in self._touched}

    def show(self, settings: Settings) -> None:
        if settings == self.settings and not self._touched:
            return
        written = fields_of(settings)
        self.settings, self._shown = settings, written
        for key, control in self.controls.items():
            control.write(written[key])
        self._touched.clear()

    def _changed(self, key: str) -> None:
        self._touched.add(key)
        self._on_change()


def _control(field: FieldInfo, choices: Sequence[tuple[str, Any]] | None) -> Control:
    kind = field.annotation
    if choices is not None or get_origin(kind) is Literal:
        return _menu(choices or [(str(each), each) for each in get_args(kind)])
    if kind is bool:
        box = widgets.Checkbox(indent=False)
        return Control(box, lambda: box.value, partial(setattr, box, "value"))
    bounds = {
        name: getattr(rule, name)
        for rule in field.metadata
        for name in ("gt", "ge", "lt", "le")
        if getattr(rule, name, None) is not None
    }
    if kind in (int, float) and len(bounds) == 2 and not field.is_required():
        return _slider(bounds, whole=kind is int)
    return _typed(listed=get_origin(kind) is tuple, verbatim=kind is str)


def _menu(choices: Sequence[tuple[str, Any]]) -> Control:
    menu = widgets.Dropdown(options=list(choices), index=None)

    def write(value: Any) -> None:
        if value not in [known for _, known in menu.options]:
            menu.options = [*menu.options, (str(value), value)]
        menu.index = [known for _, known in menu.options].index(value)

    return Control(menu, lambda: menu.value, write)


def _slider(bounds: dict[str, float], whole: bool) -> Control:
    low, high = bounds.get("ge", bounds.get("gt", 0)), bounds.get("le", bounds.get("lt", 0))
    step = 1 if whole else 10.0 ** math.floor(math.log10((high - low) / 100) + 1e-9)
    if "gt" in bounds:
        low += step
    if "lt" in bounds:
        high -= step
    # A slider that reports continuously also reports its own rounding to the nearest step, which
    # would change a setting that nobody touched.
    slider = widgets.FloatSlider(
        min=low, max=high, step=step, readout_format="", continuous_update=False
    )

    def read() -> float:
        return spelled(round(float(slider.value), 10))

    def write(value: float) -> None:
        slider.min, slider.max = min(slider.min, value), max(slider.max, value)
        slider.value = value

    return Control(slider, read, write)


def _typed(listed: bool, verbatim: bool) -> Control:
    """Typed as in the parameter file. A list needs no brackets, and empty means the default."""
    box = widgets.Text(continuous_update=False, placeholder="not set")

    def read() -> Any:
        typed = box.value.strip()
        if verbatim or not typed:
            return typed or None
        return yaml_text.parse(f"[{typed}]" if listed else typed, f"Not applied: '{typed}'")

    def write(value: Any) -> None:
        if value is None or value == {} or isinstance(value, str):
            box.value = value or ""
        else:
            box.value = yaml_edit.flow(value)[1:-1] if listed else yaml_edit.flow(value)

    return Control(box, read, write)
