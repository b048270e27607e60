"""A row of a table of sites, which stands in place of a parameter file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from e2848nb.errors import InputError
from e2848nb.settings import yaml_text
from e2848nb.settings.extends import with_bases
from e2848nb.settings.load import set_key, unshared


@dataclass(frozen=True)
class Row:
    name: str  # of its output folder
    line: int
    cells: tuple[tuple[str, str], ...]  # key path and text; empty cells are left out

    @property
    def bases(self) -> dict[str, Any]:
        return {key: _value(text, key) for key, text in self.cells if key == "extends"}

    def document(self, table: Path) -> dict[str, Any]:
        document = unshared(with_bases(self.bases, table)[0])
        for key, text in self.cells:
            place = f"{table.name}, line {self.line}, {key}"
            try:
                if key != "extends":
                    set_key(document, key, _value(text, place))
            except LookupError as error:
                raise InputError(f"{place}: {error.args[0]}") from None
        return document


def _value(text: str, place: str) -> Any:
    """Text stays as it is typed, unless it is a number, true, false, a list or a mapping."""
    if text.startswith(("[", "{")) and text.endswith(("]", "}")):
        return yaml_text.parse(text, place)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    # A decimal comma, unless it might separate thousands.
    if re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", text):
        text = text.replace(",", ".")
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d*)\.\d*[1-9]|0\.\d+", text) else text
