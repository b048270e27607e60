"""The array's rating at standard test conditions, from its I-V curves (6.0)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from e2848nb.findings import Finding
from e2848nb.settings.standalone import Standalone

POA_RANGE = (800, 1100)
# The System Summary's name for each, and the I-V test's.
_AT_STC = {
    "pmp_w": "pmp_stc_w",
    "vmp_v": "vmp_stc_v",
    "imp_a": "imp_stc_a",
    "voc_v": "voc_stc_v",
    "isc_a": "isc_stc_a",
}
_OTHER_ARRAY = 0.3  # a curve this far from the rated current is probably of one part of the array


@dataclass(frozen=True)
class ArrayRating:
    values: dict[str, float | None]
    curves: int = 0
    findings: tuple[Finding, ...] = ()


def rate_array(curves: Sequence[Mapping[str, Any]], settings: Standalone) -> ArrayRating:
    """The median of the curves that were swept in the procedure's range of irradiance."""
    table = pd.DataFrame(list(curves), columns=["poa", *_AT_STC.values()]).astype(float)
    used = table[table["poa"].between(*POA_RANGE)].dropna(subset="pmp_stc_w")
    medians = used.median()
    values = {
        name: float(medians[key]) if pd.notna(medians[key]) else None
        for name, key in _AT_STC.items()
    }
    problem = None
    if len(table) and used.empty:
        problem = (
            "No I-V curve was swept between 800 and 1,100 W/m² and translated to standard test "
            "conditions (6.0). That needs each curve's irradiance and temperature, and iv.module."
        )
    elif used.empty and settings.array.front_shield:
        problem = "An array behind a front shield needs an I-V curve (6.0). Add an iv section."
    elif (current := values["imp_a"]) and abs(current / settings.array_imp_a - 1) >= _OTHER_ARRAY:
        problem = (
            f"The I-V curves give {current:.2f} A at maximum power, and the array is rated "
            f"{settings.array_imp_a:g} A. The System Summary takes each curve as the whole array's."
        )
    findings = (Finding("array_curve", "warning", problem),) if problem else ()
    return ArrayRating(values, len(used), findings)
