import numpy as np
import pytest

from e2848nb.errors import InputError
from e2848nb.site.array import circuits


@pytest.fixture
def analysed(site_with):
    def analyse(text, **settings):
        return site_with({"ir.csv": text}, insulation={"files": "ir.csv", **settings}).load(
            circuits
        )

    return analyse


def sheet(*cells, header="Resistance (MΩ)"):
    return "\n".join([f"Circuit;{header}", *(f"C{n};{cell}" for n, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("cell", "bound", "megohms", "verdict"),
    [
        ("550", "", 550, "pass"),
        ("1", "", 1, "pass"),
        ("0,99", "", 0.99, "fail"),
        ("800 kΩ", "", 0.8, "fail"),
        ("800k", "", 0.8, "fail"),
        ("1.2 G\u2126", "", 1200, "pass"),
        ("40 megohms", "", 40, "pass"),
        ("0", "", 0, "fail"),
        (">2000", ">", 2000, "pass"),
        ("≥ 2 GOhm", ">", 2000, "pass"),
        ("999+", ">", 999, "pass"),
        ("OL", ">", np.nan, "pass"),
        (">500 kohm", ">", 0.5, "undecided"),
        ("<0.1", "<", 0.1, "fail"),
        ("<5 MΩ", "<", 5, "undecided"),
        ("", "", np.nan, "not_measured"),
    ],
)
def test_readings_as_people_type_them(analysed, cell, bound, megohms, verdict):
    found = analysed(sheet(cell)).readings.iloc[0]
    assert (found["bound"], found["verdict"]) == (bound, verdict)
    assert found["resistance_mohm"] == pytest.approx(megohms, nan_ok=True)


@pytest.mark.parametrize(
    ("header", "megohms"),
    [
        ("Riso [kOhm]", 0.02),
        ("resistance_gohm", 20_000),
        ("IR M ohm", 20),
        ("Pos to G (MΩ)", 20),
        ("Insulation resistance (M?)", 20),
    ],
)
def test_the_header_gives_the_unit(analysed, header, megohms):
    assert analysed(sheet(20, header=header)).readings["resistance_mohm"][0] == megohms


def test_a_number_without_a_unit_is_refused(analysed):
    text = sheet(20, header="Resistance")
    with pytest.raises(InputError, match=r"ir\.csv, line 2.*insulation\.unit"):
        analysed(text)
    assert analysed(text, unit="Gohm").readings["resistance_mohm"][0] == 20_000


def test_a_word_is_refused_with_its_line(analysed):
    with pytest.raises(InputError, match=r"line 3.*'fine'"):
        analysed(sheet(20, "fine"))


def test_a_bound_stays_out_of_the_mean(analysed):
    (found,) = analysed(sheet(1000, 1400, ">2000", ">2000", "OL")).to_dict()["types"]
    assert (found["count"], found["over_range"], found["mean_mohm"]) == (5, 3, 1200)
    assert found["std_mohm"] == pytest.approx(200 * 2**0.5)
    assert (found["median_bound"], found["median_mohm"]) == (">", 2000)


def test_low_outliers_are_found_within_their_own_type(analysed):
    strings = [*np.random.default_rng(0).lognormal(np.log(60), 0.3, 30).round(), 5, 6, 900]
    rows = [f"S{n},string,{value}" for n, value in enumerate(strings)]
    rows += [f"F{n},Feeder,{value}" for n, value in enumerate([">2000"] * 6 + [1500, 60])]
    result = analysed("\n".join(["ID,Type,Riso (Mohm)", *rows]))
    assert [action.item for action in result.actions] == ["S30", "S31", "F7"]


def test_limits_by_type_and_a_column_for_each_pole(analysed):
    text = "Circuit,Type,Pos-GND (MΩ),Neg-GND (MΩ)\nA,string,30,25\nB,feeder,30,400\n"
    result = analysed(text, min_mohm=20, min_mohm_by_type={"Feeder": 100})
    assert [action.item for action in result.actions] == ["B Pos-GND"]
    with pytest.raises(InputError, match="Did you mean 'feeder'"):
        analysed(text, min_mohm_by_type={"feedr": 100})


@pytest.mark.parametrize(
    ("volts", "configuration", "too_high"),
    [(500, "single_ended", False), (1000, "single_ended", True), (1000, "short_circuited", False)],
)
def test_string_voltage_adds_to_the_test_voltage(analysed, volts, configuration, too_high):
    """The example of 4.2: a string of 475 V, on modules rated for 1000 V."""
    text = f"Circuit,Type,IR (MΩ),Test voltage\nA,string,90,{volts}\nB,AC feeder,900,2500\n"
    result = analysed(text, string_voc_v=475, module_max_v=1000, configuration=configuration)
    assert any(found.code == "insulation_overvoltage" for found in result.findings) == too_high


def test_a_stated_unit_that_contradicts_the_header_is_refused(analysed):
    with pytest.raises(InputError, match=r"disagrees with insulation\.unit"):
        analysed(sheet(500, header="Resistance (kΩ)"), unit="Mohm")


def test_a_long_name_without_a_reading_is_not_taken_for_a_remark(analysed):
    rows = ["Inverter 1 String 1,300", "Inverter 1 String 2,", "All tests were made in dry weather"]
    readings = analysed("\n".join(["Circuit,Resistance (MΩ)", "---,---", *rows])).readings
    assert readings["verdict"].tolist() == ["pass", "not_measured"]


def test_day_numbers_and_wide_brackets_are_read(analysed):
    text = "Circuit,Resistance \uff08GΩ\uff09,Date,Time\nA,1.5,45734,09:10\n"
    reading = analysed(text).readings.iloc[0]
    assert (reading["resistance_mohm"], reading["time"]) == (1500, "2025-03-18 09:10")


def test_no_column_of_readings_is_passed_over(analysed):
    text = "String,Pos-Gnd (MΩ),{} (MΩ)\nA,100,0.5\n"
    assert analysed(text.format("Pos-Neg")).readings["verdict"].tolist() == ["pass", "fail"]
    assert len(analysed(text.format("Limit")).readings) == 1
    with pytest.raises(InputError, match=r"Black lead.*insulation\.columns"):
        analysed(text.format("Black lead"))
    chosen = {"resistance": ["Pos-Gnd (MΩ)", "Black lead (MΩ)"]}
    assert len(analysed(text.format("Black lead"), columns=chosen).readings) == 2
