"""Where output goes: to a report, to someone at a notebook, or into a notebook run by a program."""

import os
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from e2848nb.display import assets
from e2848nb.display.blocks import Html
from e2848nb.display.environment import BATCH_VARIABLE


def in_notebook() -> bool:
    """True where the notebook itself is what people will see, and not a report made from it."""
    return hasattr(get_ipython(), "kernel") and not os.environ.get(BATCH_VARIABLE)


def interactive() -> bool:
    """True in a notebook that someone has open."""
    if not in_notebook():
        return False
    shell: Any = get_ipython()
    # Papermill and nbconvert tell the kernel that nobody is there to type.
    return bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin", True))


def stylesheet() -> Html:
    return Html(f"<style>{assets.text('blocks.css')}</style>")


def prepare_notebook() -> None:
    """Give a notebook the styles and BokehJS that a report has, with no network."""
    if in_notebook():
        from bokeh.io import output_notebook
        from bokeh.resources import Resources

        display(stylesheet())
        output_notebook(Resources(mode="inline", components=["bokeh"]), hide_banner=True)
