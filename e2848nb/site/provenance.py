"""The parameters and the libraries of a result, as result.json states them."""

import os
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from e2848nb.ingest.files import relative_name
from e2848nb.settings.parameters import Parameters

LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "pvlib", "bokeh", "papermill")


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in LIBRARIES}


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
