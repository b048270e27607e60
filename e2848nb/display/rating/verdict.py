"""The energy rating's card and ranking on the first screen."""

from e2848nb import formatting
from e2848nb.display import blocks
from e2848nb.display.blocks import Html
from e2848nb.display.headline import Headline, KeyFigure
from e2848nb.display.rating.style import tie_text
from e2848nb.display.rating.yield_tables import yield_table
from e2848nb.rating.methods import METHODS
from e2848nb.rating.result import RatingResult
from e2848nb.rating.validation import Validation, median_by_period
from e2848nb.rating.yields import YieldRating


def headline(result: RatingResult) -> Headline:
    rating = result.rating
    figures = _yield_figures(rating) if rating else []
    if result.validation:
        figures.append(_deviation(result.validation, rating))
    worst = max(result.modules, key=lambda module: module.median_error())
    which = f"of the worst fit, {worst.name}" if len(result.modules) > 1 else "of the fit"
    if len(figures) < 4:
        error = formatting.percent(worst.median_error(), 2)
        figures.append(KeyFigure("Matrix fit", error, f"median error {which}"))
    doubtful = any(finding.severity == "error" for finding in result.findings)
    return Headline(
        test="Module energy rating",
        status="attention" if doubtful else "rated",
        statement=statement(rating) if rating else _without_weather(result),
        figures=tuple(figures),
        kind="rating",
    )


def _without_weather(result: RatingResult) -> str:
    fitted = formatting.count(len(result.modules), "power matrix", "power matrices")
    done = f"{fitted} fitted"
    if result.standard:
        done += f" and rated in {formatting.count(len(result.standard), 'file')} of the standard"
    return f"{done}. No weather was given for the site, so there is no ranking for it."


def statement(rating: YieldRating) -> str:
    best, *others = rating.ranked(rating.method)
    if not others:
        return (
            f"{best.module} yields {formatting.significant(best.energy_kwh)} kWh in "
            f"{rating.weather}."
        )
    tied = [each.module for each in others if each.rank == 1]
    error = f"the {tie_text(rating)} allowed for the method's error"
    if tied:
        text = (
            f"{best.module} yields most, but its lead over {formatting.listing(tied)} is within "
            f"{error}: they tie."
        )
        if behind := [each.module for each in others if each.rank > 1]:
            text += f" Its lead over {formatting.listing(behind)} is larger than that error."
    else:
        text = f"{best.module} yields most, and its lead is larger than {error}."
    dissent = [f"by {METHODS[m]}" for m in rating.methods if rating.ranks(m)[best.module] > 1]
    if (best.rank_on_nameplate or 1) > 1:
        dissent.append("on nameplate power")
    if dissent:
        text += f" {best.module} is not among the best {' or '.join(dissent)}."
    return text


def _yield_figures(rating: YieldRating) -> list[KeyFigure]:
    best, *others = rating.ranked(rating.method)
    figures = [
        KeyFigure(
            "Highest yield" if others else "Yield",
            f"{formatting.significant(best.specific)} kWh/kW",
            f"{best.module}, by {METHODS[rating.method]}",
        )
    ]
    if others:
        lead = formatting.percent(best.specific / others[0].specific - 1)
        figures.append(KeyFigure("Lead", lead, f"over {others[0].module}"))
    light = f"in {formatting.significant(rating.irradiation_kwh_m2)} kWh/m²; {rating.weather}"
    return [*figures, KeyFigure("Climate-specific rating", f"{best.cser:.3f}", light)]


def _deviation(validation: Validation, rating: YieldRating | None) -> KeyFigure:
    method = rating.method if rating and rating.method in validation.methods else validation.method
    return KeyFigure(
        "Error against measured",
        formatting.percent(median_by_period(validation.by(method))),
        f"median of the periods, by {METHODS[method]}",
    )


def ranking(rating: YieldRating | None) -> Html:
    if rating is None or len(rating.by(rating.method)) < 2:
        return Html("")
    return blocks.stack(
        [
            blocks.heading("Ranking of the modules"),
            yield_table(rating, rating.method),
            blocks.note(
                f"By {METHODS[rating.method]}, on each module's measured power. A module drops one "
                f"rank for each other that yields over {tie_text(rating)} more."
            ),
        ]
    )
