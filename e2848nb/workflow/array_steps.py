"""What 08_array_commissioning hands over. Each rule is the call that the notebook makes."""

from e2848nb.commissioning import insulation
from e2848nb.commissioning.array import ArrayResult
from e2848nb.commissioning.insulation import InsulationResult
from e2848nb.commissioning.iv import analysis as iv
from e2848nb.commissioning.iv.analysis import IvResult
from e2848nb.commissioning.shade import analysis as shade
from e2848nb.commissioning.shade.analysis import ShadeResult
from e2848nb.commissioning.thermal import analysis as thermal
from e2848nb.commissioning.thermal.analysis import ThermalResult
from e2848nb.display.blocks import Html
from e2848nb.display.commissioning.array_verdict import headline
from e2848nb.display.picture import picture
from e2848nb.ingest.curves import data_sheet, load_traces
from e2848nb.ingest.files import find_files
from e2848nb.ingest.insulation import load_insulation
from e2848nb.ingest.skyline import load_skylines, load_sunlight
from e2848nb.ingest.thermal_survey import load_thermal
from e2848nb.workflow.exports import write_csv
from e2848nb.workflow.site import Handover, Site
from e2848nb.workflow.summary import Part


def _iv(site: Site) -> IvResult | None:
    if (settings := site.parameters.iv) is None:
        return None
    traces = load_traces(settings, site.folder)
    return iv.analyse(traces, data_sheet(settings.module), site.parameters)


def _insulation(site: Site) -> InsulationResult | None:
    if (settings := site.parameters.insulation) is None:
        return None
    curves = site.load(IV)
    readings = load_insulation(settings, site.folder)
    return insulation.analyse(readings, curves.module if curves else None, site.parameters)


def _thermal(site: Site) -> ThermalResult | None:
    settings = site.parameters.thermal
    return thermal.analyse(load_thermal(settings, site.folder), settings) if settings else None


def _shade(site: Site) -> ShadeResult | None:
    if (settings := site.parameters.shade) is None:
        return None
    skylines, weather = load_skylines(settings, site.folder), load_sunlight(settings, site.folder)
    return shade.analyse(skylines, weather, site.parameters)


IV: Handover[IvResult | None] = Handover("iv", IvResult | None, _iv)
INSULATION: Handover[InsulationResult | None] = Handover(
    "insulation", InsulationResult | None, _insulation
)
THERMAL: Handover[ThermalResult | None] = Handover("thermal", ThermalResult | None, _thermal)
SHADE: Handover[ShadeResult | None] = Handover("shade", ShadeResult | None, _shade)


def result(site: Site) -> ArrayResult:
    """The I-V, insulation, thermal and shade tests together (SunSpec guide, chapters 3 to 6).

    It has their status and work list. A test with no section in the parameter file is None.
    """
    return ArrayResult(site.load(IV), site.load(INSULATION), site.load(THERMAL), site.load(SHADE))


def survey_drawings(site: Site) -> list[Html]:
    """The pictures of `shade.drawing`, which show where the points lie (SunSpec guide, 6.6)."""
    settings = site.parameters.shade
    paths = find_files([settings.drawing], site.folder) if settings and settings.drawing else []
    return [picture(path, "Where the skylines were taken", "shade.drawing") for path in paths]


def write_tables(site: Site, array: ArrayResult) -> None:
    """Write every row to CSV files in the output folder. The report shows only so many.

    They are the records of the SunSpec guide's 3.8, 4.5 and 5.6. Column names end in their unit.
    """
    assert site.output
    tables = {
        "work_list": array.work_list,
        "iv": array.iv and array.iv.strings[list(iv.REPORTED)],
        "insulation": array.insulation and array.insulation.readings,
        "thermal_images": array.thermal and array.thermal.images,
        "thermal_spots": array.thermal and array.thermal.spots,
    }
    for name, table in tables.items():
        if table is not None and len(table):
            write_csv(table, site.output / f"{name}.csv")


def part(site: Site) -> Part:
    array = result(site)
    resolved = {"iv.translation": array.iv.translation} if array.iv else {}
    return Part(array.to_dict(), array.findings, (headline(array),), resolved)
