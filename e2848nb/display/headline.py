"""The report's first screen: whose site, each test's verdict, and what needs attention."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from e2848nb import formatting
from e2848nb.display.blocks import Html, folded, paragraph, stack, tag
from e2848nb.findings import Finding
from e2848nb.settings.plant import SiteDetails

Status = Literal["pass", "fail", "rated", "attention", "invalid"]
STATUS_WORDS = {
    "pass": "Pass",
    "fail": "Fail",
    "rated": "Rated",
    "attention": "Attention",
    "invalid": "Not valid",
}
_SEVERITY_TAGS = {
    "error": tag("Error", "bad"),
    "warning": tag("Check", "warn"),
    "info": tag("Note"),
}
_FINDINGS_IN_VIEW = 8


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Headline:
    """One test's outcome. The first key figure is its result."""

    test: str
    status: Status
    statement: str
    figures: tuple[KeyFigure, ...] = ()
    # Measured over expected, for the overview of a portfolio.
    ratio: float | None = None
    ratio_u95: float | None = None

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        figures = tuple(KeyFigure(**each) for each in stored["figures"])
        return replace(cls(**stored), figures=figures)

    def __str__(self) -> str:
        figures = (f"{_in_a_sentence(each.label)} {each.value}" for each in self.figures[:2])
        return ", ".join([f"{self.test}: {STATUS_WORDS[self.status].upper()}", *figures])


def _in_a_sentence(label: str) -> str:
    """Abbreviations keep their capitals."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def title(name: str, site: SiteDetails) -> Html:
    """The site's name, location and client (10.3)."""
    details = [site.location, site.client and f"Prepared for {site.client}"]
    return Html('<header class="e28-title"><h1 class="e28-site">{}</h1><p>{}</p></header>').format(
        name, " · ".join(filter(None, details))
    )


def card(headline: Headline) -> Html:
    figure = Html("<div><dt>{0.label}</dt><dd>{0.value}</dd><dd class='note'>{0.note}</dd></div>")
    return Html(
        '<div class="e28-card {status}"><div class="top"><span class="verdict">{word}</span>'
        '<span class="test">{test}</span></div><p>{statement}</p><dl>{figures}</dl></div>'
    ).format(
        status=headline.status,
        word=STATUS_WORDS[headline.status],
        test=headline.test,
        statement=headline.statement,
        figures=stack(figure.format(each) for each in headline.figures),
    )


def cards(headlines: Sequence[Headline]) -> Html:
    """A card for each test: its verdict, the reason, and its key figures with units (10.3)."""
    return stack(map(card, headlines))


def findings_list(findings: Sequence[Finding]) -> Html:
    """What needs attention (10.10).

    Errors and warnings stay in view, and a long tail of notes folds.
    """
    if not findings:
        return paragraph("The checks found nothing that needs attention.")
    shown = max(_FINDINGS_IN_VIEW, sum(finding.severity != "info" for finding in findings))
    rest = findings[shown:]
    more = folded(formatting.count(len(rest), "more note"), _items(rest)) if rest else None
    return stack([_items(findings[:shown]), more])


def _items(findings: Sequence[Finding]) -> Html:
    item = Html('<li data-code="{}">{}<span>{} <span class="when">{}</span></span></li>')
    items = (
        item.format(
            each.code,
            _SEVERITY_TAGS[each.severity],
            each.message,
            formatting.span(each.start, each.end) if each.start and each.end else "",
        )
        for each in findings
    )
    return Html('<ul class="e28-findings">{}</ul>').format(stack(items))
