"""Write changed settings into the parameter file that they came from."""

import codecs
import os
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from e2848nb.errors import InputError
from e2848nb.settings import yaml_edit, yaml_text
from e2848nb.settings.base import Inherited, Settings
from e2848nb.settings.capacity import Capacity
from e2848nb.settings.extends import with_bases
from e2848nb.settings.filters import Filter
from e2848nb.settings.load import CONFIRM, check_parameters, load_document
from e2848nb.settings.parameters import Parameters

# What a parameter file says, with the files that it extends and the overrides.
Document = dict[str, Any]


@dataclass(frozen=True)
class ParameterFile:
    """A parameter file as it was when it was read. A draft need not give `parameters` yet."""

    path: Path
    overrides: tuple[str, ...]
    text: str
    encoding: str
    document: Document

    @classmethod
    def read(cls, path: Path, overrides: tuple[str, ...] = ()) -> Self:
        # The text first: a change between the two readings then counts as a change on disk.
        text, encoding = yaml_text.read_text(path)
        return cls(path.resolve(), overrides, text, encoding, load_document(path, overrides))

    @cached_property
    def parameters(self) -> Parameters:
        return check_parameters(self.document, self.path.name)

    def check_unchanged(self) -> None:
        """The file that it extends counts too."""
        same = yaml_text.read_text(self.path)[0] == self.text
        if not same or _meaning(load_document(self.path, self.overrides)) != _meaning(
            self.document
        ):
            raise self._changed_on_disk()

    def save(self, test: Capacity) -> Self:
        return self.write(self.document | {"capacity": spelled(test)})

    def write(self, wanted: Document) -> Self:
        """Write what differs from the saved file. It is replaced whole, or not at all."""
        self.check_unchanged()
        if _meaning(wanted) == _meaning(self.document):
            return self
        text, own = self.text, yaml_text.parse(self.text, self.path.name)
        inherited = with_bases({"extends": own.get("extends")}, self.path)[0]
        revised = _carried(own, inherited, self.document, wanted)
        with suppress(KeyError, ValidationError):  # as settings, which keeps more of the spelling
            old, new = (
                Capacity.model_validate(each["capacity"] or {}) for each in (self.document, wanted)
            )
            section = own.get("capacity") or {}
            revised["capacity"] = _revised(section, inherited.get("capacity"), old, new)
            if old == new:
                revised["capacity"] = own.get("capacity")
        for key in own | revised:
            if revised.get(key) != own.get(key):
                text = yaml_edit.with_section(text, key, revised.get(key), drop=key not in revised)
        # Beside the file, so that its relative paths hold and the swap is atomic.
        draft = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}.tmp")
        try:
            if not os.access(self.path, os.W_OK):
                raise PermissionError(0, "it is read-only")
            with draft.open("xb") as stream:
                stream.write(_encoded(text, self.encoding))
                stream.flush()
                os.fsync(stream.fileno())
            shutil.copymode(self.path, draft)
            written = self._read_back(draft, wanted)
            if yaml_text.read_text(self.path)[0] != self.text:
                raise self._changed_on_disk()
            draft.replace(self.path)
        except OSError as error:
            raise InputError(
                f"{self.path.name}: not saved ({error.strerror}). Close any program that holds "
                "it, check that you may write to it, and save again."
            ) from None
        finally:
            draft.unlink(missing_ok=True)
        return replace(self, text=text, document=written)

    def _changed_on_disk(self) -> InputError:
        return InputError(
            f"{self.path.name} has changed on disk, or a file that it extends has, so it was not "
            "overwritten. Press Reload, which keeps your unsaved decisions, and save again."
        )

    def _read_back(self, draft: Path, wanted: Document) -> Document:
        with suppress(InputError):
            if _meaning(written := load_document(draft, self.overrides)) == _meaning(wanted):
                return written
        remedy = "Write its sections with a line for each key, press Reload, and save again."
        if self.overrides:
            remedy = f"Take what you changed out of the overrides ({', '.join(self.overrides)})."
        raise InputError(
            f"{self.path.name}: not saved, because it would not give these settings when read "
            f"again. {remedy}"
        )


def _meaning(document: Document) -> object:
    """Equal for two spellings of the same settings."""
    settled = {key: value for key, value in document.items() if key != CONFIRM}
    try:
        return check_parameters(settled, ""), document.get(CONFIRM) or None
    except InputError:
        with suppress(KeyError, ValidationError):
            return document | {"capacity": Capacity.model_validate(document["capacity"] or {})}
        return document


def _carried(own: Any, inherited: Any, old: Any, new: Any, key: str = "") -> Any:
    """The file's own value, with the change from `old` to `new`."""
    if isinstance(new, dict):
        known = isinstance(old, dict) and isinstance(own, dict | None)
        revised, old = (dict(own or {}), old) if known else ({}, {})
        base = inherited if isinstance(inherited, dict) else {}
        for name in old | new:
            if name in new and (name not in old or old[name] != new[name]):
                parts = revised.get(name), base.get(name), old.get(name), new[name]
                revised[name] = _carried(*parts, name)
            elif name not in new and name in base:
                revised[name] = None
            elif name not in new:
                revised.pop(name, None)
        return revised
    if isinstance(new, list):
        if isinstance(own, list) and isinstance(old, list) and len(own) == len(old) == len(new):
            items = zip(own, old, new, strict=True)
            return [a if b == c else _carried(a, None, b, c, key) for a, b, c in items]
        return [_carried(None, None, None, item, key) for item in new]
    if isinstance(new, Inherited) and key.endswith(("file", "files")):
        return new.path  # it started from the other file's folder
    return str(new) if isinstance(new, str) else new


def spelled(value: Any) -> Any:
    """A setting as a person would write it, without the keys that have their default."""
    if isinstance(value, Filter):
        options = _stated(value)
        return {value.name: options} if options else value.name
    if isinstance(value, Settings):
        return _stated(value)
    if isinstance(value, tuple | list):
        return [spelled(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def fields_of(settings: Settings) -> dict[str, Any]:
    """Every key of a model, by its name in the file, with its value as it is written there."""
    dumped = settings.model_dump(mode="json")
    written = {}
    for name, field in type(settings).model_fields.items():
        key, value = field.alias or name, getattr(settings, name)
        if isinstance(value, date):
            written[key] = _moment_text(value)
        else:
            written[key] = spelled(value if isinstance(value, Settings | tuple) else dumped[key])
    return written


def _moment_text(when: date) -> str:
    if not isinstance(when, datetime):
        return when.isoformat()
    return when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")


def _stated(settings: Settings) -> dict[str, Any]:
    written = fields_of(settings)
    return {
        field.alias or name: written[field.alias or name]
        for name, field in type(settings).model_fields.items()
        if getattr(settings, name) != field.default
    }


def _revised(own: Any, inherited: Any, old: Settings, new: Settings) -> dict[str, Any]:
    """The file's own mapping, changed as little as it takes to mean `new` over what it inherits."""
    base = inherited if isinstance(inherited, dict) else {}
    written = fields_of(new)
    if isinstance(own, dict):
        revised = dict(own)
    else:  # a word such as ptc replaced the inherited mapping, but a mapping merges with it
        revised = _stated(new) | {key: written[key] for key in base if key in written}
    for name, field in type(new).model_fields.items():
        before, after = getattr(old, name), getattr(new, name)
        if before == after:
            continue
        key = name if name in revised else field.alias or name
        if isinstance(before, Settings) and isinstance(after, Settings):
            unstated: Any = {} if isinstance(base.get(key), dict) else None
            revised[key] = _revised(revised.get(key, unstated), base.get(key), before, after)
        elif isinstance(new, Capacity) and isinstance(after, tuple):
            revised[key] = _revised_list(revised.get(key), after, field.annotation)
        elif after is None and key not in base:
            revised.pop(key, None)
        else:
            revised[key] = written[field.alias or name]
    return revised


def _revised_list(own: Any, items: tuple[Any, ...], kind: Any) -> list[Any]:
    """An item that stays keeps its spelling."""
    known = dict(zip(TypeAdapter(kind).validate_python(own), own, strict=True)) if own else {}
    return [known[item] if item in known else spelled(item) for item in items]


def _encoded(text: str, encoding: str) -> bytes:
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:  # a reason that the file's code page cannot hold
        return codecs.BOM_UTF8 + text.encode("utf-8")
