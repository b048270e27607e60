"""The explorer's ties to the disk: saving, reloading, and building the report."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import quote

import ipywidgets as widgets

from e2848nb import formatting
from e2848nb.capacity.exploration import Exploration
from e2848nb.capacity.verdict.result import CapacityResult
from e2848nb.display.blocks import Html, notice
from e2848nb.display.environment import ROOT_VARIABLE
from e2848nb.display.explorer import parts
from e2848nb.display.explorer.panel import TABS, Explorer
from e2848nb.errors import InputError
from e2848nb.settings.saving import ParameterFile
from e2848nb.site.site import Site

# Running a notebook again must not cost its unsaved decisions.
_sessions: dict[Path, "Session"] = {}


def open_session(site: Site, tab: str) -> "Session":
    path = site.parameter_file
    assert path and site.output
    session = Session(path, site.overrides, site.output, tab, _sessions.get(path))
    if path in _sessions:
        parts.close(_sessions[path].widget)
    _sessions[path] = session
    return session


class Session:
    def __init__(
        self,
        path: Path,
        overrides: tuple[str, ...],
        output: Path,
        tab: str = TABS[0],
        earlier: "Session | None" = None,
    ) -> None:
        self._path, self._overrides, self._output = path, overrides, output
        self.building: threading.Thread | None = None
        self.widget = widgets.VBox()
        self._open(tab, earlier.explorer.exploration if earlier else None)

    def _open(self, tab: str, earlier: Exploration | None) -> None:
        file = ParameterFile.read(self._path, self._overrides)
        if not file.parameters.capacity_measured:
            raise InputError(
                f"{self._path.name}: the explorer needs measured and capacity sections."
            )
        site = Site(file.parameters, self._path.stem, self._path.parent, self._output)
        exploration = Exploration(site.analysis(), file.parameters)
        remarks = []
        if earlier and earlier.unsaved:
            try:
                exploration.take_over(earlier)
            except InputError as error:
                raise InputError(
                    f"Your unsaved changes do not suit {self._path.name} as it is now. Undo them, "
                    f"or restart the kernel to drop them. {error}"
                ) from None
            remarks.append("Your unsaved changes were carried over. Undo drops them.")
        if self._overrides:
            remarks.append(f"In force, and not saved to the file: {', '.join(self._overrides)}.")
        actions = {
            "Save": (f"Write the decisions into {self._path.name}", self._save),
            "Reload": ("Read the files again, and keep unsaved decisions", self._reload),
            "Build report": ("Save, then run all the notebooks", self._build),
        }
        self.file, self.explorer = file, Explorer(exploration, site.name, actions, tab)
        self.explorer.say(notice(" ".join(remarks)) if remarks else "")
        self.widget.children = [self.explorer.widget]

    def _save(self) -> None:
        self.file = self.file.save(self.explorer.exploration.test)
        self.explorer.exploration.mark_saved()
        self.explorer.say(notice(f"Saved to {self._path.name}."))

    def _reload(self) -> None:
        old = self.explorer
        self._open(TABS[old.tabs.selected_index or 0], old.exploration)
        parts.close(old.widget)

    def _build(self) -> None:
        if self.building and self.building.is_alive():
            raise InputError("The report is still being built.")
        self._save()
        self.explorer.say(notice("Saved. Building the report…"))
        shown = self.explorer.exploration.result
        self.building = threading.Thread(target=self._run, args=[shown], daemon=True)
        self.building.start()

    def _run(self, shown: CapacityResult) -> None:
        """The very command that a batch uses, on the notebooks beside this one."""
        out = self._output.parent if self._output.name == self._path.stem else self._output
        command = [sys.executable, "-m", "e2848nb", "run", str(self._path)]
        command += [f"--out={out}", f"--notebooks={Path.cwd()}"]
        command += [f"--set={override}" for override in self._overrides]
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            )
            if done.returncode:
                raise InputError(done.stderr.strip()[-1500:])
            self.explorer.say(_built(out / self._path.stem, shown))
        except (InputError, OSError) as error:
            self.explorer.say(notice(f"The report was not built. {error}", "error"))


def _built(folder: Path, shown: CapacityResult) -> Html:
    report, root = folder / "report.html", os.environ.get(ROOT_VARIABLE)
    text = Html("The report is ready: {}").format(report)
    if root and report.is_relative_to(root):
        relative = report.relative_to(root).as_posix()
        text = Html('The report is ready: <a href="/files/{}" target="_blank">{}</a>').format(
            quote(relative), relative
        )
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    reported = result["capacity"]["p_rc_w"]
    if reported == (shown.rating.power_w if shown.rating else None):
        return notice(text)
    caution = (
        f". Its capacity, {formatting.power(reported, 7)}, is not the one that was on screen: a "
        "data file or a notebook has changed. Reload reads the data again."
    )
    return notice(text + caution, "warning")
