"""Radiometric JPEGs that are made here, of a black body whose temperatures are known."""

import base64
import io
import re
import struct
import sys

import numpy as np
import pytest
from PIL import Image

from e2848nb.display.commissioning import thermal_views
from e2848nb.errors import InputError
from e2848nb.ingest.field.thermal_survey import load_thermal
from e2848nb.site.array import hot_spots

R1, R2, B, F, OFFSET = 15_000, 0.012, 1400, 1, -6000  # a camera's constants in Planck's law
MODEL, DATE_TIME, GPS = 0x0110, 0x0132, 0x8825
CELSIUS = np.full((30, 40), 40.0)
CELSIUS[5:8, 5:8] = 62


def jpeg(**options):
    stream = io.BytesIO()
    Image.new("RGB", (40, 30), "grey").save(stream, "JPEG", **options)
    return stream.getvalue()


def flir_file():
    """A JPEG with a GPS tag, and an APP1 segment of raw counts, constants and a photograph."""
    counts = R1 / (R2 * (np.exp(B / (CELSIUS + 273.15)) - F)) - OFFSET
    size = struct.pack("<3H", 2, 40, 30).ljust(32, b"\0")
    camera = bytearray(900)
    # Emissivity, distance, three temperatures around it, the window's transmission, humidity.
    struct.pack_into("<6f4xf", camera, 32, 1, 0, 293.15, 293.15, 293.15, 1, 0.5)
    struct.pack_into("<3f", camera, 88, R1, B, F)
    struct.pack_into("<if", camera, 776, OFFSET, R2)
    records = {1: size + counts.round().astype("<u2").tobytes(), 32: camera, 14: size + jpeg()}
    directory, body = b"", b""
    for kind, record in records.items():
        directory += struct.pack(
            ">H10xII12x", kind, 64 + 32 * len(records) + len(body), len(record)
        )
        body += record
    # flyr counts the directory's entries from the start of the file, and its header as two.
    header = b"FFF\0".ljust(20, b"\0") + struct.pack(">3I", 100, 64, 2 + len(records))
    segment = b"FLIR\0\x01\0\0" + header.ljust(64, b"\0") + directory + body
    tags = Image.Exif()
    tags.update({MODEL: "Made-up 1", DATE_TIME: "2025:06:14 12:30:00", GPS: {1: "N"}})
    picture = jpeg(exif=tags)
    return picture[:2] + b"\xff\xe1" + struct.pack(">H", len(segment) + 2) + segment + picture[2:]


@pytest.fixture
def surveyed(site_with, tmp_path):
    def survey(content=None, **settings):
        (tmp_path / "ir.jpg").write_bytes(content or flir_file())
        return site_with(thermal={"files": "ir.jpg", "poa": 900, **settings})

    return survey


def test_a_flir_file_gives_its_temperatures_time_and_camera(surveyed):
    pytest.importorskip("flyr")
    [image] = surveyed().load(hot_spots).to_dict()["images"]
    assert (image["centre_c"], image["max_c"]) == pytest.approx((40, 62), abs=0.02)
    assert (image["time"], image["camera"]) == ("2025-06-14 12:30", "Made-up 1")
    assert image["verdict"] == "repair"


def test_a_stated_emissivity_replaces_the_cameras(surveyed):
    pytest.importorskip("flyr")
    [image] = surveyed(emissivity=0.8).load(hot_spots).to_dict()["images"]
    seen, reflected = 1 / (np.exp(B / np.array([313.15, 293.15])) - F)
    emitted = (seen - 0.2 * reflected) / 0.8
    assert image["centre_c"] == pytest.approx(B / np.log(1 / emitted + F) - 273.15, abs=0.02)


def test_no_camera_tag_reaches_the_report(surveyed, tmp_path):
    pytest.importorskip("flyr")
    site = surveyed()
    assert GPS in Image.open(io.BytesIO(flir_file())).getexif()
    result = site.load(hot_spots)
    page = thermal_views.thermal_images(load_thermal(site.parameters.thermal, tmp_path), result)
    pictures = re.findall(r'src="data:image/\w+;base64,([^"]+)"', page)
    assert len(pictures) == 2
    assert not any(Image.open(io.BytesIO(base64.b64decode(each))).getexif() for each in pictures)
    assert "gps" not in str(result.to_dict()).lower()


def test_a_thermal_survey_alone_makes_a_report(run_notebooks, tmp_path):
    np.savetxt(tmp_path / "ir.csv", CELSIUS, "%.1f", ",")
    (tmp_path / "ir.yaml").write_text("thermal: {files: ir.csv}", encoding="utf-8")
    page = (run_notebooks(tmp_path / "ir.yaml") / "report.html").read_text(encoding="utf-8")
    assert "Thermal survey" in page and "I-V curves" not in page


def test_without_flyr_the_extra_is_named(surveyed, monkeypatch):
    monkeypatch.setitem(sys.modules, "flyr", None)
    with pytest.raises(InputError, match=r"e2848nb\[thermal\]"):
        surveyed().load(hot_spots)


def test_a_file_that_is_cut_short_is_refused(surveyed):
    pytest.importorskip("flyr")
    with pytest.raises(InputError, match=r"ir\.jpg.*damaged"):
        surveyed(flir_file()[:1000]).load(hot_spots)
