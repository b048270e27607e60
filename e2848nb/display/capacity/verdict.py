"""The capacity test's card on the first screen."""

from e2848nb import formatting
from e2848nb.capacity.verdict.acceptance import Verdict
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.display.capacity import contract
from e2848nb.display.headline import Headline, KeyFigure


def headline(result: CapacityResult) -> Headline:
    selection, rating, budget, verdict = (
        result.selection,
        result.rating,
        result.budget,
        result.verdict,
    )
    figures, method = [], selection.method
    if rating and budget:
        share = formatting.percent(budget.u95_w / abs(rating.power_w) if rating.power_w else None)
        figures.append(
            KeyFigure(
                "DC capacity" if method.direct_current else "Capacity",
                formatting.power_with_uncertainty(rating.power_w, budget.u95_w),
                f"± {share} at 95 % confidence",
            )
        )
    if verdict.ratio is not None:
        limits = " to ".join(
            map(_stated_percent, filter(None, (verdict.min_ratio, verdict.max_ratio)))
        )
        required = f"; {limits} required" if limits else ""
        figures.append(
            KeyFigure(
                "Ratio",
                ratio_text(verdict),
                f"± {formatting.percent(verdict.ratio_u95)}, of the {verdict.expected_from}'s "
                + formatting.power(verdict.expected_w)
                + required,
            )
        )
    figures += contract.key_figures(result)
    if selection.conditions:
        first, _, rest = str(selection.conditions).partition(", ")
        figures.append(KeyFigure("Reporting conditions", first, rest))
    validity = selection.validity
    figures.append(
        KeyFigure(
            "Points used",
            f"{validity.points:,}",
            f"of {formatting.duration(selection.length)}, on "
            f"{formatting.count(validity.days, 'day')}; {selection.window}",
        )
    )
    return Headline(
        test=f"Capacity test (ASTM E2848{', modified' if method.description else ''})",
        status=verdict.status,
        statement=f"{statement(verdict)} {contract.adjusted(result)}".strip(),
        figures=tuple(figures),
        ratio=verdict.ratio,
        ratio_u95=verdict.ratio_u95,
    )


def _stated_percent(fraction: float) -> str:
    return f"{100 * fraction:.8g} %"


def ratio_text(verdict: Verdict) -> str:
    """With as many decimals as it takes not to look equal to a limit that it misses."""
    ratio = verdict.ratio
    limits = [limit for limit in (verdict.min_ratio, verdict.max_ratio) if limit]
    if ratio is None or not limits:
        return formatting.percent(ratio)

    def inside(value: float) -> bool:
        return round(100 * limits[0], 8) <= value <= round(100 * (verdict.max_ratio or 1e9), 8)

    apart = (d for d in range(1, 8) if inside(round(100 * ratio, d)) == inside(100 * ratio))
    return formatting.percent(ratio, next(apart, 8))


def statement(verdict: Verdict) -> str:
    if not verdict.ruling.stands:
        return str(verdict.ruling)
    return f"{_outcome(verdict)} {verdict.ruling}".strip()


def _outcome(verdict: Verdict) -> str:
    if verdict.margin_w is None or verdict.guaranteed_w is None:
        return "No acceptance criterion was set, so the test gives a rating alone."
    assert verdict.ratio is not None and verdict.expected_w is not None
    limit, name, above = verdict.guaranteed_w, f"its {verdict.limit_name}", verdict.margin_w >= 0
    if verdict.max_ratio and verdict.ratio > 1:
        limit, name, above = verdict.max_ratio * verdict.expected_w, "the upper limit", not above
    size = "smaller" if verdict.margin_within_uncertainty else "larger"
    credit = ", which the contract counts in the plant's favour" if verdict.credit_w else ""
    return (
        f"The plant is {formatting.power(abs(verdict.margin_w), 3)} "
        f"({formatting.percent(abs(verdict.margin_w) / limit)}) {'above' if above else 'below'} "
        f"{name} of {formatting.power(limit)}. That margin is {size} than the uncertainty of the "
        f"test{credit}."
    )
