"""Where the system falls short of what its maker states, or of an inspection."""

from collections.abc import Mapping

import numpy as np

from e2848nb import formatting
from e2848nb.findings import Finding
from e2848nb.settings.standalone import Standalone
from e2848nb.settings.standalone_summary import INSPECTIONS
from e2848nb.standalone.estimate import Estimate
from e2848nb.standalone.functional import Functional

_NOMINAL = 1.05  # a load's current is a round figure at a round voltage
_RATED_AT_C = 25  # above this a battery's capacity may rise or fall
_ROUNDED = 1.01  # factors are read from a graph


def unmet_claims(
    settings: Standalone, figures: Mapping[str, Estimate | None], functional: Functional | None
) -> list[Finding]:
    """Figures that miss the maker's on the bad side by more than their uncertainty."""
    system, controller, messages = settings.system, settings.controller, []
    claims = (  # key, label, unit, as specified, the sides on which a difference is bad
        ("days_of_autonomy", "Autonomy", "days", system.days_of_autonomy, (-1,)),
        ("days_to_recovery", "Recovery", "days", system.days_to_recovery, (1,)),
        ("hours_per_sun_hour", "Operation per sun-hour", "h", system.hours_per_sun_hour, (-1,)),
        ("load_current_a", "The load's current", "A", settings.load_current_a, (1,)),
        ("regulation_v", "The regulation voltage", "V", controller.regulation_v, (-1, 1)),
        ("lvd_v", "The disconnect voltage", "V", controller.lvd_v, (-1, 1)),
    )
    for key, label, unit, claim, sides in claims:
        if claim is None or (figure := figures[key]) is None:
            continue
        limit = claim * _NOMINAL if key == "load_current_a" else claim
        if any(side * (figure.value - limit) > figure.u95 for side in sides):
            messages.append(
                f"{label} is measured as {figure.value:.2f} ± {figure.u95:.2f} {unit}, against "
                f"{claim:g} {unit} specified."
            )
    if functional and functional.setting_from == "stated" and controller.timer_accuracy_pct:
        error = functional.timer_error or 0
        if 100 * abs(error) > controller.timer_accuracy_pct:
            messages.append(
                f"The load's timer is off by {formatting.percent(error, signed=True)}, against "
                f"± {controller.timer_accuracy_pct:g} % specified."
            )
    return [Finding("differs_from_specified", "warning", message) for message in messages]


def inverted_factors(settings: Standalone) -> list[Finding]:
    """A table by which a cold battery gives more than a warm one is a table for sizing."""
    table = settings.temperature_factor and settings.temperature_factor.table
    if not table:
        return []
    temperatures, factors = np.array(sorted(table.items())).T
    warm = min(_RATED_AT_C, temperatures[-1])
    if factors[0] <= _ROUNDED * (at_warm := np.interp(warm, temperatures, factors)):
        return []
    message = (
        f"standalone.temperature_factor gives {factors[0]:g} at {temperatures[0]:g} °C and "
        f"{at_warm:.3g} at {warm:g} °C. In 5.5.2.5 the factor is the share of its rated capacity "
        "that a battery gives, which falls in the cold. The table is used as it stands, so a cold "
        "test overstates the autonomy. If it is one for sizing a battery, enter 1 over each factor."
    )
    return [Finding("inverted_temperature_factor", "warning", message)]


def failed_inspections(settings: Standalone) -> list[Finding]:
    return [
        Finding(
            "inspection_failed",
            "warning",
            f"Inspection {INSPECTIONS[key][0]}, “{INSPECTIONS[key][1]}”: no. "
            f"{answer.note or ''}".strip(),
        )
        for key, answer in settings.inspection.items()
        if answer.ok is False
    ]
