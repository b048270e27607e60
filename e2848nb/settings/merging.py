"""Two people's changes to one parameter file, as one document."""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from e2848nb.settings.capacity import Capacity
from e2848nb.settings.saving import Document, spelled

_DECISIONS = ("exclusions", "reviewed", "waive")  # lists to which each side may add
_SPELLED_IN_MANY_WAYS = ("period", "reporting_conditions", "filters", *_DECISIONS)


def merged(base: Document, ours: Document, theirs: Document) -> tuple[Document, list[str]]:
    """Both sides' changes to `base`; and the keys that both changed, where ours counts."""
    clashes: list[str] = []
    base, ours, theirs = map(_evenly_spelled, (base, ours, theirs))
    return _merged(base, ours, theirs, "", clashes), clashes


def _evenly_spelled(document: Document) -> Document:
    with suppress(ValidationError, KeyError):
        test = Capacity.model_validate(document["capacity"] or {})
        even = {key: spelled(getattr(test, key)) for key in _SPELLED_IN_MANY_WAYS}
        return document | {"capacity": (document["capacity"] or {}) | even}
    return document


def _merged(base: Any, ours: Any, theirs: Any, path: str, clashes: list[str]) -> Any:
    if ours == base:
        return theirs
    sides = (base, ours, theirs)
    if ours is not None and all(isinstance(side, dict | None) for side in sides):
        base, theirs = base or {}, theirs or {}
        values = {
            key: _merged(base.get(key), ours.get(key), theirs.get(key), f"{path}.{key}", clashes)
            for key in theirs | ours
        }
        return {
            key: value
            for key, value in values.items()
            if value is not None or (key in ours and key in theirs)
        }
    if all(isinstance(side, list | None) for side in sides):
        if path.endswith(_DECISIONS):
            base, ours, theirs = (side or [] for side in sides)
            kept = [each for each in theirs if each in ours or each not in base]
            return kept + [each for each in ours if each not in base and each not in theirs]
        if path == ".capacity.filters" and None not in sides:
            return _filters(_by_filter(base), _by_filter(ours), _by_filter(theirs), clashes)
        if path == ".measured" and _in_step(*sides):
            each = enumerate(zip(*sides, strict=True))
            return [_merged(*three, f"{path}.{place}", clashes) for place, three in each]
    if theirs not in (base, ours):
        clashes.append(path[1:])
    return ours


def _in_step(*lists: list[Any] | None) -> bool:
    """Whether each place holds the same source on every side, as a channel in common shows."""
    if len({len(each or ()) for each in lists}) > 1:
        return False
    channels = ([set(source.get("channels") or ()) for source in each or ()] for each in lists)
    return all(set.intersection(*place) for place in zip(*channels, strict=True))


def _by_filter(entries: list[Any]) -> dict[Any, Any]:
    """Each filter's options, by its name, its channel and how often those came before."""
    seen: Counter[Hashable] = Counter()
    found = {}
    for entry in entries:
        named: dict[str, Any] = entry if isinstance(entry, dict) else {entry: {}}
        [(name, options)] = named.items()
        kind = name, (options or {}).get("channel")
        seen[kind] += 1
        found[*kind, seen[kind]] = options or {}
    return found


def _filters(
    base: dict[Any, Any], ours: dict[Any, Any], theirs: dict[Any, Any], clashes: list[str]
) -> list[Any]:
    order, after = list(theirs), 0
    for key in ours:
        if key not in order:
            order.insert(after, key)
        after = order.index(key) + 1
    entries = []
    for key in order:
        name, path = key[0], f".capacity.filters.{key[0]}"
        if key in base and key not in theirs and ours[key] != base[key]:
            clashes.append(path[1:])
            options = ours[key]
        else:
            options = _merged(base.get(key), ours.get(key), theirs.get(key), path, clashes)
        if options is not None:
            entries.append({name: options} if options else name)
    return entries
