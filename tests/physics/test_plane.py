import numpy as np
import pandas as pd
import pytest

from e2848nb.errors import MissingInput
from e2848nb.physics import sky
from e2848nb.physics.plane import angle_of_incidence, assumed_orientation, orientation
from e2848nb.settings.plant import System

# At 40° N on an equinox: noon, three hours later, near sunset, and midnight.
SUN = pd.DataFrame(
    {"apparent_zenith": [40, 57.2022, 85, 140], "azimuth": [180, 237.2676, 265.7901, 0]}
)
POLAR = System(tracker={"axis_tilt": 40, "max_angle": 90, "backtrack": False})


@pytest.mark.parametrize("plane_of", [orientation, assumed_orientation])
def test_a_polar_axis_faces_the_sun_all_through_an_equinox(plane_of):
    angles = angle_of_incidence(plane_of(POLAR, SUN), SUN)
    assert angles[:3].tolist() == pytest.approx([0, 0, 0], abs=0.01)


def test_the_energy_rating_tilts_the_axis_too():
    day = pd.date_range("2025-03-20 08:00", "2025-03-20 16:00", freq="h", tz="UTC")
    assert sky.geometry(day, 40, 0, 0, POLAR)["aoi"].max() < 0.3


def test_at_night_a_tracker_rests_along_its_axis():
    tilt, azimuth = assumed_orientation(POLAR, SUN)
    assert (tilt[3], azimuth[3]) == (40, 180)


def test_backtracking_without_a_ground_cover_is_refused_or_assumed():
    system, low = System(tracker=True), pd.DataFrame({"apparent_zenith": [80], "azimuth": 270})
    with pytest.raises(MissingInput, match=r"system\.tracker\.gcr"):
        orientation(system, low)
    # A row's shadow just reaches the next: cos(zenith − tilt) × gcr = cos(zenith).
    unshaded = 80 - np.degrees(np.arccos(np.cos(np.radians(80)) * 7 / 2))
    assert assumed_orientation(system, low)[0][0] == pytest.approx(unshaded)


def test_a_fixed_array_without_its_angles_is_refused():
    with pytest.raises(MissingInput, match=r"system\.tilt and system\.azimuth"):
        orientation(System(tilt=20), SUN)
