"""A result with its interval against its limits. As HTML, it needs no script and fits a phone."""

from dataclasses import dataclass

from e2848nb.display.blocks import Html, stack

_PAD = 0.22  # of the scale at each end, where the labels need room


@dataclass(frozen=True)
class Gauge:
    """The numbers are in `unit`, and `text` is the result as it is printed."""

    label: str
    text: str
    value: float
    u95: float
    unit: str = ""
    lowest: float | None = None
    highest: float | None = None
    limit_name: str = "limit"


def gauges(shown: tuple[Gauge, ...]) -> Html:
    if not shown:
        return Html("")
    limited = any(each.lowest or each.highest for each in shown)
    about = "The bar shows the uncertainty."
    if limited:
        about += " Hatching lies outside the limit."
    # Like quantities share a scale, so that the eye can compare them.
    rows = (_row(each, [other for other in shown if other.unit == each.unit]) for each in shown)
    return Html('<div class="e28-gauges">{}<p class="e28-note">{}</p></div>').format(
        stack(rows), about
    )


def _row(gauge: Gauge, alike: list[Gauge]) -> Html:
    marks = [
        mark
        for each in alike
        for mark in (each.value - each.u95, each.value + each.u95, each.lowest, each.highest)
        if mark is not None
    ]
    start, width = min(marks), max(marks) - min(marks)

    def at(value: float) -> float:
        return 100 * (_PAD + (value - start) / width) / (1 + 2 * _PAD) if width else 50

    def box(kind: str, left: float, right: float) -> Html:
        return Html('<i class="{}" style="left:{:.2f}%;width:{:.2f}%"></i>').format(
            kind, left, right - left
        )

    def label(kind: str, value: float, text: str) -> Html:
        return Html('<span class="{}" style="left:{:.2f}%">{}</span>').format(kind, at(value), text)

    parts = []
    if gauge.lowest is not None:
        text = f"{gauge.limit_name} {gauge.lowest:.6g} {gauge.unit}"
        parts += [box("outside low", 0, at(gauge.lowest)), label("lowest", gauge.lowest, text)]
    if gauge.highest is not None:
        text = f"{gauge.limit_name} {gauge.highest:.6g} {gauge.unit}"
        parts += [
            box("outside high", at(gauge.highest), 100),
            label("highest", gauge.highest, text),
        ]
    parts += [
        box("interval", at(gauge.value - gauge.u95), at(gauge.value + gauge.u95)),
        box("dot", at(gauge.value), at(gauge.value)),
        label("value", gauge.value, gauge.text),
    ]
    return Html('<div class="e28-gauge"><span>{}</span><div class="track">{}</div></div>').format(
        gauge.label, stack(parts)
    )
