"""A simulated solar street light taken through the stand-alone tests, with its true results.

python simulate_street_light.py [FOLDER] writes the sample's files.
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from simulated_plant import Plant, weather

STEP_H = 1 / 120
SUN_HOURS = [4.6, 5.2, 5.8, 6.2, 6.2, 6.1, 5.8, 5.8, 5.9, 5.7, 4.9, 4.4]
FACTORS = {0: 0.8, 10: 0.89, 25: 1.0, 40: 1.04}


@dataclass(frozen=True)
class Light:
    controller: str = "pwm"  # or on-off
    imp_a: float = 5.0
    load_ohm: float = 6.1
    battery_ah: float = 100.0
    own_use_a: float = 0.008
    regulation_v: float = 14.4
    compensation_v_per_c: float = 0.0
    lvd_v: float = 11.4
    reconnect_v: float = 12.6
    lights_at_h: float = 18.62
    timer_error: float = 0.012
    # Days that each phase lasts, and the timer's setting in it.
    days: tuple[int, ...] = (7, 7, 5, 6, 7)
    settings_h: tuple[float, ...] = (6.2, 7.75, 0.0, 24.0, 6.2)
    discharge_at_h: float = 8.12
    start: str = "2025-11-03"
    seed: int = 3


def _schedule(light: Light, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each step: its phase, whether the array is connected, whether the load is wanted."""
    hours = np.arange(count) * STEP_H
    starts = 24.0 * np.cumsum([0, *light.days[:-1]])
    starts[3] += light.discharge_at_h
    phase = np.searchsorted(starts, hours, side="right") - 1
    wanted = phase == 3
    for day in range(sum(light.days)):
        on = 24 * day + light.lights_at_h
        active = np.searchsorted(starts, on, side="right") - 1
        if active != 3:
            wanted |= (hours >= on) & (
                hours < on + light.settings_h[active] * (1 + light.timer_error)
            )
    return phase, phase != 3, wanted


def simulate(light: Light) -> pd.DataFrame:
    """Every 30 s: the true channels, the phase, and what the controller is doing."""
    sky = weather(Plant(tilt=45), light.start, sum(light.days), "1min", light.seed)
    poa = np.repeat(sky["poa"].to_numpy(), 2)
    temperature = np.repeat(sky["temp_air"].ewm(halflife=300).mean().to_numpy() + 4, 2)
    phase, connected, wanted = _schedule(light, len(poa))
    set_points = light.regulation_v + light.compensation_v_per_c * (temperature - 25)
    charge, polarization, volts, array_on, load_allowed = 0.8, 0.0, 12.6, True, True
    rows = []
    steps = zip(poa.tolist(), set_points.tolist(), connected.tolist(), wanted.tolist(), strict=True)
    for sun, set_point, has_array, wants_load in steps:
        load = volts / light.load_ohm if wants_load and load_allowed else 0.0
        array = light.imp_a * sun / 1000 if has_array and array_on else 0.0
        drain = load + light.own_use_a
        # Lead-acid: a knee when nearly empty, and a charging resistance that soars when full.
        resting = 11.95 + 0.85 * charge - 0.06 / (charge + 0.02)
        slow = 0.02 + 0.045 / (1.02 - charge) if array > drain else 0.03
        base, resistance = resting + 0.9 * polarization, 0.02 + 0.1 * slow
        regulating = base + (array - drain) * resistance >= set_point
        if regulating:
            array = max(0.0, (set_point - base) / resistance + drain)
        battery = array - drain
        volts = base + battery * resistance
        polarization += 0.1 * (battery * slow - polarization)
        stored = battery * min(0.97, 12 * (1 - charge)) if battery > 0 else battery
        charge += stored * STEP_H / light.battery_ah
        if light.controller == "on-off":
            array_on = not regulating and (array_on or volts < set_point - 1.0)
        cut = load > 0 and volts <= light.lvd_v
        load_allowed = not cut and (load_allowed or volts >= light.reconnect_v)
        rows.append((array, load, battery, volts, regulating, cut))
    names = ["array_current", "load_current", "battery_current", "battery_voltage"]
    index = pd.date_range(light.start, periods=len(poa), freq="30s")
    true = pd.DataFrame(rows, index, [*names, "regulating", "cut"])
    true["load_voltage"] = (true["battery_voltage"] - 0.12).where(true["load_current"] > 0, 0)
    working = true["array_current"] / (light.imp_a * np.maximum(poa, 1) / 1000)
    true["array_voltage"] = (working * (true["battery_voltage"] + 0.4) + (1 - working) * 20) * (
        poa > 5
    )
    return true.assign(poa=poa, temp_battery=temperature, phase=phase)


def truth(light: Light, true: pd.DataFrame) -> dict[str, float]:
    """The procedure's results, from the simulation's own record of what happened when."""
    average, minimum, charge, discharge, recovery = (true[true["phase"] == n] for n in range(5))
    load = average["load_current"][average["load_current"] > 0].mean()
    drained = discharge.loc[: discharge["cut"].idxmax()]
    usable = -drained["battery_current"].sum() * STEP_H
    factor = np.interp(drained["temp_battery"].mean(), list(FACTORS), list(FACTORS.values()))
    before = recovery[recovery["regulating"].cumsum() == 0].iloc[: round(7 * 24 / STEP_H)]
    daily = before[["poa", "battery_current"]].resample("D").sum() * STEP_H
    line = np.polyfit(daily["poa"] / 1000, daily["battery_current"], 1)
    sums = minimum.sum()
    return {
        "design_month": 12,
        "load_current_a": load,
        "regulation_v": charge["battery_voltage"].max(),
        "lvd_v": discharge["battery_voltage"][: drained.index[-1] + pd.Timedelta(hours=72)].min(),
        "usable_capacity_ah": usable,
        "corrected_capacity_ah": usable * factor,
        "days_of_autonomy": usable * factor / (load * 6),
        "days_to_recovery": usable * factor / np.polyval(line, min(SUN_HOURS)),
        "hours_per_sun_hour": light.imp_a / load,
        "array_to_load_ah": sums["array_current"] / sums["load_current"],
    }


def phases(true: pd.DataFrame) -> dict[str, dict[str, str]]:
    starts = [true.index[true["phase"] == n][0].floor("15min") for n in range(5)]
    ends = [*starts[1:], true.index[-1].ceil("D")]
    names = ("average", "minimum", "charge", "discharge", "recovery")
    return {
        name: {"start": str(start), "end": str(end)}
        for name, start, end in zip(names, starts, ends, strict=True)
    }


def logged(true: pd.DataFrame, step: str, seed: int | None = None, bias: float = 1) -> pd.DataFrame:
    """Means and extremes. With a seed: noise, and sensors off by up to `bias` × 4.2.2's limits."""
    sensed = true.drop(columns=["regulating", "cut", "phase"])
    if seed is not None:
        random = np.random.default_rng(seed)
        for name in sensed:
            error = bias * random.uniform(-1, 1)
            noise = random.standard_normal(len(sensed))
            if name == "poa":
                sensed[name] = sensed[name] * (1 + 0.05 * error + 0.005 * noise) + noise
            elif name == "temp_battery":
                sensed[name] += 2 * error + 0.1 * noise
            else:
                sensed[name] += 0.1 * error + (0.02 if "current" in name else 0.004) * noise
    log = sensed.resample(step).mean()
    volts = sensed["battery_voltage"].resample(step)
    return log.assign(battery_voltage_min=volts.min(), battery_voltage_max=volts.max())


HEADERS = {
    "poa": "Irradiance (W/m2)",
    "array_current": "Array (A)",
    "array_voltage": "Array (V)",
    "load_current": "Load (A)",
    "load_voltage": "Load (V)",
    "battery_current": "Battery (A)",
    "battery_voltage": "Battery (V)",
    "battery_voltage_min": "Battery min (V)",
    "battery_voltage_max": "Battery max (V)",
    "temp_battery": "Battery (degC)",
}


def main(samples: Path) -> None:
    folder = samples / "street-light"
    light = Light()
    true = simulate(light)
    log = logged(true, "15min", seed=1, bias=0.1)[list(HEADERS)]
    log = log.round(3).round({"poa": 1, "temp_battery": 1}) + 0.0
    folder.mkdir(parents=True, exist_ok=True)
    log.rename(columns=HEADERS).to_csv(
        folder / "log.csv", index_label="Time", date_format="%Y-%m-%d %H:%M", lineterminator="\n"
    )
    known = {key: round(value, 4) for key, value in truth(light, true).items()}
    text = json.dumps({"note": "Simulated by simulate_street_light.py", **known}, indent=2)
    (folder / "truth.json").write_text(text + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
