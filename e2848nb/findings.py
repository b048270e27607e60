"""Things that a reader of the report should know about."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: str
    start: datetime | None = None
    end: datetime | None = None
    # The share by which it moves the result, where that is known. A report lists the largest first.
    effect: float | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "severity": self.severity,
            "message": self.message,
            "start": self.start.isoformat() if self.start else None,
            "end": self.end.isoformat() if self.end else None,
        }


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each finding once: errors, then warnings, then notes."""
    order = ("error", "warning", "info")
    return tuple(sorted(dict.fromkeys(findings), key=lambda found: order.index(found.severity)))
