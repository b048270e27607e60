"""Executed notebooks to one HTML page that needs no network."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import nbformat
from nbconvert.exporters.templateexporter import TemplateExporter
from nbconvert.filters.markdown import markdown2html

from e2848nb import __version__
from e2848nb.display import assets

_TEMPLATES = Path(__file__).parent / "template"


@cache
def _exporter() -> TemplateExporter:
    return TemplateExporter(
        extra_template_paths=[str(_TEMPLATES)],
        template_file="cells.html.j2",
        exclude_input=True,
        filters={"markdown2html": lru_cache(maxsize=256)(markdown2html)},  # sites share their prose
        optimistic_validation=True,  # once, instead of after each preprocessor
    )


def render(notebooks: list[Any], title: str) -> str:
    """The notebooks are the chapters. Cells tagged `appendix` go last; `hide` leaves one out."""
    groups: list[list[Any]] = [[] for _ in range(len(notebooks) + 1)]
    for place, notebook in enumerate(notebooks):
        for cell in notebook.cells:
            tags = cell.metadata.get("tags", ())
            if "hide" not in tags:
                groups[-1 if "appendix" in tags else place].append(cell)
    chapters = [
        _exporter().from_notebook_node(nbformat.NotebookNode(notebooks[0], cells=cells))[0]
        for cells in groups
        if cells
    ]
    contents: list[tuple[int, str, str]] = []

    def demote(heading: re.Match[str]) -> str:
        """A notebook's title becomes a chapter's, under the site's name."""
        level = int(heading[1]) + 1
        text = re.sub(r'<a class="anchor-link".*?</a>', "", heading[2], flags=re.DOTALL)
        anchor = f"section-{len(contents) + 1}"
        contents.append((level, anchor, re.sub(r"<[^>]+>", "", text)))
        return f'<h{level} id="{anchor}">{text}</h{level}>'

    headings = re.compile(r'<h([1-5])(?: id="[^"]*")?>(.*?)</h\1>', re.DOTALL)
    chapters = [headings.sub(demote, chapter) for chapter in chapters]
    return (
        _exporter()
        .environment.get_template("page.html.j2")
        .render(
            title=title,
            version=__version__,
            chapters=chapters,
            contents=[entry for entry in contents if entry[0] <= 3],
            style=assets.text("blocks.css") + assets.text("page.css"),
            bokeh=assets.bokeh_js(),
            script=assets.text("page.js"),
        )
    )


def warm_up() -> None:
    """Compile the templates, in time that would be spent waiting for the kernel."""
    _exporter().environment.get_template("page.html.j2")
    assets.bokeh_js()
