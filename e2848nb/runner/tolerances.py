"""How far a figure may differ when another processor computes it. Counts and words may not."""

import math
import re
from typing import NamedTuple


class Tolerance(NamedTuple):
    relative: float
    absolute: float  # in the figure's own unit


ARITHMETIC = Tolerance(1e-9, 1e-9)
# By the key in result.json; the first that fits holds. Each is far below the digits of a report.
_KINDS = {
    # What the user stated is copied, not computed.
    r"^provenance\.": ARITHMETIC,
    # The tail of a distribution magnifies the rounding of its argument.
    r"p_value": Tolerance(1e-5, 1e-5),
    # pvlib's ADR fit is iterative, and where it stops moves a yield by up to 1 part in 10⁷.
    r"^energy_rating\..*_pct": Tolerance(1e-5, 1e-3),
    r"^energy_rating\.": Tolerance(1e-5, 1e-9),
    # The best plane is searched for in steps of a tenth of a degree.
    r"^shade\.optimal_": Tolerance(0, 0.2),
    # Skylines and images are held in single precision.
    r"^(shade|thermal)\.": Tolerance(1e-5, 1e-5),
    # A margin or a mean residual is a small difference of large powers, and has their rounding.
    r"_w$": Tolerance(1e-9, 1e-3),
    r"\.damages\.": Tolerance(1e-9, 1e-3),
}


def agree(key: str, stored: float, fresh: float) -> bool:
    if isinstance(stored, int) and isinstance(fresh, int):
        return stored == fresh
    allowed = next((each for keys, each in _KINDS.items() if re.search(keys, key)), ARITHMETIC)
    return math.isclose(stored, fresh, rel_tol=allowed.relative, abs_tol=allowed.absolute)
