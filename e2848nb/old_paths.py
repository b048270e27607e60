"""Modules and names of earlier releases stay importable. old_paths.toml says where each is now."""

import sys
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_PREFIX = "e2848nb."


@cache
def table() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


class _OldPaths(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = fullname.removeprefix(_PREFIX)
        if old == fullname or not (old in table()["modules"] or old in table()["names"]):
            return None
        present = None if old in table()["modules"] else PathFinder.find_spec(fullname, path)
        if present and present.loader:  # still there, but some of its names are not
            present.loader = _WithOldNames(old, present.loader)
            return present
        return ModuleSpec(fullname, _WithOldNames(old), is_package=True)


class _WithOldNames(Loader):
    def __init__(self, old: str, own: Loader | None = None) -> None:
        self._old, self._own = old, own

    def __getattr__(self, name: str) -> Any:
        """Tracebacks and `inspect` ask a loader for the source."""
        return getattr(self._own, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._own:
            self._own.exec_module(module)
        elif new := table()["modules"].get(self._old):
            # The import system hands out whatever stands in sys.modules once this returns.
            sys.modules[module.__name__] = module = import_module(_PREFIX + new)
        if names := table()["names"].get(self._old):
            _answer_to(module, names)


def _answer_to(module: ModuleType, names: dict[str, str]) -> None:
    otherwise = vars(module).get("__getattr__")

    def old_name(name: str) -> Any:
        if name in names:
            return resolve_name(_PREFIX + names[name])
        if otherwise:
            return otherwise(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = old_name


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
