"""The three currents against each other: signs, a missing one, and the amp-hour balance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.findings import Finding
from e2848nb.settings.standalone import CURRENTS, Standalone
from e2848nb.standalone.timeline import STORED_STEP

BALANCE_LIMIT = 0.05
_FLOWING = 0.15  # of a rated current; more is no sensor's offset
_MOSTLY = 0.8  # of the flowing readings, negative on a reversed sensor
_CLEAR = 0.4  # of an agreement between -1 and 1; a weaker one says nothing of the sign
_STEADY = 0.05  # of a current; a smaller change does not move the voltage by itself
_DRIFT = 0.02  # of the voltage; less may come from the battery's temperature
_DRIFT_VOTES = 2  # as many steps; an empty battery falls fast enough to hide one
_STEPS_BY_CHANCE = 8  # a load that switches this seldom may happen to follow the sun
_NO_CURRENT = 0.1  # of the load's current
_LOAD_ON = 0.3  # of the load's rated current
_FEWEST_ROWS = 4  # an hour at the step of 4.2.1


@dataclass(frozen=True)
class Balance:
    """Amp-hours over the rows in which all three currents were logged."""

    when: str
    array_ah: float
    load_ah: float
    battery_ah: float

    @property
    def unexplained_ah(self) -> float:
        return self.array_ah - self.load_ah - self.battery_ah

    @property
    def share(self) -> float:
        flow = max(abs(self.array_ah), abs(self.load_ah), abs(self.battery_ah))
        return self.unexplained_ah / flow if flow else 0.0


def with_true_signs(
    frame: pd.DataFrame, settings: Standalone
) -> tuple[pd.DataFrame, list[Finding]]:
    """Array and load currents are positive, and the battery's is positive when it charges."""
    frame, findings = frame.copy(), []
    for name in (name for name in CURRENTS if name in frame):
        stated = name in settings.reversed_channels
        if stated:
            frame[name] = -frame[name]
        if evidence := _reversal(frame, name, settings):
            frame[name] = -frame[name]
            remedy = "Remove it from" if stated else "To confirm that, list it in"
            message = (
                f"The sign of {name} is reversed: {evidence}. The results use it turned round. "
                f"{remedy} standalone.reversed_channels."
            )
            findings.append(Finding("reversed_current", "warning", message))
    return frame, findings


def _reversal(frame: pd.DataFrame, name: str, settings: Standalone) -> str | None:
    current = frame[name]
    if name != "battery_current":
        rated = settings.array_imp_a if name == "array_current" else settings.load_current_a
        flowing = current[current.abs() > _FLOWING * rated]
        return "it is negative when it flows" if (flowing < 0).mean() > _MOSTLY else None
    # Means of 15 min, so that neither noise nor a lag between two channels decides.
    rows = frame.filter([*CURRENTS, "battery_voltage", "poa"]).resample(STORED_STEP).mean()
    least = _FLOWING * min(settings.array_imp_a, settings.load_current_a)
    for label, agreement in _witnesses(rows.dropna(subset=name), least):
        if abs(agreement) > _CLEAR:
            return f"it falls as {label} rises" if agreement < 0 else None
    return None


def _witnesses(rows: pd.DataFrame, least_a: float) -> Iterator[tuple[str, float]]:
    """What should follow the battery's current, best first, and how well it does from -1 to 1.

    Only changes count. Levels mislead, since an empty battery rests below a full one under load.
    """
    current = rows["battery_current"]
    if "battery_voltage" in rows:
        agreement, steps = _answer_to_steps(current, rows["battery_voltage"], least_a)
        drift = _drift(current, rows["battery_voltage"], least_a)
        votes = steps + _DRIFT_VOTES * abs(drift)
        yield "the battery's voltage", (steps * agreement + _DRIFT_VOTES * drift) / max(votes, 1)
    if "array_current" in rows or "load_current" in rows:
        net = rows.get("array_current", 0) - rows.get("load_current", 0)
        yield "the array's current less the load's", _answer_to_steps(current, net, least_a)[0]
    if "poa" in rows:
        agreement, steps = _answer_to_steps(current, rows["poa"], least_a)
        yield "the irradiance", agreement if steps > _STEPS_BY_CHANCE else 0.0


def _answer_to_steps(current: pd.Series, witness: pd.Series, least_a: float) -> tuple[float, int]:
    """1 if the witness always steps the way that the current does, -1 if never; and how often."""
    products = (current.diff() * witness.diff())[current.diff().abs() > least_a].dropna()
    size = products.abs().sum()
    return (float(products.sum() / size), len(products)) if size else (0.0, 0)


def _drift(current: pd.Series, volts: pd.Series, least_a: float) -> float:
    """1 if a steady current moves the voltage its own way, -1 if the other, 0 if hardly at all."""
    steady = (current.abs() > least_a) & (current.diff().abs() < _STEADY * current.abs())
    moved = (np.sign(current) * volts.diff())[steady].sum()
    return float(np.sign(moved)) if abs(moved) > _DRIFT * volts.median() else 0.0


def completed(frame: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...], list[Finding]]:
    """With two currents the third follows: battery = array − load. Also gives its name."""
    absent = [name for name in CURRENTS if name not in frame]
    if len(absent) != 1:
        return frame, (), []
    first, sign, second = {
        "array_current": ("battery_current", 1, "load_current"),
        "load_current": ("array_current", -1, "battery_current"),
        "battery_current": ("array_current", -1, "load_current"),
    }[absent[0]]
    message = (
        f"{absent[0]} is not logged, so it is taken as {first} {'plus' if sign > 0 else 'less'} "
        f"{second}. That leaves out the controller's own use, and does not hold for a controller "
        f"that converts voltage (MPPT). The amp-hour balance needs {absent[0]}."
    )
    whole = frame.assign(**{absent[0]: frame[first] + sign * frame[second]})
    return whole, (absent[0],), [Finding("derived_current", "warning", message)]


def net_of_load(frame: pd.DataFrame, settings: Standalone) -> tuple[pd.DataFrame, list[Finding]]:
    """Many controllers log their charger's output as the battery's current."""
    if "battery_current" not in frame or "load_current" not in frame:
        return frame, []
    battery, load = frame["battery_current"], frame["load_current"]
    unlit = frame.get("array_current", battery) < _NO_CURRENT * settings.load_current_a
    drawing = unlit & (load > _LOAD_ON * settings.load_current_a)
    if (
        drawing.sum() < _FEWEST_ROWS
        or not battery[drawing].abs().mean() < _NO_CURRENT * load[drawing].mean()
    ):
        return frame, []
    message = (
        "battery_current stays at zero while the load runs without the array, so it is the "
        "charger's output and not the battery's net current. The results take load_current off it."
    )
    finding = Finding("charge_only_current", "warning", message)
    return frame.assign(battery_current=battery - load), [finding]


def balances(frame: pd.DataFrame) -> tuple[Balance, ...]:
    """Day and night apart, since a wrong gain on the battery's sensor cancels over a cycle."""
    rows = frame.dropna(subset=list(CURRENTS))
    amp_hours = rows[list(CURRENTS)].mul(rows["hours"], axis=0)
    parts = {
        "while the array charges": rows["charging"],
        "while the load runs on the battery": ~rows["charging"] & (rows["load_share"] > 0),
    }
    return tuple(
        Balance(when, *map(float, amp_hours[chosen].sum()))
        for when, chosen in parts.items()
        if chosen.any()
    )


def imbalance_findings(found: tuple[Balance, ...]) -> list[Finding]:
    findings = []
    for balance in (each for each in found if abs(each.share) > BALANCE_LIMIT):
        cause = (
            "a load that passes no sensor, the controller's own use, a shunt regulator"
            if balance.unexplained_ah > 0
            else "a controller that converts voltage (MPPT), a second charger"
        )
        array, load, battery = (
            formatting.number(value, 1)
            for value in (balance.array_ah, balance.load_ah, balance.battery_ah)
        )
        message = (
            f"The amp-hours do not balance {balance.when}: {array} Ah from the array less {load} "
            f"Ah to the load is not the battery's {battery} Ah "
            f"({formatting.percent(abs(balance.share), 0)} apart). Look for {cause} or a wrong "
            "sensor scale."
        )
        findings.append(Finding("amp_hour_imbalance", "warning", message))
    return findings
