"""Replace a site's output folder whole, or not at all."""

import hashlib
import os
import platform
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from e2848nb.errors import InputError

# What a run writes. Anything else in the folder is the user's, and is carried over.
OUTPUTS = ("report.html", "result.json", "intervals.csv", "audit.xlsx", "notebooks", "stages")
FAILED = ".failed"  # after a site's name: the folder that holds its last failure
_STAGING = re.compile(r"\.(.+)\.([0-9a-f]{6})-(\d+)-[0-9a-f]{4}(\.earlier)?")


def this_process() -> str:
    return f"{hashlib.sha256(platform.node().encode()).hexdigest()[:6]}-{os.getpid()}"


def sweep(out: Path) -> None:
    """Clear away what this run, or a killed one of this machine, left unfinished."""
    machine, process = this_process().split("-")
    for folder in out.glob(".*") if out.is_dir() else ():
        match = _STAGING.fullmatch(folder.name)
        if match and match[2] == machine and (match[3] == process or not _running(int(match[3]))):
            if match[4] and not (out / match[1]).exists():  # killed in the middle of a swap
                folder.rename(out / match[1])
            shutil.rmtree(folder, ignore_errors=True)


def _running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def failure_folder(target: Path) -> Path:
    return target.with_name(target.name + FAILED)


def clear_failure(target: Path) -> None:
    folder = failure_folder(target)
    with suppress(OSError):
        for path in [*folder.glob("*.ipynb"), folder / "error.txt"]:
            path.unlink(missing_ok=True)
        folder.rmdir()


def record_failure(target: Path, reason: str) -> None:
    with suppress(OSError):  # the disk may be what failed
        failure_folder(target).mkdir(parents=True, exist_ok=True)
        (failure_folder(target) / "error.txt").write_text(reason + "\n", encoding="utf-8")


def write_whole(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{this_process()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def staging(target: Path, owner: str) -> Iterator[Path]:
    """An empty folder beside the target, so that relative paths hold after the swap."""
    ours = (target / "stages").is_dir() or (target / "result.json").is_file()
    if target.is_file() or (not ours and any((target / name).exists() for name in OUTPUTS)):
        raise InputError(f"{target} exists and is not a report's folder. Choose another --out.")
    folder = target.with_name(f".{target.name}.{owner}-{uuid.uuid4().hex[:4]}")
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def swap_in(folder: Path, target: Path) -> None:
    if not target.exists():
        folder.rename(target)
        return
    for item in target.iterdir():
        if item.name in OUTPUTS:
            continue
        if item.is_dir() and not item.is_symlink():
            shutil.copytree(item, folder / item.name, symlinks=True, dirs_exist_ok=True)
        elif not (folder / item.name).exists():
            shutil.copy2(item, folder / item.name, follow_symlinks=False)
    earlier = folder.with_name(f"{folder.name}.earlier")
    try:
        target.rename(earlier)
    except PermissionError:
        raise InputError(
            f"{target} cannot be replaced. Close any of its files that are open, as in Excel."
        ) from None
    try:
        folder.rename(target)
    except BaseException:
        earlier.rename(target)
        raise
    shutil.rmtree(earlier, ignore_errors=True)
