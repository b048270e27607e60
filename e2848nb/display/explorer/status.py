"""The figures that stay in view, however far the explorer is scrolled."""

from e2848nb import formatting
from e2848nb.capacity.exploration import Exploration
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.display.blocks import Html, notice, stack
from e2848nb.display.capacity import contract
from e2848nb.display.capacity.verdict import ratio_text
from e2848nb.display.headline import STATUS_WORDS

_DOUBTS = (
    "implausible_adjustment",
    "extrapolation",
    "poor_fit",
    "implausible_result",
    "implausible_criterion",
)
_FIGURE = Html('<div class="{}"><small>{}</small><b>{}</b><small>{}</small></div>')


def status(exploration: Exploration, name: str) -> Html:
    result = exploration.result
    rating, budget, verdict = result.rating, result.budget, result.verdict
    found = result.selection.validity
    capacity = formatting.ABSENT
    if rating and budget:
        capacity = Html('<span title="{!r} W">{}</span>').format(
            rating.power_w, formatting.power_with_uncertainty(rating.power_w, budget.u95_w)
        )
    word = Html('<span class="e28-verdict {}">{}</span>').format(
        verdict.status, STATUS_WORDS[verdict.status]
    )
    conditions = result.selection.conditions
    figures = [
        _FIGURE.format("site", name, word, ""),
        _FIGURE.format("capacity", Html("P<sub>RC</sub> ± U95"), capacity, conditions or ""),
        _FIGURE.format("ratio", "Ratio", ratio_text(verdict), _criterion(result)),
        *(_FIGURE.format("terms", f.label, f.value, "") for f in contract.key_figures(result)),
        _against("Points", found.points, found.points_needed),
        _against("Days", found.days, found.days_needed),
        _FIGURE.format("change", "Since the last save", *_change(exploration)),
    ]
    return Html('<div class="e28-status">{}</div>').format(stack(figures))


def shortfalls(result: CapacityResult) -> Html:
    """Why there is no verdict and the way back, or why the verdict is in doubt."""
    ruling = result.verdict.ruling
    if ruling.stands:
        doubts = (each.message for each in result.findings if each.code in _DOUBTS)
        text = f"{ruling} {next(doubts, '')}".strip()
        if result.terms.rests_on_adjustments:
            text = f"{text} {contract.adjusted(result)}".strip()
        return notice(text, "warning") if text else Html("")
    text = f"Not a valid test. {ruling.blockers[0].message}"
    if others := [code.replace("_", " ") for code in ruling.codes[1:]]:
        text += f" Also: {formatting.listing(others)}."
    if not result.selection.validity.points and result.selection.conditions:
        text = "No points are left."
    if ruling.blockers[0].code == "invalid_test":
        text += " Change a setting, restore an exclusion, or press Undo."
    return notice(text, "warning")


def _against(label: str, found: int, needed: int) -> Html:
    kind = f"{label.lower()} short" if found < needed else label.lower()
    return _FIGURE.format(kind, label, f"{found:,}", f"needs {needed:,}")


def _criterion(result: CapacityResult) -> str:
    lowest, highest = result.verdict.min_ratio, result.verdict.max_ratio
    if lowest is None:
        return "no criterion"
    return f"needs {100 * lowest:.8g}" + (f" to {100 * highest:.8g} %" if highest else " %")


def _change(exploration: Exploration) -> tuple[str, str]:
    if not exploration.unsaved:
        return "No change", ""
    before, now = exploration.saved_result, exploration.result
    more = now.selection.validity.points - before.selection.validity.points
    points = "point" if abs(more) == 1 else "points"
    details = [f"{formatting.number(more, signed=True)} {points}"]
    if now.verdict.status != before.verdict.status:
        details.append(f"was {STATUS_WORDS[before.verdict.status].lower()}")
    if not (now.rating and before.rating and before.rating.power_w):
        return "Unsaved", ", ".join(details)
    change = now.rating.power_w - before.rating.power_w
    details.insert(0, formatting.percent(change / before.rating.power_w, 2, signed=True))
    return formatting.power(round(change, 3), 3, signed=True), ", ".join([*details, "unsaved"])
