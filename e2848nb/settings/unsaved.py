"""Unsaved decisions, kept beside the parameter file so that they outlive the kernel."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import psutil

from e2848nb.settings.saving import Document

_SUFFIX = ".unsaved"


@dataclass(frozen=True)
class Leftover:
    """The changes from `base` to `changed`, which a kernel left when it ended."""

    path: Path
    written: datetime
    base: Document
    changed: Document


class Journal:
    """Each explorer has a file of its own, since several may be open on one site."""

    def __init__(self, site: Path) -> None:
        self._prefix = f".{site.name}."
        self.path = site.with_name(f"{self._prefix}{uuid.uuid4().hex[:8]}{_SUFFIX}")
        self._kept: tuple[Document, Document] | None = None

    def keep(self, base: Document, changed: Document) -> None:
        if (base, changed) == self._kept:
            return
        own = psutil.Process()
        record = {"process": [own.pid, own.create_time()], "base": base, "changed": changed}
        partial = self.path.with_suffix(".tmp")
        partial.write_text(json.dumps(record, default=str), encoding="utf-8")
        partial.replace(self.path)
        self._kept = base, changed

    def clear(self) -> None:
        if self._kept:
            self.path.unlink(missing_ok=True)
            self._kept = None

    def leftovers(self) -> list[Leftover]:
        """The latest first."""
        found = []
        for path in self.path.parent.glob(f".*{_SUFFIX}"):
            if path.stem[:-8] != self._prefix:
                continue
            with suppress(OSError, ValueError, LookupError, TypeError):  # not written by us
                record = json.loads(path.read_bytes())
                if not _running(*record["process"]):
                    written = datetime.fromtimestamp(path.stat().st_mtime)
                    documents = dict(record["base"]), dict(record["changed"])
                    found.append(Leftover(path, written, *documents))
        return sorted(found, key=lambda each: each.written, reverse=True)


def _running(pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        return process.create_time() == started and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
