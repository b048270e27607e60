"""Three plots on one data source. They are built once; after that only changed columns are sent."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
from bokeh.events import DocumentReady, Reset, SelectionGeometry
from bokeh.models import (
    BoxSelectTool,
    CDSView,
    ColumnDataSource,
    CustomJSFilter,
    CustomJSHover,
    CustomJSTransform,
    HoverTool,
    LassoSelectTool,
    LinearColorMapper,
    Range1d,
    Span,
)
from bokeh.transform import transform

from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.display import figures
from e2848nb.display.capacity import causes
from e2848nb.display.capacity.selection_plots import axis_names, marker_size, power_scale
from e2848nb.display.explorer.canvas import Canvas
from e2848nb.display.explorer.points import HIDDEN, Points, cause_names, palette
from e2848nb.ingest.units import quantity

_DAY_MS = 86_400_000
_FIT_COLUMNS = ("low", "high", "xs", "ys", "poa", "power")


def send_changes(source: Any, columns: dict[str, Any]) -> None:
    """Each column costs messages and drawing time, so those that are the same stay behind."""
    changed = {name: new for name, new in columns.items() if not _same(source.data.get(name), new)}
    if changed:
        source.data.update(changed)


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return isinstance(old, np.ndarray) and old.tobytes() == new.tobytes()
    return old == new


def frame(axis: Any, values: np.ndarray, anew: bool = True) -> None:
    """Fit an axis to the values. Unless `anew`, a zoom stays while the frame still suits."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    pad = 0.05 * (high - low) or 1.0
    if not anew:
        start, end = axis.reset_start, axis.reset_end
        if start <= low and high <= end and end - start < 3 * (high - low + 2 * pad):
            return
    low, high = low - pad, high + pad
    axis.update(reset_start=low, reset_end=high, start=low, end=high)


class LinkedPlots:
    def __init__(
        self, result: CapacityResult, on_gesture: Callable[[], None], on_pick: Callable[[], None]
    ) -> None:
        """`on_gesture` follows the user's own selecting; `on_pick` any change of selection."""
        self.points = Points.of(result)
        self._divisor, self._unit = power_scale(self.points.values["power"])
        # By number, so that no channel's name can be that of another column.
        regressors = enumerate(result.selection.method.regressors)
        self._regressors = {f"x{place}" if place else "poa": name for place, name in regressors}
        self._drawn: pd.DatetimeIndex | None = None
        self._outdated = False
        self.source, self._reasons = ColumnDataSource(name="points"), ColumnDataSource()
        self._fit = ColumnDataSource({name: [] for name in _FIT_COLUMNS})
        self._focus = ColumnDataSource({name: [] for name in ("time", "poa", "power", "residual")})
        self._marks: list[Any] = []

        irradiance, power = axis_names(result.selection.method)
        power += f" ({self._unit})"
        self.scatter = self._plot("poa", "power", "", power, 290)
        self.residuals = self._plot(
            "poa",
            "residual",
            irradiance,
            f"Residual ({self._unit})",
            205,
            self.scatter.x_range,
        )
        self.series = self._plot("time", "power", "", power, 215)
        self.residuals.add_layout(Span(location=0, dimension="width", line_color=figures.GREY))
        self._draw_fit()
        self.source.selected.on_change("indices", lambda attr, old, new: on_pick())
        for drawing in (self.scatter, self.residuals, self.series):
            for kind in (SelectionGeometry, Reset):
                drawing.on_event(kind, lambda _: on_gesture())

    def widget(self) -> Canvas:
        layout = figures.above_each_other(self.scatter, self.residuals, self.series)
        widget, self._outdated = Canvas(layout), False

        def catch_up(_: object) -> None:
            # A page that is loaded again draws the plots as they first were.
            if self._outdated:
                self._outdated = False
                widget.update_from_model(layout)

        layout.document.on_event(DocumentReady, catch_up)
        layout.document.on_change(self._note_change)
        return widget

    def _note_change(self, event: Any) -> None:
        self._outdated |= isinstance(getattr(event, "model", None), ColumnDataSource)

    def show(
        self, result: CapacityResult, points: Points, shades: np.ndarray, hidden: Collection[str]
    ) -> None:
        self.points = points
        moved = self._drawn is None or not points.index.equals(self._drawn)
        values = points.values
        is_hidden = np.array([name in hidden for name in cause_names()])[points.cause]
        columns = {key: figures.compact(values[name]) for key, name in self._regressors.items()} | {
            "power": figures.compact(values["power"].to_numpy() / self._divisor),
            "residual": figures.compact(points.residual / self._divisor),
            "cause": np.where(is_hidden, np.uint8(HIDDEN), points.cause),
            "shade": shades,
            "reason": points.reason,
        }
        send_changes(self._reasons, {"text": points.reasons})
        if moved:
            self.source.selected.indices = []
            self.source.data = columns | {"time": figures.clock_ms(points.index)}
            for marks in self._marks:
                marks.size = marker_size(len(values))
        else:
            send_changes(self.source, columns)
        self._drawn = points.index
        if moved:
            frame(self.series.x_range, self.source.data["time"])
        sound = points.plausible
        frame(self.scatter.x_range, np.r_[0, columns["poa"][sound]], moved)
        for drawing in (self.scatter, self.series):
            frame(drawing.y_range, np.r_[0, columns["power"][sound]], moved)
        judged = points.used if points.used.sum() > 1 else sound
        frame(self.residuals.y_range, 1.3 * np.r_[0, columns["residual"][judged]], moved)
        send_changes(self._fit, self._fitted(result))

    @property
    def picked(self) -> pd.DatetimeIndex:
        """The starts of the selected intervals that are in sight."""
        if self._drawn is None:
            return self.points.index[:0]
        places = np.unique(np.asarray(self.source.selected.indices, dtype=int))
        places = places[places < len(self._drawn)]
        return self._drawn[places[self.source.data["cause"][places] != HIDDEN]]

    def pick(self, mask: np.ndarray | None = None) -> None:
        self.source.selected.indices = [] if mask is None else np.flatnonzero(mask).tolist()

    def focus(self, start: pd.Timestamp | None) -> None:
        """Ring one point, and show its day in the time series."""
        places = [] if start is None else np.flatnonzero(self.points.index == start).tolist()
        ringed = {name: self.source.data[name][places].tolist() for name in self._focus.data}
        times = self.series.x_range
        if ringed["time"] != self._focus.data["time"]:
            if places:
                every = self.source.data["time"]
                day = every[every // _DAY_MS == ringed["time"][0] // _DAY_MS]
                times.update(start=day[0] - _DAY_MS / 48, end=day[-1] + _DAY_MS / 48)
            else:
                times.update(start=times.reset_start, end=times.reset_end)
        send_changes(self._focus, ringed)

    def _plot(
        self, x: str, y: str, x_label: str, y_label: str, height: int, x_range: Any = None
    ) -> Any:
        drawing = figures.plot(
            x_label,
            y_label,
            height,
            name=f"{y} against {x}",
            tools="box_zoom,pan,reset",
            toolbar_location="right",
            x_range=x_range or Range1d(),
            y_range=Range1d(),
            x_axis_type="datetime" if x == "time" else "linear",
        )
        colours = palette()
        mapper = LinearColorMapper(palette=colours, low=-0.5, high=len(colours) - 0.5)
        markers = CustomJSTransform(
            args={"markers": [causes.style(name).marker for name in cause_names()]},
            v_func="return Array.from(xs, (cause) => markers[cause] ?? 'circle')",
        )
        in_sight = CustomJSFilter(
            code=f"return Array.from(source.data.cause, (cause) => cause != {HIDDEN})"
        )
        marks = drawing.scatter(
            x,
            y,
            source=self.source,
            view=CDSView(filter=in_sight),
            color=transform("shade", mapper),
            marker=transform("cause", markers),
            alpha=0.8,
            nonselection_alpha=0.15,
            selection_line_color=figures.INK,
        )
        self._marks += [marks.glyph, marks.selection_glyph, marks.nonselection_glyph]
        drawing.scatter(
            x,
            y,
            source=self._focus,
            size=18,
            fill_color=None,
            line_color=figures.PURPLE,
            line_width=3,
        )
        box = BoxSelectTool(renderers=[marks])
        drawing.add_tools(
            box, LassoSelectTool(renderers=[marks], continuous=False), self._hover(marks)
        )
        drawing.toolbar.update(active_drag=box, autohide=False)
        return drawing

    def _hover(self, marks: Any) -> Any:
        tips = [("Start", "@time{%F %H:%M}"), ("Power", f"@power{{0,0.000}} {self._unit}")]
        tips += [
            (quantity(name).label, f"@{key}{{0,0.0}} {quantity(name).unit}")
            for key, name in self._regressors.items()
        ]
        tips += [
            ("Residual", f"@residual{{+0,0.0000}} {self._unit}"),
            ("Reasons", "@reason{custom}"),
        ]
        reason = CustomJSHover(args={"texts": self._reasons}, code="return texts.data.text[value]")
        formatters = {"@time": "datetime", "@reason": reason}
        return HoverTool(
            renderers=[marks], tooltips=tips, formatters=formatters, limit=1, visible=False
        )

    def _draw_fit(self) -> None:
        self.scatter.vstrip(
            "low", "high", source=self._fit, color=figures.BLUE, alpha=0.06, level="underlay"
        )
        self.scatter.multi_line("xs", "ys", source=self._fit, color=figures.INK, line_width=1.5)
        self.scatter.scatter(
            "poa", "power", source=self._fit, size=11, fill_color="white", line_color=figures.INK
        )

    def _fitted(self, result: CapacityResult) -> dict[str, list[Any]]:
        """The band, and the regression across it at the other reporting conditions."""
        rating, selection = result.rating, result.selection
        if rating is None:
            return {name: [] for name in _FIT_COLUMNS}
        at = rating.conditions.values
        low, high = selection.band or selection.points["poa"].agg(["min", "max"])
        across = np.linspace(low, high, 12)
        line = rating.fit.power_at(at | {"poa": across}) / self._divisor
        row = (low, high, across.tolist(), line.tolist(), at["poa"], rating.power_w / self._divisor)
        return {name: [value] for name, value in zip(_FIT_COLUMNS, row, strict=True)}
