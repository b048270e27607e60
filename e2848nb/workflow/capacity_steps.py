"""What the capacity notebooks hand over. Each rule is the call that its notebook makes."""

from dataclasses import replace

from e2848nb.capacity import uncertainty
from e2848nb.capacity.analysis import Analysis
from e2848nb.capacity.expectation import Expectation, expect
from e2848nb.capacity.model_window import model_filters
from e2848nb.capacity.rating import Rating, rate
from e2848nb.capacity.result import CapacityResult, conclude
from e2848nb.capacity.review import Review, ReviewedResult, review
from e2848nb.capacity.selection import Selection, average_for_test, select
from e2848nb.display.capacity.record import record
from e2848nb.display.capacity.verdict import headline
from e2848nb.display.headline import Headline
from e2848nb.ingest.averaging import Intervals
from e2848nb.ingest.plausibility import data_findings
from e2848nb.settings.base import duration_text
from e2848nb.workflow.data_steps import MEASURED, MODEL
from e2848nb.workflow.site import Handover, Site
from e2848nb.workflow.summary import Part


def _rating(site: Site) -> Rating | None:
    selection = site.load(SELECTION)
    return rate(selection.points, selection.conditions, selection.method)


def _budget(site: Site) -> uncertainty.Budget | None:
    return uncertainty.budget(site.load(SELECTION), site.load(RATING), site.parameters.instruments)


INTERVALS: Handover[Intervals] = Handover(
    "intervals", Intervals, lambda site: average_for_test(site.load(MEASURED), site.parameters)
)
SELECTION: Handover[Selection] = Handover(
    "selection",
    Selection,
    lambda site: select(
        site.load(MEASURED), site.load(INTERVALS), site.parameters, site.load(MODEL)
    ),
)
RATING: Handover[Rating | None] = Handover("rating", Rating | None, _rating)
EXPECTATION: Handover[Expectation | None] = Handover(
    "expectation",
    Expectation | None,
    lambda site: expect(site.load(MODEL), site.parameters, site.load(SELECTION)),
)
BUDGET: Handover[uncertainty.Budget | None] = Handover("budget", uncertainty.Budget | None, _budget)
REVIEW: Handover[Review] = Handover(
    "review", Review, lambda site: review(analysis(site), site.parameters, result(site))
)


def analysis(site: Site) -> Analysis:
    return Analysis(site.load(MEASURED), site.load(MODEL))


def result(site: Site) -> CapacityResult:
    """The stages' results together, with the verdict."""
    steps = site.load(SELECTION), site.load(RATING), site.load(EXPECTATION), site.load(BUDGET)
    findings = data_findings(site.load(MEASURED), site.load(MODEL))
    return conclude(*steps, findings, site.parameters)


def reviewed(site: Site) -> ReviewedResult:
    return ReviewedResult.of(result(site), site.load(REVIEW))


def part(site: Site) -> Part:
    outcome = reviewed(site)
    resolved: dict[str, object] = {"capacity.averaging": duration_text(outcome.selection.length)}
    if site.parameters.model:
        filters = model_filters(site.parameters, outcome.selection.window)
        resolved["model.filters"] = [{each.name: each.model_dump(mode="json")} for each in filters]
        if outcome.expectation and not site.parameters.model.period:
            resolved["model.window_days"] = round(outcome.expectation.window.days)
    values = {"capacity": outcome.to_dict()["capacity"]}
    return Part(
        values,
        outcome.findings,
        (_headline(outcome),),
        resolved,
        record(outcome, site.parameters, site.load(MEASURED)),
    )


def _headline(outcome: ReviewedResult) -> Headline:
    plain = headline(outcome)
    if plain.status not in ("pass", "fail"):
        return plain
    return replace(plain, statement=f"{plain.statement} {outcome.review.conclusion}")
