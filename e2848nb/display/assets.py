"""The style sheets and scripts that a page carries inside it."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

# Parts of BokehJS that only a user's own plot may need, in the order in which they must load.
EXTRA_BUNDLES = ("bokeh-gl", "bokeh-widgets", "bokeh-tables", "bokeh-mathjax")


@cache
def text(name: str) -> str:
    return (Path(__file__).parent / "static" / name).read_text(encoding="utf-8")


@cache
def bokeh_js(bundle: str = "bokeh") -> str:
    """BokehJS itself, or one of `EXTRA_BUNDLES`."""
    # Found without importing bokeh, which only the kernel needs.
    package = find_spec("bokeh")
    assert package and package.origin
    path = Path(package.origin).parent / "server" / "static" / "js" / f"{bundle}.min.js"
    return path.read_text(encoding="utf-8")
