"""One site to run, and what came of it."""

from dataclasses import dataclass, field
from pathlib import Path

from e2848nb.errors import InputError
from e2848nb.ingest.files import find_files
from e2848nb.runner.deliverables import Deliverables
from e2848nb.runner.folders import this_process
from e2848nb.runner.row import Row
from e2848nb.settings.extends import with_bases
from e2848nb.settings.load import check_parameters, load_parameters, parameter_files
from e2848nb.settings.parameters import Parameters
from e2848nb.site.stages import Stage, shipped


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
    deliverables: Deliverables = field(default_factory=Deliverables)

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
