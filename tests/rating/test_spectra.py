import pytest

from e2848nb.errors import InputError
from e2848nb.ingest.modules.spectra import read_curve, read_response


def saved(tmp_path, text):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    return tmp_path / "curve.csv"


@pytest.mark.parametrize(
    "text",
    [
        "Wavelength (nm),SR (A/W)\n400,0.2\n1100,0.1\n800,0.55\n",
        "400 0.2\n800   0.55\n1100 0.1\n",
        "Cell 7\n\nλ;SR\nµm;A/W\n0,4;0,2\n0,8;0,55\n1,1;0,1\nEnd of scan\n",
        "SR,wavelength\n0.2,400\n0.55,800\n0.1,1100\n",
    ],
)
def test_a_curve_is_sorted_and_in_nanometres(tmp_path, text):
    assert read_curve(saved(tmp_path, text)).to_dict() == {400: 0.2, 800: 0.55, 1100: 0.1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nm,a,b\n400,1,2\n500,1,2\n", "line 2.*not two numbers"),
        ("nm,a\n400,1\n450,oops\n500,1\n", "line 3"),
        ("nm,a\n4000,1\n5000,1\n", "neither nm nor µm"),
        ("nm,a\n400,1\n500,1\n400,2\n", "line 4: a second value"),
        ("nm,a\n", "no curve"),
    ],
)
def test_a_doubtful_curve_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(saved(tmp_path, text))


def test_quantum_efficiency_becomes_amps_per_watt(tmp_path):
    response = read_response(saved(tmp_path, "nm,EQE\n620,1\n1240,0.5\n"))
    assert response.tolist() == pytest.approx([0.5, 0.5], rel=1e-3)
