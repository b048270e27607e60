"""The cell that is an explorer for someone at a notebook, and a figure in a report."""

from e2848nb.display import page
from e2848nb.site.site import Site


def explore(site: Site, in_report: object, tab: str = "Filters") -> object:
    """In JupyterLab, the widgets for filtering by hand (9.1.2, 9.1.3); elsewhere `in_report`.

    They work on the parameter file, and so without any filter that a notebook adds.
    """
    if not page.interactive():
        return in_report
    from e2848nb.site.explore_session import open_session  # a report needs no widgets

    return open_session(site, tab).widget
