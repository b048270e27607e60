"""Copy the shipped samples to where a user can run and edit them."""

import shutil
from pathlib import Path

from e2848nb.site.stages import shipped


def _is_sample(path: Path) -> bool:
    """A checkout also holds caches, and what a user's own runs have left there."""
    left = path.parts[0] in ("reports", "notebooks")
    return not left and not any(part.startswith((".", "__")) for part in path.parts)


def copy_missing(source: Path, target: Path) -> None:
    """Copy a folder's files, leaving alone any that are already there."""
    for path in source.rglob("*"):
        copy = target / path.relative_to(source)
        if path.is_file() and _is_sample(path.relative_to(source)) and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def copy_samples(folder: Path) -> None:
    for name in ("parameters", "data_samples", "notebooks"):
        copy_missing(shipped(name), folder / name)
