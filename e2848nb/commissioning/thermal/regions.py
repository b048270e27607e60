"""The typical temperature of what an image shows, and the regions that stand above it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

MOST_REGIONS = 12
# A cooler class of pixels is background if it lies this far below a subject that fills this share.
_BACKGROUND_GAP, _SUBJECT_SHARE = 8.0, 0.36
# Sky is colder than this and that much colder than the subject, which may then be small.
_SKY, _SKY_GAP, _SHARE_AGAINST_SKY = 5.0, 20.0, 0.05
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


def subject(celsius: np.ndarray) -> tuple[float, float]:
    """The median without sky and ground, and the share of the image that is left."""
    everything = kept = np.sort(celsius[np.isfinite(celsius)]).astype(float)
    for _ in range(2):
        if len(kept) < 2:
            break
        cool, warm = np.split(kept, [_otsu(kept)])
        gap, share = np.median(warm) - np.median(cool), len(warm) / len(kept)
        sky = np.median(cool) < _SKY and gap >= _SKY_GAP and share >= _SHARE_AGAINST_SKY
        if not (sky or (gap >= _BACKGROUND_GAP and share >= _SUBJECT_SHARE)):
            break
        kept = warm
    return float(np.median(kept)), len(kept) / len(everything)


def _otsu(ordered: np.ndarray) -> int:
    """The split of sorted values that gives the greatest variance between the two classes."""
    below = np.arange(1, len(ordered))
    excess = np.cumsum(ordered - ordered.mean())[:-1]
    return int((excess**2 / (below * (len(ordered) - below))).argmax()) + 1


def hot_regions(celsius: np.ndarray, threshold: float, certain: float) -> list[Region]:
    """The hottest first. In a fine image a lone pixel counts only from `certain` up."""
    hot = celsius >= threshold
    fine = celsius.size > _FINE
    # Joins a region to the specks that noise leaves round its edge.
    labels, _ = ndimage.label(ndimage.maximum_filter(hot, 3) if fine else hot, np.ones((3, 3)))
    labels *= hot
    regions = []
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        values = celsius[rows, columns][labels[rows, columns] == label]
        if not fine or len(values) > 1 or values[0] >= certain:
            box = columns.start, rows.start, columns.stop, rows.stop
            regions.append(Region(float(values.max()), len(values), *box))
    return sorted(regions, key=lambda region: -region.max_c)[:MOST_REGIONS]
