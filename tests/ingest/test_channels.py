from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from e2848nb import InputError
from e2848nb.ingest.averaging import average

TIMES = pd.date_range("2025-06-14", periods=192, freq="15min", name="Time")
SUN = np.clip(np.sin((np.arange(192) / 96 - 0.25) * 2 * np.pi), 0, None).round(4)
WATTS = 80_000 * SUN


@pytest.fixture
def logged(saved):
    return lambda columns, times=TIMES: saved(pd.DataFrame(columns, times).to_csv())


def codes(dataset):
    return [finding.code for finding in dataset.findings]


@pytest.mark.parametrize(
    ("channel", "name", "reading", "standard"),
    [
        ("power", "Meter (W)", 900, 900),
        ("power", "ac_power_kw_1137", 900, 9e5),
        ("power", "Export [MW]", 1.5, 1.5e6),
        ("poa", "POA (W%2Fm%26%23178%3B)", 800, 800),
        ("poa", "POA kW/m²", 0.8, 800),
        ("temp_air", "Air °F", 68, 20),
        ("temp_air", "Air (K)", 293.15, 20),
        ("temp_air", "Air (Â°C)", 20, 20),
        ("wind_speed", "Wind km/h", 18, 5),
        ("wind_speed", "Wind (kilometres per hour)", 18, 5),
        ("wind_speed", "Wind (miles per hour)", 10, 4.4704),
        ("power", "出力（kW）", 1.5, 1.5e3),
        ("power", "Export (Megawatts)", 1.5, 1.5e6),
        ("poa", "POA (kilowatts per square meter)", 0.8, 800),
        ("wind_speed", "WS_mph_Avg", 10, 4.4704),
        ("wind_speed", "Wind (knots)", 9, 4.63),
    ],
)
def test_the_unit_in_a_name_is_converted(logged, measured, channel, name, reading, standard):
    logged({name: reading}, TIMES[:3])
    dataset = measured({"channels": {channel: name}})
    assert dataset.channels[channel].values.tolist() == pytest.approx([standard] * 3)
    assert not dataset.findings


def test_a_stated_unit_beats_the_header_and_power_needs_one(logged, measured):
    logged({"Meter (kW)": WATTS, "Meter": WATTS})
    stated = measured({"channels": {"power": {"columns": "Meter (kW)", "unit": "W"}}})
    assert stated.channels["power"].values.max() == 80_000
    with pytest.raises(InputError, match=r"measured\.channels\.power\.unit"):
        measured({"channels": {"power": "Meter"}})


def test_energy_per_interval_becomes_power(logged, measured):
    logged({"E (kWh)": WATTS / 4000})
    power = measured({"channels": {"power": "E (kWh)"}}).channels["power"]
    np.testing.assert_allclose(power.values, WATTS)


@pytest.mark.parametrize("reset", [None, 48, 96])
def test_a_counter_becomes_power_and_a_reset_costs_one_sample(logged, measured, reset):
    total = 5000 + np.r_[0, np.cumsum(WATTS / 4000)[:-1]]
    if reset:
        total[reset:] -= total[reset]
    logged({"E (kWh)": total})
    power = measured({"channels": {"power": "E (kWh)"}}).channels["power"]
    expected = WATTS.copy()
    expected[[-1, (reset or 0) - 1]] = np.nan
    np.testing.assert_allclose(power.values, expected, atol=1e-3)
    assert "counter" in power.logged_unit


def test_export_logged_as_negative_is_turned_with_a_finding(logged, measured):
    logged({"P (W)": 200 - WATTS})
    dataset = measured({"channels": {"power": "P (W)"}})
    np.testing.assert_allclose(dataset.channels["power"].values, WATTS - 200)
    assert codes(dataset) == ["negative_export"]
    assert not measured({"channels": {"power": {"columns": "P (W)", "sign": -1}}}).findings


def test_exact_repeats_are_counted_and_conflicts_become_missing(logged, measured):
    logged({"P (W)": np.r_[WATTS, WATTS[40:43], 5.0]}, TIMES.append(TIMES[40:44]))
    dataset = measured({"channels": {"power": "P (W)"}})
    np.testing.assert_allclose(
        dataset.channels["power"].values, np.where(np.arange(192) == 43, np.nan, WATTS)
    )
    assert codes(dataset) == ["repeated_rows", "repeated_stamps"]
    assert "3 repeated rows" in dataset.findings[0].message


def test_stacked_devices_are_picked_or_spread_and_never_mixed(logged, measured):
    logged(
        {"Unit": np.repeat(["A", "B"], 192), "P (W)": np.r_[WATTS, WATTS / 2]}, TIMES.append(TIMES)
    )
    source = {"channels": {"power": "P (W)"}}
    assert measured(source | {"where": {"Unit": "B"}}).channels["power"].values.max() == 40_000
    spread = measured(source | {"spread": "Unit"}).channels["power"]
    assert (list(spread.sensors), spread.values.max()) == (["A P (W)", "B P (W)"], 120_000)
    with pytest.raises(InputError, match=r"measured\.where .*measured\.spread"):
        measured(source)
    with pytest.raises(InputError, match="It holds A and B"):
        measured(source | {"where": {"Unit": "C"}})


def test_a_file_for_each_device_is_spread(saved, measured):
    for name in ("east", "west"):
        saved(pd.DataFrame({"P (W)": WATTS}, TIMES).to_csv(), f"{name}.csv")
    dataset = measured({"files": "*.csv", "spread": "file", "channels": {"power": "P (W)"}})
    assert list(dataset.channels["power"].sensors) == ["east P (W)", "west P (W)"]
    assert dataset.channels["power"].values.max() == 160_000


def test_a_sum_needs_every_part_and_a_mean_takes_what_there_is(logged, measured):
    logged({"a": [600, 600, np.nan], "b": [900, np.nan, np.nan]}, TIMES[:3])
    channels = {
        "power": {"columns": ["a", "b"], "unit": "W"},
        "poa": {"columns": ["a", "b"], "weights": [2, 1]},
    }
    found = measured({"channels": channels}).channels
    np.testing.assert_array_equal(found["power"].values, [1500, np.nan, np.nan])
    np.testing.assert_array_equal(found["poa"].values, [700, 600, np.nan])


def test_mangled_cells_are_counted_in_a_finding(logged, measured):
    logged({"P (W)": [*WATTS[:-2], "12#4", "N/A"]})
    [finding] = measured({"channels": {"power": "P (W)"}}).findings
    assert finding.code == "unreadable_cells"
    assert "1 cell of power" in finding.message


def test_a_misspelled_column_gets_a_suggestion(logged, measured):
    logged({"Meter (kW)": WATTS})
    with pytest.raises(InputError, match=r"Did you mean 'Meter \(kW\)'"):
        measured({"channels": {"power": "Metre (kW)"}})


@pytest.mark.parametrize("samples", [1, 4])
def test_averages_agree_with_pandas_across_gaps(logged, measured, samples):
    kept, length = np.r_[1:30, 50:192], samples * timedelta(minutes=15)
    watts = np.where(kept == 60, np.nan, WATTS[kept])
    logged({"P (W)": watts}, TIMES[kept])
    intervals = average(measured({"channels": {"power": "P (W)"}}), length)
    groups = pd.Series(watts, TIMES[kept]).resample(length)
    np.testing.assert_allclose(intervals.mean["power"], groups.mean())
    np.testing.assert_allclose(intervals.spread["power"], groups.std())
    np.testing.assert_allclose(intervals.coverage["power"], groups.count() / samples)


def test_only_a_star_is_a_wildcard_in_a_columns_name(saved, measured):
    saved("Time,P? [kW],Pa [kW],P? k\n2025-06-14 12:00,1,20,300\n2025-06-14 12:15,1,20,300\n")
    power = measured({"channels": {"power": "P?*[kW]"}}).channels["power"]
    assert list(power.sensors) == ["P? [kW]"]
