"""Change values in a YAML text, and leave every other character as it was.

Loading and dumping again would respace the whole file, and move or drop the comments around a
list that changes. So the parser only says where each value stands.
"""

import io
import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml.events import AliasEvent, NodeEvent
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from e2848nb.settings import yaml_text

# The start and end of a stretch of the text, and what takes its place.
Edit = tuple[int, int, str]


def with_section(text: str, key: str, value: Any, drop: bool = False) -> str:
    """The text with `value` under a top-level key; or with `drop`, without that key."""
    newline = "\r\n" if "\r\n" in text else "\n"
    text = _without_aliases(text.replace("\r\n", "\n").removesuffix("\n") + "\n", key)
    root, old = yaml_text.plain_yaml().compose(text), yaml_text.parse(text, key)
    new = {name: each for name, each in (old | {key: value}).items() if name != key or not drop}
    edits = _Editor(text).inside(root, old, new)
    if edits is None:  # the whole file is one pair of braces
        edits = _Editor(text).replace(root.start_mark.index, root, flow(new))
    return _applied(text, edits).replace("\n", newline)


def flow(value: Any) -> str:
    """A value on one line, quoted where it would otherwise be read as something else."""
    yaml, stream = yaml_text.plain_yaml(), io.StringIO()
    yaml.default_flow_style, yaml.width = True, 2**30
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump({"v": value}, stream)  # between braces, where the rules for quoting are strictest
    return stream.getvalue().strip()[len("{v: ") : -1]


def _applied(text: str, edits: list[Edit]) -> str:
    parts, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += [text[done:start], new]
        done = max(done, end)
    return "".join(parts) + text[done:]


def _without_aliases(text: str, key: str) -> str:
    """Spell out what the section shares with others, so that changing it changes nothing else."""
    events = [event for event in yaml_text.plain_yaml().parse(text) if isinstance(event, NodeEvent)]
    if not any(isinstance(event, AliasEvent) for event in events):
        return text
    root = yaml_text.plain_yaml().compose(text)
    starts = [name.start_mark.index for name, _ in root.value] + [len(text)]
    spans = [
        range(starts[place], starts[place + 1])
        for place, (name, _) in enumerate(root.value)
        if name.value == key
    ]
    anchors, edits = {}, []
    for event in events:
        if not isinstance(event, AliasEvent):
            anchors[event.anchor] = event.start_mark.index
        elif any(
            at in span for span in spans for at in (event.start_mark.index, anchors[event.anchor])
        ):
            shared = next(
                node for node in _nodes(root) if node.start_mark.index == anchors[event.anchor]
            )
            spelled = flow(yaml_text.construct(shared))
            edits.append((event.start_mark.index, event.end_mark.index, spelled))
    return _applied(text, edits)


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    if not isinstance(node, ScalarNode):
        pairs = isinstance(node, MappingNode)
        for child in (each for item in node.value for each in (item if pairs else [item])):
            yield from _nodes(child)


def _is_blank(node: Any) -> bool:
    return isinstance(node, ScalarNode) and not node.value and not node.style


def _is_block(node: Any) -> bool:
    return not isinstance(node, ScalarNode) and not node.flow_style


class _Editor:
    def __init__(self, text: str) -> None:
        self.text = text

    def inside(self, node: Any, old: Any, new: Any) -> list[Edit] | None:
        """Edits within a collection, or None if it must be written anew."""
        if old == new:
            return []
        if isinstance(node, MappingNode) and isinstance(new, dict) and new:
            names = [name.value for name, _ in node.value]
            if set(names) == set(old) and (_is_block(node) or set(old) == set(new)):
                return self._mapping(node, old, new)
        if isinstance(node, SequenceNode) and isinstance(new, list) and new and _is_block(node):
            return self._sequence(node, old, new)
        return None

    def _mapping(self, node: Any, old: dict[str, Any], new: dict[str, Any]) -> list[Edit]:
        edits: list[Edit] = []
        margin = " " * node.value[0][0].start_mark.column
        for name, value in node.value:
            key, colon = name.value, self._after_colon(name)
            if key not in new:
                edits += self._remove(name.start_mark.index, value, colon)
            elif (within := self.inside(value, old[key], new[key])) is not None:
                edits += within
            elif _is_block(node) and (lines := _lines(new[key], margin + "  ")):
                below = self._next_line(self._end(value, colon))
                edits += [*self.replace(colon, value, ""), (below, below, lines)]
            else:
                edits += self.replace(colon, value, f" {flow(new[key])}")
        added = {key: value for key, value in new.items() if key not in old}
        if added:
            # A new section comes after the comments that belong to the last one.
            last = not margin and not re.search(r"^\.\.\.", self.text, re.MULTILINE)
            below = len(self.text) if last else self._next_line(self._end(node, 0))
            edits.append((below, below, _entries(added, margin)))
        return edits

    def _sequence(self, node: Any, old: list[Any], new: list[Any]) -> list[Edit]:
        dashes = [self.text.rindex("-", 0, item.start_mark.index) for item in node.value]
        margin = " " * (dashes[0] - self._line_start(dashes[0]))
        matcher = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)], autojunk=False)
        edits: list[Edit] = []
        for kind, first, last, new_first, new_last in matcher.get_opcodes():
            if kind == "equal":
                continue
            paired = min(last - first, new_last - new_first)
            for place, value in enumerate(new[new_first : new_first + paired], first):
                item = node.value[place]
                within = self.inside(item, old[place], value)
                edits += within or self.replace(dashes[place] + 1, item, f" {_item(value)}")
            for place in range(first + paired, last):
                edits += self._remove(dashes[place], node.value[place], dashes[place] + 1)
            at = self._line_start(dashes[0])
            if last:
                at = self._next_line(self._end(node.value[last - 1], dashes[last - 1] + 1))
            added = new[new_first + paired : new_last]
            edits.append((at, at, "".join(f"{margin}- {_item(value)}\n" for value in added)))
        return edits

    def replace(self, start: int, node: Any, new: str) -> list[Edit]:
        """Comments inside the old value move to the lines above it."""
        end, line = self._end(node, start), self._line_start(start)
        return [(line, line, self._comments(start, end, node)), (start, end, new)]

    def _remove(self, start: int, node: Any, value_start: int) -> list[Edit]:
        end, line = self._next_line(self._end(node, value_start)), self._line_start(start)
        comments = self._comments(start, end, node)
        if self.text[line:start].strip():  # the first key of a list's item: its dash stays
            return [(start, end, "\n" + comments)]
        return [(line, end, comments)]

    def _comments(self, start: int, end: int, node: Any) -> str:
        between = list(self.text[start:end])
        for scalar in _nodes(node):
            if isinstance(scalar, ScalarNode) and not _is_blank(scalar):
                first, last = scalar.start_mark.index - start, self._end(scalar, 0) - start
                between[first:last] = "\n" * (last - first)
        line = self.text[self._line_start(start) : start + 1]
        margin = line[: len(line) - len(line.lstrip(" "))]
        return "".join(f"{margin}{found}\n" for found in re.findall("#.*", "".join(between)))

    def _end(self, node: Any, if_blank: int) -> int:
        """Where its last value ends. The parser's own mark lies past the comments that follow."""
        if _is_blank(node):
            return if_blank
        if not _is_block(node):
            start = node.start_mark.index
            return start + len(self.text[start : node.end_mark.index].rstrip())
        if isinstance(node, SequenceNode):
            return self._end(node.value[-1], node.value[-1].start_mark.index)
        name, value = node.value[-1]
        return self._end(value, self._after_colon(name))

    def _after_colon(self, name: Any) -> int:
        return self.text.index(":", name.end_mark.index) + 1

    def _line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def _next_line(self, at: int) -> int:
        return self.text.index("\n", at) + 1


def _item(value: Any) -> str:
    if isinstance(value, dict) and len(value) == 1:
        return flow(value)[1:-1]
    return flow(value)


def _lines(value: Any, margin: str) -> str:
    """A list gets a line for each item, and a mapping that holds collections one for each key."""
    if isinstance(value, list):
        return "".join(f"{margin}- {_item(item)}\n" for item in value)
    if isinstance(value, dict) and any(isinstance(item, list | dict) for item in value.values()):
        return _entries(value, margin)
    return ""


def _entries(mapping: dict[str, Any], margin: str) -> str:
    entries = []
    for key, value in mapping.items():
        lines = _lines(value, margin + "  ")
        entries.append(f"{margin}{flow(key)}:" + (f"\n{lines}" if lines else f" {flow(value)}\n"))
    return "".join(entries)
