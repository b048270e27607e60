"""Executed notebooks to one HTML page that needs no network."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import nbformat
from nbconvert.exporters.templateexporter import TemplateExporter
from nbconvert.filters.markdown import markdown2html

from e2848nb import __version__
from e2848nb.display import assets

_TEMPLATES = Path(__file__).parent / "template"
# As Jupyter writes a pasted picture: ![text](attachment:NAME), or an img element.
_ATTACHMENT = re.compile(
    r"""(?<=\]\()attachment:(.+?\.\w+|[^\s)]+)(?=[\s)])|(?<=src=["'])attachment:([^"']+)"""
)
_LOWEST_IN_CONTENTS = 3  # of the headings' levels


@cache
def _exporter() -> TemplateExporter:
    return TemplateExporter(
        extra_template_paths=[str(_TEMPLATES)],
        template_file="cells.html.j2",
        exclude_input=True,
        filters={
            "markdown2html": lru_cache(maxsize=256)(markdown2html),  # sites share their prose
            "with_pictures": _with_pictures,
            "shown_outputs": _shown_outputs,
        },
        optimistic_validation=True,  # once, instead of after each preprocessor
    )


def render(notebooks: list[Any], title: str) -> str:
    """The notebooks are the chapters. Cells tagged `appendix` go last; `hide` leaves one out."""
    groups: list[list[Any]] = [[] for _ in range(len(notebooks) + 1)]
    for place, notebook in enumerate(notebooks):
        for cell in _without_empty_parts(notebook.cells):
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
            contents=[entry for entry in contents if entry[0] <= _LOWEST_IN_CONTENTS],
            style=assets.text("blocks.css") + assets.text("page.css"),
            bokeh=[assets.bokeh_js(name) for name in _bundles(chapters)],
            script=assets.text("page.js"),
        )
    )


def _without_empty_parts(cells: list[Any]) -> list[Any]:
    """A heading tagged `optional` goes, with its prose, if no cell under it shows anything."""
    parts: list[list[Any]] = []
    for cell in cells:
        if not parts or (cell.cell_type == "markdown" and cell.source.startswith("#")):
            parts.append([])
        parts[-1].append(cell)

    def is_empty(part: list[Any]) -> bool:
        outputs = (output for cell in part for output in cell.get("outputs", ()))
        shown = (
            each.get("name") == "stdout" or any(each.get("data", {}).values()) for each in outputs
        )
        return "optional" in part[0].metadata.get("tags", ()) and not any(shown)

    return [cell for part in parts if not is_empty(part) for cell in part]


def _bundles(chapters: list[str]) -> list[str]:
    """BokehJS, and the further parts of it that the user's own plots ask for."""
    asked = " ".join(re.findall(r'data-bundles="([^"]*)"', "".join(chapters))).split()
    return ["bokeh", *(name for name in assets.EXTRA_BUNDLES if name in asked)]


def _shown_outputs(cell: Any) -> list[Any]:
    """A cell that plots often ends in a value such as `<Axes: >`, which is no part of the plot."""
    outputs = cell.get("outputs", [])
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    if not any(kind.startswith("image/") for kind in kinds):
        return outputs
    return [
        output
        for output in outputs
        if output.output_type != "execute_result" or set(output.data) != {"text/plain"}
    ]


def _with_pictures(cell: Any) -> str:
    """A Markdown cell's text, with the pictures that were pasted into it written inside it."""

    def inline(reference: re.Match[str]) -> str:
        kind, content = next(iter(_attached(cell, reference).items()))
        return f"data:{kind};base64,{''.join(content.split())}"

    return _ATTACHMENT.sub(inline, cell.source)


def _attached(cell: Any, reference: re.Match[str]) -> dict[str, str]:
    name, attachments = reference[1] or reference[2], cell.get("attachments", {})
    return attachments.get(name) or attachments.get(unquote(name), {})


def missing_pictures(notebook: Any) -> list[str]:
    """Text that is copied from one cell to another leaves its pictures behind."""
    return [
        reference[0]
        for cell in notebook.cells
        if cell.cell_type == "markdown" and "hide" not in cell.metadata.get("tags", ())
        for reference in _ATTACHMENT.finditer(cell.source)
        if not _attached(cell, reference)
    ]


def warm_up() -> None:
    """Compile the templates, in time that would be spent waiting for the kernel."""
    _exporter().environment.get_template("page.html.j2")
    assets.bokeh_js("bokeh")
