"""The colours, marks and words that the rating's figures and tables share."""

from collections.abc import Iterable
from datetime import date
from itertools import cycle
from typing import Any

from bokeh.layouts import row

from e2848nb import formatting
from e2848nb.display import figures
from e2848nb.rating.methods import ESTI_ER, IEC, MODIFIED
from e2848nb.rating.yields import YieldRating

METHOD_MARKERS = {ESTI_ER: "circle", IEC: "square", MODIFIED: "triangle"}
METHOD_COLOURS = {ESTI_ER: "#8793a0", IEC: figures.SKY, MODIFIED: figures.PURPLE}
EFFECT_NAMES = {
    "angle": "Angle",
    "spectrum": "Spectrum",
    "low_light": "Low light",
    "temperature": "Temperature",
}


def module_colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(names, cycle(figures.PALETTE)))


def side_by_side(*drawings: Any) -> Any:
    """On a phone they wrap, one under the other."""
    for drawing in drawings:
        drawing.min_width = 300
    return row(*drawings, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})


def day_name(when: date, rating: YieldRating) -> str:
    return f"{when.day} {when:%b}" if rating.typical else formatting.day(when)


def whole(rating: YieldRating) -> str:
    return "year" if rating.typical else "whole period"


def tie_text(rating: YieldRating) -> str:
    return f"{100 * rating.tie:g} %"
