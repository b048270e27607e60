"""One site to run, and what came of it."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from e2848nb.errors import InputError
from e2848nb.ingest.files import find_files, relative_name
from e2848nb.settings.extends import with_bases
from e2848nb.settings.load import check_parameters, load_parameters, parameter_files
from e2848nb.settings.parameters import Parameters
from e2848nb.workflow.folders import this_process
from e2848nb.workflow.site_table import Row
from e2848nb.workflow.stages import Stage, shipped

_REPLACED = re.compile(r"^(parameter_file|output_dir|overrides) *=.*$", re.MULTILINE)


@dataclass(frozen=True)
class Job:
    parameter_file: Path
    out: Path
    overrides: tuple[str, ...] = ()
    notebooks: Path | None = None  # the user's copies, where they differ from ours
    row: Row | None = None  # where `parameter_file` is a table of sites
    timeout_s: float | None = None
    owner: str = field(default_factory=this_process)  # names its temporary folder
    fresh_kernel: bool = False  # for notebooks that change a module, which no reset undoes

    @property
    def name(self) -> str:
        return self.row.name if self.row else self.parameter_file.stem

    @property
    def target(self) -> Path:
        return self.out / self.name

    @property
    def folder(self) -> Path:
        """That its paths start from."""
        return self.parameter_file.resolve().parent

    @property
    def origin(self) -> str:
        return self.parameter_file.name + (f", line {self.row.line}" if self.row else "")

    def check(self) -> Parameters:
        """Find what faults can be found without a kernel."""
        if self.row:
            document = self.row.document(self.parameter_file.resolve())
            parameters = check_parameters(document, self.origin, self.overrides)
        else:
            parameters = load_parameters(self.parameter_file.resolve(), self.overrides)
        try:
            find_files(parameters.file_patterns, self.folder)
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None
        return parameters

    def setting_files(self) -> list[Path]:
        """A table is left out: its other rows have no bearing on this site."""
        if self.row:
            return with_bases(self.row.bases, self.parameter_file.resolve())[1]
        return parameter_files(self.parameter_file.resolve())

    def notebook(self, stage: Stage) -> Path:
        name = f"{stage.notebook}.ipynb"
        own = self.notebooks and self.notebooks / name
        return own if own and own.is_file() else shipped("notebooks") / name


@dataclass(frozen=True)
class Outcome:
    job: Job
    error: str | None = None
    unchanged: bool = False


def dump(
    parameters: Parameters, folder: Path, seen_from: Path, stated: bool = False
) -> dict[str, Any]:
    """The parameters as JSON values, with each path relative to `seen_from`.

    `stated` leaves out the defaults.
    """

    def spelled(pattern: str) -> str:
        path = pattern.replace("\\", "/")
        same = folder == seen_from and not os.path.isabs(path)  # noqa: PTH117
        return path if same else relative_name(folder / path, seen_from)

    return parameters.model_dump(mode="json", exclude_unset=stated, context={"path": spelled})


def cell_sources(notebook: Path) -> list[tuple[str, str, list[str]]]:
    """What a notebook says and does: not its outputs, nor the parameters that a run replaces."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        found = [
            (cell["cell_type"], _content(cell), cell["metadata"].get("tags", [])) for cell in cells
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{notebook}: not a notebook. Delete it to use the shipped one.") from None
    return [
        (kind, _REPLACED.sub("", text) if "parameters" in tags else text, tags)
        for kind, text, tags in found
        if text.strip()
    ]


def _content(cell: dict[str, Any]) -> str:
    """A picture can be pasted over another while the text that shows it stays the same."""
    text = "".join(cell["source"])
    if cell.get("attachments"):
        text += json.dumps(cell["attachments"], sort_keys=True)
    return text
