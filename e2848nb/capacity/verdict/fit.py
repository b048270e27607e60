"""A regression that cannot carry a verdict: the backstop for faults that no filter knows."""

from collections.abc import Iterator

import pandas as pd

from e2848nb import formatting
from e2848nb.capacity.rating import Rating
from e2848nb.findings import Finding

# Standard error of estimate over the points' mean power. Sound real plants reach 5.6 %, and one
# whose output follows two lines 15 % apart has 7.9 %.
POOR_SCATTER, GROSS_SCATTER = 0.06, 0.10
_REMEDIES = {
    "measured": "Look in the plots for days or hours that stand apart, for clocks that differ and "
    "for a sensor that is shaded or far away. Exclude what has a cause, or add the stability "
    "filter to leave out unsteady skies.",
    "modelled": "Look for shade, a limit or outages in the model's output. Export their columns, "
    "or set model.filters.",
}


def scatter(points: pd.DataFrame, rating: Rating, kind: str) -> Iterator[Finding]:
    mean_w = points["power"].mean()
    if not mean_w > 0 or (share := rating.fit.se_w / mean_w) <= POOR_SCATTER:
        return
    gross = share > GROSS_SCATTER
    yield Finding(
        "poor_fit",
        "error" if gross else "warning",
        f"The {kind} points scatter by {formatting.percent(share)} about the regression, where a "
        f"sound test stays under {formatting.percent(POOR_SCATTER, 0)}. "
        + ("They do not settle the capacity. " if gross else "The capacity may be off. ")
        + _REMEDIES[kind],
    )
