"""The explorer: its parts side by side, and what happens when one of them is touched."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.capacity.exploration import Exploration
from e2848nb.capacity.selection import marking
from e2848nb.display import assets
from e2848nb.display.blocks import Html, note, notice, stack
from e2848nb.display.explorer import parts
from e2848nb.display.explorer.conditions import ConditionsPanel
from e2848nb.display.explorer.days import DayStrip
from e2848nb.display.explorer.decisions import DecisionList
from e2848nb.display.explorer.filters import FilterPanel
from e2848nb.display.explorer.legend import Legend
from e2848nb.display.explorer.overlay import Overlay
from e2848nb.display.explorer.plots import LinkedPlots
from e2848nb.display.explorer.points import MAX_POINTS, Points
from e2848nb.display.explorer.review import ReviewPanel
from e2848nb.display.explorer.status import shortfalls, status
from e2848nb.errors import InputError
from e2848nb.settings.capacity import Exclusion

TABS = ("Filters", "Test", "Review", "Decisions")
_HINT = Html('<p class="e28-notice hint">{}</p>').format(
    "Hover for the reasons against a point. The tools beside the plots give a lasso and zoom."
)
_WORKING = Html('<p class="e28-notice hint working">Working…</p>')
_FOOTNOTE = (
    "The line is the regression at the reporting conditions, and the white dot the capacity. "
    "Thumbnails show irradiance in orange and power in blue. Figures and tables outside this "
    "panel follow the saved file: run the notebook again to renew them."
)


class Explorer:
    def __init__(
        self,
        exploration: Exploration,
        name: str,
        file_actions: Mapping[str, tuple[str, Callable[[], None]]],
        tab: str = TABS[0],
    ) -> None:
        """`file_actions` are buttons: each label has a tooltip and an action."""
        self.exploration, self._name = exploration, name
        self._busy = True
        act = self.act
        self.plots = LinkedPlots(
            exploration.result, lambda: act(self.days.untick), self._selection_changed
        )
        self._drawn_from = exploration.result
        self._points = self.plots.points
        self.legend = Legend(act)
        self.overlay = Overlay(exploration, self.plots.series, act)
        self.days = DayStrip(exploration.analysis.measured, act, self._pick_days)
        self.filters = FilterPanel(exploration, act)
        self.conditions = ConditionsPanel(exploration, act)
        self.review = ReviewPanel(exploration, act)
        self.exclusions, self.reviewed = (
            DecisionList(exploration, key, title, act, self._pick_ranges)
            for key, title in (("exclusions", "Excluded by hand"), ("reviewed", "Outliers kept"))
        )
        decisions = parts.column([self.exclusions.widget, self.reviewed.widget])
        self.tabs = widgets.Tab(
            [self.filters.widget, self.conditions.widget, self.review.widget, decisions],
            titles=TABS,
            selected_index=TABS.index(tab),
        ).add_class("e28-side")
        parts.watch(self.tabs, act, lambda: None, "selected_index")

        self.status, self.message = parts.text(), parts.text(_HINT, "e28-message")
        self.warnings = parts.text("", "e28-message")
        self.selected = parts.text("", "e28-selected")
        self.reason = parts.reason_box("Reason for excluding them")
        actions = {
            "Exclude": ("Exclude the selected points or days", self._exclude),
            "Clear": ("Select nothing", self._unpick),
            "Undo": ("", exploration.undo),
            "Redo": ("", exploration.redo),
            **file_actions,
        }
        self.buttons = {
            label: parts.button(
                label, act, action, tooltip, "primary" if label in ("Exclude", "Save") else ""
            )
            for label, (tooltip, action) in actions.items()
        }
        self._refresh()
        self.canvas = self.plots.widget()
        self.widget = self._laid_out()
        self._busy = False

    def _laid_out(self) -> Any:
        exclude, clear, *others = self.buttons.values()
        picking = parts.row([self.selected, self.reason, exclude, clear], "e28-grow", "e28-picking")
        toolbar = parts.row([picking, parts.row(others)], "e28-toolbar")
        top = parts.column([self.status, toolbar, self.warnings, self.message], "e28-top")
        plots = [self.legend.widget, self.canvas, self.overlay.widget]
        body = parts.row([parts.column(plots, "e28-plots"), self.tabs], "e28-body")
        style = parts.text(Html(f"<style>{assets.text('explorer.css')}</style>"), "e28-style")
        children = [style, top, body, self.days.widget, parts.text(note(_FOOTNOTE))]
        return parts.column(children, "e28", "e28-explorer", "mathjax_ignore")

    def act(self, action: Callable[[], None]) -> None:
        """Do what was asked and draw the outcome. Widgets set meanwhile do not act in turn."""
        if self._busy:
            return
        self._busy = True
        try:
            self.say(_WORKING)
            with self.canvas.as_one_change():
                action()
                self._refresh()
            if self.message.value == _WORKING:
                self.say("")
        except InputError as error:
            # The controls stay as they were typed, so that the entry can be completed.
            self.say(notice(str(error), "error"))
        except Exception as error:
            fault = f"The explorer failed, and may not show this change ({error!r}). Press Reload."
            self.say(notice(fault, "error"))
            raise
        finally:
            self._busy = False

    def say(self, message: Html | str) -> None:
        # The line is never empty, so that the plots do not jump when a message comes.
        parts.write(self.message, message or _HINT)

    def _refresh(self) -> None:
        exploration = self.exploration
        result = exploration.result
        parts.write(self.status, status(exploration, self._name))
        if result is not self._drawn_from:
            self._drawn_from, self._points = result, Points.of(result)
        points = self._points
        shades, key = points.shades(self.legend.colouring.value)
        moved = not points.index.equals(self.plots.points.index)
        self.plots.show(result, points, shades, self.legend.hidden)
        self.legend.show(points.counts(), key)
        if moved:
            self.days.untick()
        self.days.show(result.selection.window, points)
        for part in (self.overlay, self.filters, self.conditions, self.review):
            part.refresh()
        self.exclusions.refresh()
        self.reviewed.refresh()
        reviewing = TABS[self.tabs.selected_index or 0] == "Review"
        self.plots.focus(self.review.current if reviewing else None)
        self.tabs.set_title(TABS.index("Review"), f"Review ({len(self.review.waiting):,})")
        self.buttons["Undo"].disabled = not exploration.earlier
        self.buttons["Redo"].disabled = not exploration.undone
        self._describe_selection()
        parts.write(self.warnings, stack([shortfalls(result), self._cautions()]))

    def _cautions(self) -> Html:
        if not self._points.too_many:
            return Html("")
        return notice(
            f"{self._points.too_many:,} intervals are past the {MAX_POINTS:,} that can be drawn. "
            "The figures above are complete. Choose a longer averaging or a shorter period.",
            "warning",
        )

    def _describe_selection(self) -> None:
        days, picked = self.days.ticked, self.plots.picked
        text = "Drag in a plot, or tick days"
        if days or len(picked):
            in_use = int(self.exploration.result.selection.screening.used[picked].sum())
            what = (
                formatting.count(len(days), "day")
                if days
                else formatting.count(len(picked), "point")
            )
            text = f"{what} selected, {in_use:,} {'points ' if days else ''}in use"
        parts.write(self.selected, text)

    def _selection_changed(self) -> None:
        if not self._busy:
            self._describe_selection()

    def _pick_days(self) -> None:
        days = self._points.index.tz_localize(None).normalize()
        self.plots.pick(np.asarray(days.isin(pd.DatetimeIndex(self.days.ticked))))

    def _pick_ranges(self, ranges: list[Exclusion]) -> None:
        self.days.untick()
        length = self.exploration.result.selection.length
        self.plots.pick(marking.covered(ranges, self._points.index, length))

    def _unpick(self) -> None:
        self.days.untick()
        self.plots.pick()

    def _exclude(self) -> None:
        exploration, days, picked = self.exploration, self.days.ticked, self.plots.picked
        if days:
            ranges = marking.day_ranges(days, self.reason.value)
        elif len(picked):
            length = exploration.result.selection.length
            ranges = marking.interval_ranges(picked, length, self.reason.value)
        else:
            raise InputError("Nothing is selected. Drag across points in a plot, or tick days.")
        exploration.change(exclusions=(*exploration.test.exclusions, *ranges))
        self.reason.value = ""
        self._unpick()
