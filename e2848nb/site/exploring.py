"""The cell that is an explorer for someone at a notebook, and a figure in a report."""

from pathlib import Path

from e2848nb.display import page
from e2848nb.settings.standalone import Standalone
from e2848nb.site.site import Site


def explore(site: Site, in_report: object, tab: str = "Filters") -> object:
    """In JupyterLab, the widgets for filtering by hand (9.1.2, 9.1.3); elsewhere `in_report`.

    They work on the parameter file, and so without any filter that a notebook adds. With
    `tab="Phases"` they are those of the stand-alone tests.
    """
    if not page.interactive() or (tab == "Phases" and not Standalone.has_log(site.parameters)):
        return in_report
    from e2848nb.site.explore_session import open_session  # a report needs no widgets

    return open_session(site, tab).widget


def explore_file(parameter_file: str, output_dir: str, tab: str) -> object:
    """The widgets of `explore` (9.1.2), as `e2848nb lab` opens them.

    The parameter file may be a draft that `open_site` would refuse.
    """
    from e2848nb.site.explore_session import open_file

    page.prepare_notebook()
    return open_file(Path(parameter_file).resolve(), (), Path(output_dir).resolve(), tab).widget
