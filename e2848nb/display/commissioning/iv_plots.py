"""The strings side by side, and their curves by combiner."""

import numpy as np
import pandas as pd
from bokeh.models import AdaptiveTicker, HoverTool, Span

from e2848nb import formatting
from e2848nb.commissioning.iv.analysis import IvResult
from e2848nb.display import figures
from e2848nb.display.blocks import Html, stack
from e2848nb.display.commissioning import common
from e2848nb.display.commissioning.iv_tables import remarks
from e2848nb.display.figures import BLUE, GREY, INK, VERMILION, Block, Figure
from e2848nb.settings.commissioning.iv import Iv

# The first of these that the strings have is plotted: its name, axis and factor.
_MEASURES = {
    "performance_factor": ("performance factor", "%", 100),
    "pmp_stc_w": ("power at STC", "W", 1),
    "fill_factor": ("fill factor", "%", 100),
    "isc_stc_a": ("Isc at STC", "A", 1),
    "isc_a": ("Isc", "A", 1),
    "voc_v": ("Voc", "V", 1),
    "iop_a": ("operating current", "A", 1),
}
_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _TOP = 280, 170, 34, 152, 6
MOST_PANELS, MOST_SOUND_CURVES = 400, 30
_FLAG_COLOURS = (VERMILION, BLUE, figures.GREEN, figures.PURPLE, figures.ORANGE, INK)


@common.if_tested
def iv_population(result: IvResult, settings: Iv) -> Block:
    """Each string's performance factor (%), against the limit (SunSpec guide, 3.8).

    Where there is none, it draws the next best measure, such as the fill factor or Isc (A).
    """
    strings = result.strings.assign(remark=remarks(result.strings))
    strings = strings[strings["fault"] == ""]
    name = next((name for name in _MEASURES if strings[name].count() > 1), None)
    if name is None:
        return Html()
    title, unit, factor = _MEASURES[name]
    plot = figures.plot(
        "String, in the order of the files", f"{formatting.sentence_case(title)} ({unit})"
    )
    plot.xaxis.ticker = AdaptiveTicker(min_interval=1)
    marked = strings["remark"] != ""
    groups = {
        "No remark": (~marked & strings["within_conditions"], BLUE, "circle"),
        "In poor light": (~marked & ~strings["within_conditions"], GREY, "circle"),
        "Deviation or outlier": (marked, VERMILION, "inverted_triangle"),
    }
    entries = {}
    for label, (which, colour, marker) in groups.items():
        if len(rows := strings[which]):
            source = {
                "x": figures.compact(rows.index + 1),
                "y": figures.compact(factor * rows[name]),
                "string": (rows["id"] + " " + rows["remark"]).tolist(),
            }
            size = 7 if len(strings) < 500 else 4
            entries[label] = [
                plot.scatter("x", "y", source=source, color=colour, marker=marker, size=size)
            ]
    plot.add_tools(HoverTool(tooltips=[("String", "@string"), (title, f"@y{{0,0.0}} {unit}")]))
    figures.add_legend(plot, entries)
    caption = ""
    if name == "performance_factor":
        limit = 100 * settings.min_performance_factor
        plot.add_layout(Span(location=limit, dimension="width", line_color=INK, line_dash="dashed"))
        caption = f"Power at STC over the data sheet's. The limit is {limit:g} %."
    median = formatting.significant(factor * strings[name].median(), 3)
    return Figure(f"The median {title} is {median} {unit}", plot, caption, lead="array")


@common.if_tested
def iv_overlays(result: IvResult) -> Html:
    """Current (A) against voltage (V), in a panel for each combiner (SunSpec guide, 3.8).

    All are on the same axes, and those with a remark come first.
    """
    strings = result.strings.assign(remark=remarks(result.strings))[result.traced]
    if result.points.empty:
        return Html()
    levelled = (strings["poa"] >= 100).all()
    points = result.points
    if levelled:
        points = points.assign(
            current=points["current"] * 1000 / points["string"].map(strings["poa"])
        )
    # One wild sweep must not flatten all the others.
    ends = points.groupby("string")[["voltage", "current"]].max()
    ticks = [_ticks(ends[name].quantile(0.99, interpolation="higher")) for name in ends]
    x = _LEFT + (points["voltage"] / ticks[0][-1]).clip(0, 1) * (_WIDTH - _LEFT - 18)
    y = _BOTTOM - (points["current"] / ticks[1][-1]).clip(0, 1) * (_BOTTOM - _TOP)
    paths, pixels = points.groupby("string").indices, np.column_stack([x, y])
    axes = _axes(*ticks)

    def curve(place: int, colour: str, width: float, most: int) -> Html:
        rows = paths.get(place, np.array([], dtype=int))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]
        return common.line(pixels[rows, 0], pixels[rows, 1], colour, width, strings.at[place, "id"])

    def panel(name: str, group: pd.DataFrame) -> Html:
        marked, sound = group[group["remark"] != ""], group[group["remark"] == ""]
        sound = figures.thinned(sound, MOST_SOUND_CURVES)[0]
        colours = [_FLAG_COLOURS[n % len(_FLAG_COLOURS)] for n in range(len(marked))]
        shapes = [curve(place, GREY, 1, 100 if len(strings) < 500 else 36) for place in sound.index]
        shapes += [curve(*pair, 1.6, 100) for pair in zip(marked.index[:60], colours, strict=False)]
        key = Html('<div><span class="e28-dot" style="background:{}"></span>{}: {}</div>')
        named = list(zip(colours, marked["id"], marked["remark"].str.lower(), strict=True))
        most = len(_FLAG_COLOURS)
        legend = [
            *(key.format(*each) for each in named[:most]),
            named[most:] and f"and {len(named) - most} more",
        ]
        title = f"{name or 'Curves'} ({len(group):,})"
        return common.tile(
            title, common.drawing(_WIDTH, _HEIGHT, title, [axes, *shapes]), stack(legend)
        )

    groups = sorted(
        strings.groupby("combiner", sort=False), key=lambda g: (g[1]["remark"] == "").all()
    )
    caption = "Current is scaled to 1000 W/m²; voltage is as measured. " if levelled else ""
    caption += f"Curves without a remark are grey, at most {MOST_SOUND_CURVES} in a panel."
    if len(groups) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} combiners are drawn."
    tiles = [panel(*group) for group in groups[:MOST_PANELS]]
    return common.titled_gallery(
        "Sound strings of one combiner lie on each other", tiles, 9, "combiner", caption
    )


def _ticks(highest: float) -> np.ndarray:
    highest = max(highest, 1e-3)
    steps = 10 ** np.floor(np.log10(highest / 6)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[steps >= highest / 6][0]
    return step * np.arange(np.ceil(highest / step) + 1)


def _axes(volts: np.ndarray, amps: np.ndarray) -> Html:
    shapes = []
    for volt, x in zip(volts, np.linspace(_LEFT, _WIDTH - 18, len(volts)), strict=True):
        shapes.append(common.line([x, x], [_TOP, _BOTTOM], "#eceff2"))
        text = f"{volt:g} V" if volt == volts[-1] else f"{volt:g}"
        shapes.append(common.label(x, _BOTTOM + 13, text))
    for amp, y in zip(amps, np.linspace(_BOTTOM, _TOP, len(amps)), strict=True):
        shapes.append(common.line([_LEFT, _WIDTH - 18], [y, y], "#eceff2"))
        text = f"{amp:g} A" if amp == amps[-1] else f"{amp:g}"
        shapes.append(common.label(_LEFT - 4, y + 3, text, "end"))
    return stack(shapes)
