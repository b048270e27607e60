"""A battery or a load that was subtracted wrongly from the meter."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from e2848nb import formatting
from e2848nb.capacity import regression
from e2848nb.capacity.selection.filters.evidence import Evidence
from e2848nb.capacity.verdict.sides import NOTABLE
from e2848nb.findings import Finding
from e2848nb.ingest.netting import BEHIND

# Of the subtracted power that stays in the result: −2 with the wrong sign, and −1 if it is not
# behind the meter at all.
_LEFT_OVER = (-2.6, -0.5)
_SURE = 5  # standard errors
_DARK = 5.0  # W/m²
_WORSE_AT_NIGHT = 1.5  # the wrong sign doubles the power at night


def wrong_parts(evidence: Evidence, points: pd.DataFrame) -> Iterator[Finding]:
    """An array's power neither follows a battery's nor flows at night."""
    mean = evidence.intervals.mean
    if not evidence.has(BEHIND):
        return
    night = mean[mean["poa"] < _DARK]
    net, metered = night["power"].abs().mean(), (night["power"] + night[BEHIND]).abs().mean()
    at_night = net > max(_WORSE_AT_NIGHT * metered, NOTABLE * mean["power"].quantile(0.9))
    if at_night or _follows(evidence, points):
        column = formatting.listing(evidence.dataset.channels[BEHIND].sensors)
        yield Finding(
            "wrong_channel",
            "error",
            f"With {column} subtracted, the plant's power still moves with it. What is subtracted "
            "must lie behind the meter and count export as positive. For a load, or a battery "
            "whose charging is positive, write {columns: NAME, sign: -1} in "
            "measured.channels.power.subtract.",
        )


def _follows(evidence: Evidence, points: pd.DataFrame) -> bool:
    logged, terms = evidence.method.as_logged(points), evidence.method.terms
    if len(points) <= 2 * len(terms):
        return False
    behind, power = logged[BEHIND].to_numpy(), logged["power"].to_numpy()
    size = np.abs(behind).mean()
    if not 2 * size > NOTABLE * power.mean():
        return False
    design = np.column_stack([regression.scaled_design(points, terms)[0], behind / size])
    fitted = OLS(power / size, design, hasconst=False).fit()
    left = fitted.params[-1]
    return bool(_LEFT_OVER[0] < left < _LEFT_OVER[1] and -left > _SURE * fitted.bse[-1])
