"""Writes the simulated capacity samples and their true capacities, the same on every run.

Run: python simulate_capacity.py [FOLDER]
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from simulated_plant import Plant, logged, weather

TRACKER = Plant(dc_kw=6800, ac_kw=5000, tilt=None, derate=0.925)
TRACKER_AS_MODELLED = replace(TRACKER, derate=0.92)
TRACKER_CONDITIONS = {"poa": 750, "temp_air": 22, "wind_speed": 3}
TRACKER_A_YEAR_ON = replace(TRACKER, derate=0.985 * TRACKER_AS_MODELLED.derate)
ROOFTOP_AS_SOLD = Plant(
    dc_kw=240, ac_kw=240, inverters=2, tilt=10, latitude=40, longitude=-75.2, timezone="Etc/GMT+5"
)
ROOFTOP = replace(ROOFTOP_AS_SOLD, derate=0.96 * ROOFTOP_AS_SOLD.derate)
ROOFTOP_CONDITIONS = {"poa": 750, "temp_air": 26, "wind_speed": 3}
BIFACIAL = Plant(dc_kw=2400, ac_kw=2600, tilt=30, latitude=31, longitude=-102, timezone="Etc/GMT+6")
BIFACIAL_AS_MODELLED = replace(BIFACIAL, derate=0.99 * BIFACIAL.derate)
BIFACIAL_CONDITIONS = {"poa": 850, "temp_air": 20, "wind_speed": 3}


def write(path: Path, head: str, frame: pd.DataFrame, stamps: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    body = frame.to_csv(header=False, date_format=stamps, lineterminator="\n")
    path.write_bytes((head + body).encode("utf-8"))


def tracker_plant(folder: Path) -> None:
    """Clips at noon, and has five faults that the test must find."""
    sky = weather(TRACKER, "2025-09-15", 12, seed=4)
    power = TRACKER.inverter_power(sky)
    power.loc["2025-09-17 08:10":"2025-09-17 13:40", "Inverter 3"] = 0
    power.loc["2025-09-21 10:00":"2025-09-21 15:00"] = power.clip(upper=750_000)
    log = logged(sky, power, seed=4)
    log.loc["2025-09-19 14:00":"2025-09-19 15:30", "POA 2"] *= 0.7
    log.loc["2025-09-23 09:12":"2025-09-23 09:14", "Ambient"] = -9999
    log = log.drop(log.loc["2025-09-24 11:00":"2025-09-24 14:20"].index).round(2)
    units = ["kW", "W/m2", "W/m2", "degC", "m/s", *["kW"] * TRACKER.inverters]
    head = f"Simulated data\nTime,{','.join(log)}\n,{','.join(units)}\n"
    write(folder / "scada.csv", head, log, "%Y-%m-%d %H:%M")

    year = weather(TRACKER, "1990-01-01", 365, "1h", seed=5)
    free = TRACKER_AS_MODELLED.unlimited_w(year["poa"], year["temp_air"], year["wind_speed"])
    grid = TRACKER_AS_MODELLED.inverter_power(year).sum(axis=1)
    model = year[["poa", "temp_air", "wind_speed"]].assign(
        grid=grid / 1000, lost=(free - grid) / 1000
    )
    head = (
        "PVSYST layout. Simulated with pvlib; not made by PVsyst\n\n"
        "date,GlobInc,T_Amb,WindVel,E_Grid,IL_Pmax\n,W/m2,°C,m/s,kW,kW\n\n"
    )
    write(folder / "model.csv", head, model.round(1) + 0.0, "%d/%m/%y %H:%M")


def storage_plant(folder: Path) -> None:
    """The tracker plant with a battery. It is 1.5 % short after all that its contract excuses."""
    sky = weather(TRACKER, "2026-09-07", 21, "5min", seed=31)
    day, hour = (sky.index - sky.index[0]).days.to_numpy(), sky.index.hour
    soiling = pd.Series(0.985 - 0.001 * day, sky.index)
    free = TRACKER_A_YEAR_ON.unlimited_w(sky["poa"], sky["temp_air"], sky["wind_speed"])
    each = (0.995 * soiling * free).clip(upper=1000 * TRACKER.ac_kw) / TRACKER.inverters
    power = pd.DataFrame({f"Inverter {n + 1}": each for n in range(TRACKER.inverters)})
    power.loc[:"2026-09-11", "Inverter 4"] = 0
    log = logged(sky, power, seed=31)
    log["BESS"] = np.select([(hour >= 9) & (hour < 13), (hour >= 18) & (hour < 22)], [-1000, 880])
    log["Meter"] += log["BESS"]
    log["Soiling"] = soiling.round(3)
    log = log.resample("15min").mean().round(3)
    units = ["kW", "W/m2", "W/m2", "degC", "m/s", *["kW"] * (TRACKER.inverters + 1), ""]
    head = f"Simulated data\nTime,{','.join(log)}\n,{','.join(units)}\n"
    write(folder / "scada.csv", head, log + 0.0, "%Y-%m-%d %H:%M")


def rooftop(folder: Path) -> None:
    """Simply 4 % short. Two loggers, one in Fahrenheit and miles per hour."""
    sky = weather(ROOFTOP, "2025-06-09", 14, seed=11)
    log = logged(sky, ROOFTOP.inverter_power(sky), seed=11)
    station = log.resample("5min", label="right").mean()
    met = pd.DataFrame(
        {
            "RECORD": np.arange(len(station)),
            "POA_Avg": station["POA 1"].add(station["POA 2"]) / 2,
            "AirT_Avg": station["Ambient"] * 1.8 + 32,
            "WS_Avg": station["Wind"] / 0.44704,
        }
    )
    head = (
        '"TOA5","Simulated","CR1000X","0","0","CPU:simulated","0","Five"\n'
        '"TIMESTAMP","RECORD","POA_Avg","AirT_Avg","WS_Avg"\n'
        '"TS","RN","W/m^2","Deg F","mph"\n"","","Avg","Avg","Avg"\n'
    )
    write(folder / "weather.dat", head, met.round(1) + 0, "%Y-%m-%d %H:%M:%S")
    meter = log[["Meter"]].resample("15min").mean().round(2)
    write(folder / "meter.csv", "Simulated data\nDate,AC power (kW)\n", meter, "%m/%d/%Y %I:%M %p")


def with_rear(sky: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The sky with all the light that the cells use, and the light at an unshaded rear sensor."""
    rear = 0.13 * sky["ghi"]
    return sky.assign(poa=sky["poa"] + 0.7 * rear), rear


def bifacial(folder: Path) -> None:
    """Sound, and 1 % above its model."""
    sky = weather(BIFACIAL, "2025-04-07", 14, "5min", seed=21)
    total, rear = with_rear(sky)
    log = logged(sky, BIFACIAL.inverter_power(total), seed=21).iloc[:, :5]
    log["Rear POA"] = (rear + np.random.default_rng(21).normal(0, 0.5, len(rear))).round(1)
    head = f"Simulated data\nTime,{','.join(log)}\n,kW,W/m2,W/m2,degC,m/s,W/m2\n"
    write(folder / "scada.csv", head, log + 0.0, "%Y-%m-%d %H:%M")

    year = weather(BIFACIAL, "1990-01-01", 365, "1h", seed=22)
    total, rear = with_rear(year)
    grid = BIFACIAL_AS_MODELLED.inverter_power(total).sum(axis=1) / 1000
    model = year[["poa", "temp_air", "wind_speed"]].assign(
        net=0.9 * rear, lost=0.1 * rear, grid=grid
    )
    head = (
        "PVSYST layout. Simulated with pvlib; not made by PVsyst\n\n"
        "date,GlobInc,T_Amb,WindVel,GlobBak,BackShd,E_Grid\n,W/m2,°C,m/s,W/m2,W/m2,kW\n\n"
    )
    write(folder / "model.csv", head, model.round(1) + 0.0, "%d/%m/%y %H:%M")


def main(folder: Path) -> None:
    tracker_plant(folder / "tracker-plant")
    storage_plant(folder / "storage-plant")
    rooftop(folder / "rooftop")
    bifacial(folder / "bifacial")
    for name, plant, promised, at in (
        ("tracker-plant", TRACKER, TRACKER_AS_MODELLED, TRACKER_CONDITIONS),
        ("storage-plant", TRACKER_A_YEAR_ON, TRACKER_AS_MODELLED, TRACKER_CONDITIONS),
        ("rooftop", ROOFTOP, ROOFTOP_AS_SOLD, ROOFTOP_CONDITIONS),
        ("bifacial", BIFACIAL, BIFACIAL_AS_MODELLED, BIFACIAL_CONDITIONS),
    ):
        truth = {
            "rc": at,
            "p_rc_w": round(plant.unlimited_w(**at), 1),
            "expected_w": round(promised.unlimited_w(**at), 1),
        }
        (folder / name / "truth.json").write_bytes(json.dumps(truth, indent=2).encode() + b"\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
