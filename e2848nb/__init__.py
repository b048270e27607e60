"""ASTM E2848 capacity tests of PV plants, from logger files to a client's report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from e2848nb.errors import InputError

if TYPE_CHECKING:
    from e2848nb.ingest.table import read_table
    from e2848nb.workflow.api import capacity_test

__version__ = "0.2.0"
__all__ = ["InputError", "capacity_test", "read_table"]

# Imported on first use, so that the command line starts without pandas.
_LAZY = {"read_table": "e2848nb.ingest.table", "capacity_test": "e2848nb.workflow.api"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'e2848nb' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
