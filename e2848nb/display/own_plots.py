"""Plots that a user's cell shows with `bokeh.io.show`, on their way to a report."""

from collections.abc import Sequence
from typing import Any

from bokeh.embed import json_item
from bokeh.embed.bundle import bundle_for_objs_and_resources
from bokeh.io import install_notebook_hook, output_notebook, reset_output
from bokeh.resources import CDN
from IPython.display import display

from e2848nb.display import assets
from e2848nb.display.blocks import Html, notice
from e2848nb.display.figures import embedded


def send_to_report() -> None:
    """Forget bokeh's document and theme, and have `show` work with or without `output_notebook`."""
    reset_output()
    install_notebook_hook("jupyter", _load, _show, _show_app, overwrite=True)
    output_notebook()


def _load(*_: Any, **__: Any) -> None:
    """The report carries its own BokehJS."""


def _show(shown: Any, state: Any, *_: Any, **__: Any) -> None:
    for model in shown if isinstance(shown, Sequence) else [shown]:
        # Left to itself, json_item would bind the plot to a document of its own for good, and a
        # later layout could not show it again.
        state.document.add_root(model)
        item = json_item(model, theme=state.document.theme)
        state.document.remove_root(model)
        display(
            Html('<figure class="e28-figure e28-own" data-bundles="{}">{}</figure>').format(
                " ".join(_bundles(model)), embedded(item)
            )
        )


def _bundles(model: Any) -> list[str]:
    """The further parts of BokehJS that it needs. Only their names are read, not the files."""
    scripts = str(bundle_for_objs_and_resources([model], CDN).js_files)
    return [name for name in assets.EXTRA_BUNDLES if name in scripts]


def _show_app(*_: Any, **__: Any) -> None:
    display(notice("A bokeh application needs a server, so a report cannot show it.", "warning"))
