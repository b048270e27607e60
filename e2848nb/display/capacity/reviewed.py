"""The outliers that someone examined and kept (9.1.3)."""

from e2848nb import formatting
from e2848nb.display.blocks import MOST_UNFOLDED, Html, folded, table
from e2848nb.settings.capacity import Capacity


def kept_after_review(test: Capacity) -> Html:
    """The outliers of `capacity.reviewed`, by the site's clock, with reasons (9.1.3)."""
    rows = [
        (formatting.span(each.opens, each.closes), each.reason)
        for each in test.reviewed
        if each.opens and each.closes
    ]
    if not rows:
        return Html("")
    listed = table(("Examined and kept", "Reason"), rows)
    return (
        listed
        if len(rows) <= MOST_UNFOLDED
        else folded(f"{len(rows):,} periods examined and kept", listed)
    )
