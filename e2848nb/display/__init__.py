"""What a reader sees: HTML blocks, bokeh figures and widgets. Nothing here computes a result."""

import sys
from types import ModuleType
from typing import Any

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _Callable(ModuleType):
    """In a notebook this package takes the name of IPython's `display`, and so does its job too."""

    def __call__(self, *objects: object, **options: Any) -> Any:
        from IPython.display import display

        return display(*objects, **options)


sys.modules[__name__].__class__ = _Callable
