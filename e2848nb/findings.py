"""Things that a reader of the report should know about."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

Severity = Literal["info", "warning", "error"]
_ORDER = ("error", "warning", "info")
_UNKNOWN_EFFECT = 0.005  # a finding of unknown effect ranks with one that moves the result so much


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: str
    start: datetime | None = None
    end: datetime | None = None
    # The share by which it moves the result, where that is known. A report lists the largest first.
    effect: float | None = field(default=None, compare=False)

    @property
    def rank(self) -> tuple[int, float, bool]:
        """By severity, then by effect. An event comes before the statistics that it upset."""
        effect = _UNKNOWN_EFFECT if self.effect is None else abs(self.effect)
        return _ORDER.index(self.severity), -effect, self.start is None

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
    return tuple(sorted(dict.fromkeys(findings), key=lambda found: _ORDER.index(found.severity)))
