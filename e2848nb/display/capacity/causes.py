"""Each cause of exclusion has one name, colour and marker, in every figure."""

from dataclasses import dataclass

from e2848nb.capacity.selection.screening import OWN_FILTER, UNPAIRED
from e2848nb.display import figures
from e2848nb.settings.filters import FILTERS


@dataclass(frozen=True)
class Style:
    label: str
    colour: str
    marker: str


_LOOKS = {
    "manual": (figures.INK, "x"),
    "residuals": (figures.PURPLE, "diamond"),
    "missing": (figures.SKY, "inverted_triangle"),
    "das": (figures.VERMILION, "triangle"),
    "irradiance_band": (figures.GREY, "circle"),
    "stability": (figures.YELLOW, "circle"),
    "inverter": (figures.ORANGE, "square"),
    "shading": (figures.GREEN, "hex"),
    "coplanar": ("#882255", "plus"),
    "range": ("#8c7b6b", "square"),
}
_OTHER_MARKERS = ("diamond", "triangle", "hex", "plus", "inverted_triangle", "star")
_OTHER_COLOURS = ("#44aa99", "#999933", "#332288", "#aa4499", "#117733", "#661100")


def style(cause: str) -> Style:
    """`cause` is "used" or a filter's name."""
    if cause == "used":
        return Style("Used", figures.BLUE, "circle")
    if cause == OWN_FILTER:
        return Style("Filter in a notebook", figures.INK, "cross")
    if cause == UNPAIRED:
        return Style("Not kept on both sides", figures.GREY, "cross")
    if cause in _LOOKS:
        return Style(FILTERS[cause].title, *_LOOKS[cause])
    place = [name for name in FILTERS if name not in _LOOKS].index(cause) % len(_OTHER_COLOURS)
    return Style(FILTERS[cause].title, _OTHER_COLOURS[place], _OTHER_MARKERS[place])


def drawing_order(causes: list[str]) -> list[str]:
    """The crowds first, so that the few faults lie on top."""
    crowds = ["range", "irradiance_band", "stability", "used"]
    return sorted(causes, key=lambda cause: (crowds.index(cause) if cause in crowds else 9, cause))
