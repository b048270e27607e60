"""What a sun-hour gives when the controller lets the array run freely (5.4.3)."""

from dataclasses import dataclass

import pandas as pd

from e2848nb import formatting
from e2848nb.findings import Finding
from e2848nb.settings.standalone import Standalone
from e2848nb.standalone.estimate import Estimate, total
from e2848nb.standalone.log import Log
from e2848nb.standalone.regulation import regulation_times
from e2848nb.standalone.validity import TITLES, PhaseWindow

_DAYLIGHT = 20.0  # W/m²; in the dark a sensor's zero would pass for charge
_LEAST_FREE_SUN = 1.0  # kWh/m² in the whole test; less is only the dawns
_GOOD_SUN = 200.0  # W/m², above which an array's current follows the irradiance
_AT_ITS_BEST = 0.95  # a quantile of the hours in good sun
_UNEXPLAINED = 0.75  # of that best; heat, angle and low light take less off a day's charge


@dataclass(frozen=True)
class Supply:
    ah_per_sun_hour: Estimate | None  # None if the array hardly ever ran freely
    held_back_ah: float | None = None  # refused by the controller, if it regulated
    findings: tuple[Finding, ...] = ()


def array_supply(log: Log, rows: pd.DataFrame, window: PhaseWindow, settings: Standalone) -> Supply:
    """Array Ah per kWh/m², leaving out each day from the moment that the controller regulates.

    From then on the current shows what the battery accepts, and not what the array can give.
    """
    times = regulation_times(log, window.start, window.end, settings)
    free = rows
    if times:
        regulated = pd.Series(False, rows.index)
        for time in times:
            regulated |= (rows.index > time - log.step) & (rows.index.date == time.date())
        free = rows[~regulated & (rows["poa"] > _DAYLIGHT)]
    sun = total(log, free, "poa") / 1000
    days = (
        f"In the {TITLES[window.phase]} the controller regulated on "
        f"{formatting.count(len(times), 'day')}"
    )
    if sun.value < _LEAST_FREE_SUN:
        message = (
            f"{days}, and the array ran freely for only {sun.value:.1f} sun-hours. That gives no "
            "hours of operation per sun-hour. Repeat the test with a longer run-time."
        )
        return Supply(
            None, None, (window.finding("array_held_back", "warning", message),) if times else ()
        )
    gain = total(log, free, "array_current") / sun
    findings, held_back = _unexplained(free, gain.value, window), None
    if times:
        offered = gain.value * total(log, rows, "poa").value / 1000
        held_back = max(0.0, offered - total(log, rows, "array_current").value)
        message = (
            f"{days}, and refused about {held_back:.0f} of the array's {offered:.0f} Ah. Hours of "
            "operation per sun-hour are taken from the hours before it did."
        )
        findings.append(window.finding("array_held_back", "info", message))
    return Supply(gain, held_back, tuple(findings))


def _unexplained(free: pd.DataFrame, gain: float, window: PhaseWindow) -> list[Finding]:
    """Regulation that the log cannot prove still leaves the array far below its own best."""
    hours = free[["array_current", "poa"]].resample("h").mean()
    hours = hours[hours["poa"] > _GOOD_SUN]
    best = 1000 * (hours["array_current"] / hours["poa"]).quantile(_AT_ITS_BEST)
    if not gain < _UNEXPLAINED * best:
        return []
    message = (
        f"In the {TITLES[window.phase]} the array gave {gain:.2f} Ah per sun-hour, and {best:.2f} "
        "in its best hours. If that is shade, the hours of operation per sun-hour stand. If the "
        "controller regulated unseen, they are too low: log battery_voltage, and state "
        "standalone.controller.regulation_v."
    )
    return [window.finding("array_held_back", "warning", message)]
