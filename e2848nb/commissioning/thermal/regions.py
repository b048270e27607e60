"""The regions of an image that are hotter or cooler than the components round them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

Box = tuple[slice, slice]
MOST_REGIONS = 12
_FRAME_WIDTH = 1 / 60  # of the image's shorter side; what is narrower is a frame or a gap
_RING = 4  # pixels, which reach past a camera's blur
_FINE = 2000  # pixels; in a coarser grid one pixel may be a whole cell


@dataclass(frozen=True)
class Region:
    """Its box is in pixels from the top left; `right` and `bottom` are exclusive."""

    max_c: float
    pixels: int
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class CoolArea:
    """Its box is as a `Region`'s."""

    typical_c: float
    pixels: int
    left: int
    top: int
    right: int
    bottom: int


def pieces(part: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
    """Each connected piece's box, and which pixels in that box are its own."""
    # Joins a piece to the specks that noise leaves round its edge.
    joined = ndimage.maximum_filter(part, 3) if part.size > _FINE else part
    labels = ndimage.label(joined, np.ones((3, 3)))[0] * part
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        yield box, labels[box] == label


def at_edge(box: Box, shape: tuple[int, ...]) -> bool:
    return any(side.start == 0 or side.stop == size for side, size in zip(box, shape, strict=True))


def _corners(box: Box) -> tuple[int, int, int, int]:
    rows, columns = box
    return columns.start, rows.start, columns.stop, rows.stop


def hot_regions(celsius: np.ndarray, threshold: float, certain: float) -> list[Region]:
    """The hottest first. In a fine image a lone pixel counts only from `certain` up."""
    regions = []
    for box, within in pieces(celsius >= threshold):
        values = celsius[box][within]
        if celsius.size <= _FINE or len(values) > 1 or values[0] >= certain:
            regions.append(Region(float(values.max()), len(values), *_corners(box)))
    return sorted(regions, key=lambda region: -region.max_c)[:MOST_REGIONS]


def around(celsius: np.ndarray, region: Region) -> float:
    """The median temperature just outside the region's box."""
    top, left = max(0, region.top - _RING), max(0, region.left - _RING)
    near = celsius[top : region.bottom + _RING, left : region.right + _RING].copy()
    near[region.top - top : region.bottom - top, region.left - left : region.right - left] = np.nan
    known = near[np.isfinite(near)]
    return float(np.median(known)) if len(known) else np.nan


def cool_areas(celsius: np.ndarray, rim: float, threshold: float) -> list[CoolArea]:
    """The coolest first: those under `threshold` that components above `rim` enclose.

    One that reaches the image's edge may be the ground.
    """
    width = max(3, round(_FRAME_WIDTH * min(celsius.shape))) | 1 if celsius.size > _FINE else 1
    cooler = ndimage.grey_opening(~(celsius > rim), width)
    # A gap of just that width falls into bits, which have no wider core.
    cores = ndimage.minimum_filter(cooler, 2 * width - 1)
    areas = []
    for box, within in pieces(cooler):
        values = celsius[box][within]
        enclosed = cores[box][within].any() and not at_edge(box, celsius.shape)
        if enclosed and (typical := np.median(values)) <= threshold:
            areas.append(CoolArea(float(typical), len(values), *_corners(box)))
    return sorted(areas, key=lambda area: area.typical_c)[:MOST_REGIONS]
