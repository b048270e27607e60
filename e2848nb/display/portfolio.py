"""The page that lists many sites. It imports no plotting library: a rerun must be quick."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from e2848nb import formatting
from e2848nb.display import assets
from e2848nb.display.blocks import Html, folded, note, stack, tag
from e2848nb.display.headline import STATUS_WORDS, Headline
from e2848nb.findings import Finding

OPENING = '<!DOCTYPE html>\n<html lang="en" data-index="e2848nb">'
# Worst first, each with its tag's tone and its colour in the plot.
_STATUSES: dict[str, tuple[Any, str]] = {
    "error": ("bad", "#1f2933"),
    "fail": ("bad", "#d55e00"),
    "invalid": ("warn", "#b4bcc4"),
    "attention": ("warn", "#e69f00"),
    "pass": ("good", "#009e73"),
    "rated": ("plain", "#0072b2"),
}
_WORDS = STATUS_WORDS | {"error": "Did not run"}
_WIDTH, _LEFT, _TOP, _BOTTOM = 1100, 58, 12, 230
_NAMED_UP_TO = 12
_EXPECTED = {"model": "against the model", "contract": "against the guarantee"}


@dataclass(frozen=True)
class Entry:
    folder: str
    name: str
    headlines: tuple[Headline, ...] = ()
    findings: tuple[Finding, ...] = ()
    p_rc_w: float | None = None
    u95_w: float | None = None
    error: str | None = None
    link: str = ""  # to its report, or to the notebook that stopped

    @property
    def status(self) -> str:
        """The worst of its tests."""
        return min(
            (each.status for each in self.headlines), key=list(_STATUSES).index, default="error"
        )

    @property
    def rank(self) -> int:
        return list(_STATUSES).index(self.status)

    @property
    def compared(self) -> Headline | None:
        """Its first test that has a ratio."""
        return next((each for each in self.headlines if each.ratio is not None), None)


def page(entries: Sequence[Entry]) -> str:
    counts = Counter(entry.status for entry in entries)
    tally = (
        tag(f"{counts[status]:,} {_WORDS[status].lower()}", tone) + " "
        for status, (tone, _) in _STATUSES.items()
        if counts[status]
    )
    header = (
        Html('<th aria-sort="none"><button type="button">{}</button></th>').format(label)
        for label in ("Site", "Verdict", "Result", "Ratio ± U95", "Findings")
    )
    return OPENING + str(
        Html(assets.text("index.html")).format(
            style=Html(assets.text("blocks.css") + assets.text("index.css")),
            title=formatting.count(len(entries), "site"),
            tally=stack(tally),
            plot=_overview(entries),
            header=stack(header),
            rows=stack(map(_row, entries)),
            script=Html(assets.text("index.js")),
        )
    )


def _ratio(headline: Headline) -> str:
    value = formatting.percent(headline.ratio)
    return (
        value.replace(" %", f" ± {formatting.percent(headline.ratio_u95)}")
        if headline.ratio_u95
        else value
    )


def _ratio_cell(headline: Headline) -> Html:
    against = _EXPECTED.get(headline.ratio_of, headline.ratio_of)
    return Html('{}<span class="figure">{}</span>').format(_ratio(headline), against)


def _row(entry: Entry) -> Html:
    link = Html('<a href="{}">{}</a>')
    name = link.format(quote(entry.link), entry.name) if entry.headlines else entry.name
    several = len(entry.headlines) > 1
    results = [
        Html("<div>{}{}</div>").format(
            f"{each.test}, {_WORDS[each.status].lower()}" if several else each.test,
            stack(
                Html('<span class="figure">{}: <b>{}</b></span>').format(figure.label, figure.value)
                for figure in each.figures[:1]
            ),
        )
        for each in entry.headlines
    ]
    if entry.error:
        notebook = (
            link.format(quote(entry.link), "The notebook as it stopped") if entry.link else ""
        )
        results = [Html('<div class="error">{}</div>{}').format(entry.error, notebook)]
    serious = {each.code: each for each in reversed(entry.findings) if each.severity != "info"}
    notes = sum(each.severity == "info" for each in entry.findings)
    findings = [
        Html('<span title="{}">{}</span> ').format(
            each.message, tag(code.replace("_", " "), "bad" if each.severity == "error" else "warn")
        )
        for code, each in reversed(serious.items())
    ]
    compared = entry.compared
    return Html(
        '<tr><td data-key="{0.name}">{1}<span class="figure">{2}</span></td>'
        '<td data-key="{0.rank}">{3}</td><td data-key="{4}">{5}</td>'
        '<td class="number" data-key="{6}">{7}</td><td data-key="{8}">{9}</td></tr>'
    ).format(
        entry,
        name,
        entry.folder if entry.folder != entry.name else "",
        tag(_WORDS[entry.status], _STATUSES[entry.status][0]),
        entry.p_rc_w or "",
        stack(results),
        compared.ratio if compared else "",
        _ratio_cell(compared) if compared else formatting.ABSENT,
        len(serious),
        stack([*findings, notes and tag(formatting.count(notes, "note"))]),
    )


def _overview(entries: Sequence[Entry]) -> Html:
    """A plot for each kind of ratio. A median of unlike ones would mean nothing."""
    alike: dict[str, list[tuple[Entry, Headline]]] = {}
    for entry in entries:
        for test in entry.headlines:
            if test.ratio is not None and test.status != "invalid":
                against = _EXPECTED.get(test.ratio_of, test.ratio_of)
                kind = ", ".join(filter(None, [test.short_name, against]))
                alike.setdefault(kind, []).append((entry, test))
    if not alike:
        return note("No site has a valid test with a ratio of measured to expected output to plot.")
    most, *others = (_plot(*each) for each in sorted(alike.items(), key=lambda each: -len(each[1])))
    more = formatting.count(len(others), "other kind of test", "other kinds of test")
    return stack([most, others and folded(more, stack(others))])


def _plot(kind: str, tests: list[tuple[Entry, Headline]]) -> Html:
    """Each site's ratio with its uncertainty, from low to high, coloured by the site's verdict."""
    points = sorted(
        (
            (100 * (test.ratio or 0), 100 * (test.ratio_u95 or 0), entry, test)
            for entry, test in tests
        ),
        key=lambda point: point[0],
    )
    # A wild site is drawn at the edge instead of flattening the rest.
    low = max(50, min(99, *(ratio - half for ratio, half, _, _ in points)))
    high = min(150, max(101, *(ratio + half for ratio, half, _, _ in points)))
    step = next(each for each in (1, 2, 5, 10, 20) if (high - low) / each <= 7)
    low, high = step * math.floor(low / step), step * math.ceil(high / step)

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (min(max(value, low), high) - low) / (high - low)

    text = Html('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>')
    parts = [
        Html('<path d="M{} {:.1f}H{}" stroke="{}"/>').format(
            _LEFT, y(level), _WIDTH, "#5b6773" if level == 100 else "#eceff2"
        )
        + text.format(_LEFT - 8, y(level) + 4, "end", f"{level} %")
        for level in range(low, high + 1, step)
    ]
    pitch = (_WIDTH - _LEFT) / len(points)
    for place, (ratio, half, entry, test) in enumerate(points):
        x = _LEFT + pitch * (place + 0.5)
        parts.append(
            Html(
                '<a href="{0}"><title>{1}</title><path d="M{2:.1f} {3:.1f}V{4:.1f}" stroke="{5}" '
                'stroke-width="{6:.2f}"/><circle cx="{2:.1f}" cy="{7:.1f}" r="{8:.1f}" '
                'fill="{5}"/></a>'
            ).format(
                quote(entry.link),
                f"{entry.name}: {_WORDS[entry.status]}. {test.test}: {_ratio(test)}",
                x,
                y(ratio - half),
                y(ratio + half),
                _STATUSES[entry.status][1],
                min(1.5, pitch / 2),
                y(ratio),
                max(1.5, min(5, pitch / 2.5)),
            )
        )
        if len(points) <= _NAMED_UP_TO:
            parts.append(text.format(x, _BOTTOM + 20, "middle", entry.folder[: int(pitch / 7.5)]))
    legend = (
        Html('<span class="e28-dot" style="background:{}"></span>{}&emsp;').format(
            colour, _WORDS[status]
        )
        for status, (_, colour) in _STATUSES.items()
        if any(entry.status == status for _, _, entry, _ in points)
    )
    median = (points[len(points) // 2][0] + points[(len(points) - 1) // 2][0]) / 2
    tested = f"the median of {len(points):,} valid tests" if points[1:] else "the one valid test"
    return Html(
        '<figure class="e28-figure"><figcaption>{}: {} is {}'
        '</figcaption><div class="e28-scroll"><svg viewBox="0 0 {} {}">{}</svg></div>{}</figure>'
    ).format(
        kind,
        tested,
        formatting.percent(median / 100),
        _WIDTH,
        _BOTTOM + 28,
        stack(parts),
        note(
            stack(
                [
                    "Verdict on the whole site: ",
                    *legend,
                    "Measured over expected, with bars for U95. Point at a site for its name; "
                    "click for its report.",
                ]
            )
        ),
    )
