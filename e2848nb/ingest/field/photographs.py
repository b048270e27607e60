"""Photographs in visible light, and the thermal image that each belongs to (5.6)."""

import re
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
from PIL import Image, ImageOps

from e2848nb.errors import InputError
from e2848nb.ingest.field.thermograms import PHOTO_PIXELS

# The words by which cameras and people tell the two files of a pair apart.
_KIND = re.compile(r"ir|t|thermal|infrared|dc|v|w|z|vis|visible|visual|photo|rgb|img|image|flir")
_NUMBERED_NEXT = re.compile(r"(dc|flir)_?\d+", re.I)  # FLIR gives the photograph the next number


def read_photograph(path: Path) -> np.ndarray:
    """Its pixels alone, upright and small."""
    try:
        with Image.open(path, formats=("JPEG", "PNG", "TIFF")) as stored:
            stored.thumbnail((PHOTO_PIXELS, PHOTO_PIXELS))
            return np.asarray(ImageOps.exif_transpose(stored).convert("RGB"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            f"{path.name}: a damaged picture. Copy it again, or take it out of thermal.files."
        ) from None


def pair_photographs(images: list[str], named: list[str], photographs: list[str]) -> list[str]:
    """For each image's file, its photograph or nothing: the `named` one, or the one of its name."""
    alike: dict[tuple[str | int, ...], list[str]] = {}
    for photograph in photographs:
        if not any(_is_named(photograph, name) for name in named):
            alike.setdefault(_key(photograph), []).append(photograph)
    keys = list(map(_key, images))

    def of(image: str, name: str) -> str:
        key = _key(image)
        if name:
            found = [each for each in photographs if _is_named(each, name)]
        elif key in alike or len(key) != 1 or not isinstance(key[0], int) or (key[0] + 1,) in keys:
            found = alike.get(key, [])
        else:
            following = alike.get((key[0] + 1,), [])
            found = [each for each in following if _NUMBERED_NEXT.fullmatch(Path(each).stem)]
        if len(found) > 1 or (not name and keys.count(key) > 1):  # cameras count anew each day
            found = [each for each in found if Path(each).parent == Path(image).parent]
        return found[0] if found and len({Path(each).parent for each in found}) == 1 else ""

    return list(map(of, images, named))


def _is_named(photograph: str, name: str) -> bool:
    """With or without its folders and its extension."""
    ending = "/" + PureWindowsPath(name).as_posix().lower()
    path = PurePosixPath("/", photograph.lower())
    return bool(name) and any(str(each).endswith(ending) for each in (path, path.with_suffix("")))


def _key(file: str) -> tuple[str | int, ...]:
    words = re.findall(r"[^\W\d_]+|\d+", Path(file).stem.lower())
    return tuple(int(w) if w.isdecimal() else w for w in words if not _KIND.fullmatch(w))
