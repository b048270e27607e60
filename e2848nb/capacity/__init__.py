"""The capacity test of ASTM E2848. Clause numbers are those of the standard."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
