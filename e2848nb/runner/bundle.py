"""bundle.zip: a report with all that the other party needs to verify it."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from e2848nb.errors import InputError
from e2848nb.ingest.tables.limits import MAX_MEMBERS

INPUTS = "inputs"
_MOST_BYTES = 20_000_000_000  # unpacked
# zipfile raises RuntimeError for a password and NotImplementedError for an unknown compression.
_DAMAGE = (EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)
_README = """Open report.html in a browser. It needs no network.

result.json has the same numbers, unrounded. The folder {inputs} has the parameters and the data
files that they were computed from. To check the result, install e2848nb {version} and give it this
zip as it is:

    e2848nb verify bundle.zip

That checks each input against its hash and computes the result again.
"""


def write_bundle(folder: Path, target: Path, path: Path, notebooks: bool) -> None:
    """Of the run in `folder`, which is about to become `target`."""
    provenance = json.loads((folder / "result.json").read_bytes())["provenance"]
    names = [each["file"] for each in (*provenance["parameter_files"], *provenance["inputs"])]

    def seen_from(site: Path) -> list[Path]:
        return [Path(os.path.normpath(site / provenance["folder"] / name)) for name in names]

    places = seen_from(target)
    try:
        # They keep their places among each other, so that the parameter file runs as it is.
        common = os.path.commonpath([place.parent for place in places])
    except ValueError:
        raise InputError("--bundle needs the parameters and the data on one drive.") from None
    members = {
        f"{INPUTS}/{place.relative_to(common).as_posix()}": source
        for place, source in zip(places, seen_from(folder), strict=True)
    }
    written = [*folder.glob("*"), *(folder.glob("notebooks/*") if notebooks else ())]
    outputs = {
        each.relative_to(folder).as_posix(): each for each in sorted(written) if each.is_file()
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        version = provenance["versions"]["e2848nb"]
        archive.writestr("README.txt", _README.format(inputs=INPUTS, version=version))
        for name, source in (outputs | members).items():
            archive.write(source, name)


@contextmanager
def opened(path: Path) -> Iterator[tuple[Path, Path | None]]:
    """A site's folder, and that of its inputs where they came with it.

    A zip is unpacked for the while. It may have been opened and packed again.
    """
    if not (path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path))):
        was_bundle = (path / "README.txt").is_file() and not (path / "stages").exists()
        yield path, path / INPUTS if was_bundle and (path / INPUTS).is_dir() else None
        return
    with tempfile.TemporaryDirectory(prefix="e2848nb-", ignore_cleanup_errors=True) as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                _check(archive.infolist(), path.name)
                archive.extractall(scratch)
        except _DAMAGE as error:
            raise InputError(
                f"{path.name}: cannot be unpacked ({error}). Ask for it again."
            ) from None
        results = sorted(Path(scratch).rglob("result.json"), key=lambda each: len(each.parts))
        if not results:
            raise InputError(f"{path.name}: holds no result.json. Make it with run --bundle.")
        yield results[0].parent, results[0].parent / INPUTS


def _check(entries: list[zipfile.ZipInfo], origin: str) -> None:
    if len(entries) > MAX_MEMBERS or sum(each.file_size for each in entries) > _MOST_BYTES:
        raise InputError(
            f"{origin}: holds over {MAX_MEMBERS:,} files or {_MOST_BYTES / 1e9:g} GB. If you trust "
            "it, unpack it and verify the folder."
        )
    names = set()
    for entry in entries:
        name = PurePosixPath(entry.filename.replace("\\", "/"))
        # Of two files of one name, a reader might open one while the other was checked.
        if name.is_absolute() or ".." in name.parts or name in names:
            raise InputError(
                f"{origin}: {entry.filename} lies outside it, or is in it twice. Ask for it again."
            )
        names.add(name)
