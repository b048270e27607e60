"""Open JupyterLab on working copies of the notebooks, set to one site."""

import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat

from e2848nb.display.environment import ROOT_VARIABLE
from e2848nb.errors import InputError
from e2848nb.ingest.files import relative_name
from e2848nb.runner.job import Job
from e2848nb.site.stages import shipped, stages_for

_FIRST = "02_visual_filtering.ipynb"
_SITE_LINE = re.compile(r"^parameter_file *=.*$", re.MULTILINE)


def open_lab(
    site: Path, notebooks: Path | None, port: int | None, browser: bool, say: Callable[[str], None]
) -> int:
    """Returns the exit status, once the server has been stopped."""
    site = site.resolve()
    folder = (notebooks or site.parent / "notebooks" / site.stem).resolve()
    copies = working_copies(site, folder, say)
    first = next((path for path in copies if path.name == _FIRST), copies[0])
    say(f"Notebooks: {folder}")
    say("In JupyterLab, choose Run > Run All Cells. To stop it, press Ctrl+C twice here.")
    try:
        root = Path(os.path.commonpath([site.parent, folder]))
    except ValueError:  # on two Windows drives
        root = folder
    with tempfile.TemporaryDirectory(prefix="e2848nb-", ignore_cleanup_errors=True) as scratch:
        os.environ.update(_environment(Path(scratch), root))
        return _serve(server_settings(root, first, port, browser, Path(scratch)))


def working_copies(site: Path, folder: Path, say: Callable[[str], None]) -> list[Path]:
    """The site's notebooks. A copy is renewed only while its cells are as they were handed out."""
    stages = stages_for(Job(site, Path()).check())
    if folder == shipped("notebooks").resolve():
        raise InputError(f"{folder} holds the package's own notebooks. Choose another folder.")
    line = f"parameter_file = {json.dumps(relative_name(site, folder), ensure_ascii=False)}"
    copies = [folder / f"{stage.notebook}.ipynb" for stage in stages]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in copies:
            _provide(path, line, say)
    except OSError as error:
        raise InputError(
            f"{folder}: not written ({error.strerror}). Choose another folder with --notebooks."
        ) from None
    return copies


def _provide(path: Path, site_line: str, say: Callable[[str], None]) -> None:
    fresh = nbformat.read(shipped("notebooks") / path.name, as_version=4)
    untouched = {_digest(fresh)}
    for cell in fresh.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = _SITE_LINE.sub(lambda _: site_line, cell.source)
    fresh.metadata["e2848nb"] = {"handed_out": _digest(fresh)}
    if path.exists():
        try:
            copy = nbformat.read(path, as_version=4)
            digest = _digest(copy)
        except (ValueError, AttributeError, nbformat.ValidationError):
            say(f"{path.name} is not a notebook, and was left alone. Delete it for a new copy.")
            return
        if digest == _digest(fresh):
            return
        if digest not in {*untouched, copy.metadata.get("e2848nb", {}).get("handed_out")}:
            say(f"{path.name} has your edits, and was left alone.")
            if not any(site_line in cell.source.splitlines() for cell in copy.cells):
                say(f"  It may be set to another site. Its first cell should say: {site_line}")
            return
    draft = path.with_name(f".{path.name}.tmp")
    nbformat.write(fresh, draft)
    draft.replace(path)


def _digest(notebook: Any) -> str:
    """Running a notebook is not editing it: outputs and empty cells do not count."""
    cells = [
        (cell.cell_type, cell.source, sorted(cell.metadata.get("tags", ())))
        for cell in notebook.cells
        if cell.source.strip()
    ]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()


def _environment(scratch: Path, root: Path) -> dict[str, str]:
    """Kernels run this interpreter and this package, and JupyterLab looks for no news."""
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    files = {
        "kernels/python3/kernel.json": {
            "argv": argv,
            "display_name": "Python 3",
            "language": "python",
        },
        "labconfig/page_config.json": {
            "disabledExtensions": {"@jupyterlab/apputils-extension:announcements": True}
        },
    }
    for name, content in files.items():
        (scratch / name).parent.mkdir(parents=True)
        (scratch / name).write_text(json.dumps(content), encoding="utf-8")
    paths = {"JUPYTER_PATH": scratch, "JUPYTER_CONFIG_PATH": scratch}
    if ((checkout := Path(__file__).resolve().parents[2]) / "pyproject.toml").is_file():
        paths["PYTHONPATH"] = checkout
    return {ROOT_VARIABLE: str(root)} | {
        name: os.pathsep.join(filter(None, [str(path), os.environ.get(name)]))
        for name, path in paths.items()
    }


def server_settings(
    root: Path, first: Path, port: int | None, browser: bool, scratch: Path
) -> list[str]:
    """Loopback only, and nothing that asks the internet. Jupyter's token is left as it is."""
    settings = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.allow_remote_access": False,
        "ServerApp.allow_root": True,  # in a container there is often no other user
        "ServerApp.base_url": "/",
        "ServerApp.root_dir": root,
        "ServerApp.open_browser": browser,
        # Opening the explorer sends a burst of messages, and none may be dropped.
        "ZMQChannelsWebsocketConnection.limit_rate": False,
        "LabApp.default_url": f"/lab/tree/{quote(first.relative_to(root).as_posix())}",
        "LabApp.extension_manager": "readonly",
        # So that the tabs of another site, which have the same names, do not open too.
        "LabApp.workspaces_dir": scratch / "workspaces",
    }
    if port:
        settings |= {"ServerApp.port": port, "ServerApp.port_retries": 0}
    return [f"--{key}={value}" for key, value in settings.items()]


def _serve(arguments: list[str]) -> int:
    from jupyterlab.labapp import LabApp

    try:
        LabApp.launch_instance(arguments)
    except SystemExit as stop:
        return int(bool(stop.code))
    return 0
