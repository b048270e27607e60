"""The autonomy test's charge cycle (5.5.1)."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from e2848nb import formatting
from e2848nb.findings import Finding
from e2848nb.settings.standalone import Standalone
from e2848nb.standalone import regulation
from e2848nb.standalone.estimate import Estimate, reading
from e2848nb.standalone.log import Log
from e2848nb.standalone.validity import PhaseValidity, PhaseWindow, check_data

FOLLOWING_DAYS = 3
_OVERCHARGED = 1.2  # per volt of nominal voltage: 14.4 V in a 12 V system
_NEAR_PEAK = 0.96  # of the highest voltage: where an on-off controller swings
_LONE_PEAK = 1.02  # times the next day's highest voltage
_LOAD_OFF = 0.05  # of the cycle's time; the load may run this long while the test is set up


@dataclass(frozen=True)
class Charge:
    validity: PhaseValidity
    times: tuple[pd.Timestamp, ...] = ()  # when regulation was reached, on each day that it was
    following_days: int = 0  # the most days in a row on which it was reached again
    regulation: Estimate | None = None
    temp_battery: float | None = None
    never_full: bool = False  # the log shows that regulation was not reached
    findings: tuple[Finding, ...] = ()
    temp_compensation: float | None = None  # at the controller's own sensor (5.5.1.3)

    def to_dict(self) -> dict[str, Any]:
        return {
            "regulation_times": self.times,
            "following_days": self.following_days,
            "temp_battery": self.temp_battery,
            "temp_compensation_sensor": self.temp_compensation,
        }


def charge_cycle(
    log: Log | None, window: PhaseWindow | None, settings: Standalone
) -> Charge | None:
    """The autonomy test's charge cycle (NREL/TP-520-27031, 5.5.1).

    Gives the time at which the controller first regulated on each day, the regulation voltage (V)
    and the temperatures of the battery and the compensation sensor then (°C). The battery counts as
    full once it has regulated again on 3 days in a row. None without a log or a window.
    """
    if log is None or window is None:
        return None
    validity = check_data(log, window, ("battery_voltage",), ("poa", "battery_current"))
    rows = log.between(window.start, window.end)
    if validity.needs or not rows["high"].count():
        return Charge(validity)
    times = list(regulation.regulation_times(log, window.start, window.end, settings))
    if not times:
        top, least = rows["high"].max(), regulation.least_regulation_v(log, settings)
        fault = f"The controller was not seen to regulate; the battery reached {top:.2f} V."
        if top < least:
            fault += f" If it regulates below {least:.1f} V, set standalone.regulation_above_v."
        overcharged = top > _OVERCHARGED * log.nominal_v
        return Charge(validity.voided(fault), never_full=not (validity.faults or overcharged))
    streaks = groupby(time.toordinal() - place for place, time in enumerate(times))
    following = max(len(list(days)) for _, days in streaks) - 1
    if following < FOLLOWING_DAYS:
        validity = validity.voided(
            f"Regulation was reached, and again on {formatting.count(following, 'day')} in a row; "
            "a full battery needs the 3 days that follow (5.5.1.2)."
        )
    peak = rows.loc[rows["high"].idxmax()]
    voltage = reading(log, "battery_voltage_max", peak["high"])
    if log.lacking("battery_voltage_max"):
        # An on-off controller's peaks are lost in a mean, by about as much as the means swing.
        top = rows["high"].diff().abs()[rows["high"] > _NEAR_PEAK * peak["high"]]
        voltage = voltage.with_error("peaks between means", top.quantile(0.9) if top.count() else 0)
    known, on_battery = peak.dropna(), settings.controller.sensor_on_battery
    battery = known.get("temp_battery")
    return Charge(
        validity,
        tuple(times),
        following,
        voltage,
        temp_battery=battery,
        temp_compensation=known.get(
            "temp_controller", battery if on_battery and on_battery.ok else None
        ),
        findings=tuple(_findings(log, rows, window, times)),
    )


def _findings(
    log: Log, rows: pd.DataFrame, window: PhaseWindow, times: list[pd.Timestamp]
) -> list[Finding]:
    findings = []
    if regulation.by_voltage_alone(log):
        message = (
            "Regulation is judged from the battery's voltage alone. Seeing the charge current "
            "leave the irradiance (5.5.1.2) needs poa and array_current."
        )
        findings.append(Finding("missing_channel", "warning", message))
    if log.lacking("battery_voltage_max"):
        message = (
            "The regulation voltage is the highest logged mean, which reads low with an on-off "
            "controller. The true peak needs battery_voltage_max."
        )
        findings.append(Finding("missing_channel", "info", message))
    peaks = rows["high"].groupby(rows.index.date).max().nlargest(2)
    if len(peaks) == 2 and peaks.iloc[0] > _LONE_PEAK * peaks.iloc[1] and len(times) > 1:
        message = (
            f"The regulation voltage is the highest reading, {peaks.iloc[0]:.2f} V on "
            f"{formatting.moment(rows['high'].idxmax())}. No other day passed "
            f"{peaks.iloc[1]:.2f} V, so it may be an equalizing charge or a spike."
        )
        findings.append(Finding("lone_extreme", "warning", message))
    load_h = (rows["load_share"] * rows["hours"]).sum()
    if load_h > _LOAD_OFF * rows["hours"].sum():
        message = f"The load ran for {load_h:.1f} h in the charge cycle; 5.5.1.1 has it off."
        findings.append(window.finding("load_during_charge", "warning", message))
    return findings
