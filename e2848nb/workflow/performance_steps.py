"""What 07_performance_index hands over. Each rule is the call that the notebook makes."""

import pandas as pd

from e2848nb.commissioning.performance.energy import EnergyTest, energy_test
from e2848nb.commissioning.performance.power import PowerTest, power_test
from e2848nb.commissioning.performance.record import LoggedRecord, build_record, spot_readings
from e2848nb.commissioning.performance.result import PerformanceResult, conclude
from e2848nb.display.commissioning.performance_tables import headline
from e2848nb.ingest.power_readings import load_readings
from e2848nb.ingest.sources import load_export
from e2848nb.settings.base import duration_text
from e2848nb.workflow.data_steps import MEASURED, MODEL
from e2848nb.workflow.exports import write_csv
from e2848nb.workflow.site import Handover, Site
from e2848nb.workflow.summary import Part


def _typed_in_measured(site: Site) -> pd.DataFrame | None:
    settings = site.parameters.performance
    assert settings
    return (
        spot_readings(site.load(MEASURED), site.parameters)
        if settings.logged(site.parameters)
        else None
    )


def _record(site: Site) -> LoggedRecord | None:
    parameters, settings = site.parameters, site.parameters.performance
    assert settings
    if not settings.logged(parameters) or _typed_in_measured(site) is not None:
        return None
    run, key = None, "performance.expected"
    if settings.expected:
        run = load_export(settings.expected, key, ("power",), parameters, site.folder)
    return build_record(site.load(MEASURED), run, parameters)


def hand_readings(site: Site) -> pd.DataFrame:
    assert site.parameters.performance
    tables = [load_readings(site.parameters.performance, site.folder), _typed_in_measured(site)]
    return pd.concat(tables, ignore_index=True)


def _power(site: Site) -> PowerTest | None:
    return power_test(hand_readings(site), site.load(RECORD), site.load(MODEL), site.parameters)


def _energy(site: Site) -> EnergyTest | None:
    return energy_test(site.load(RECORD), site.load(MODEL), site.parameters)


RECORD: Handover[LoggedRecord | None] = Handover("performance_record", LoggedRecord | None, _record)
POWER: Handover[PowerTest | None] = Handover("power_index", PowerTest | None, _power)
ENERGY: Handover[EnergyTest | None] = Handover("energy_index", EnergyTest | None, _energy)


def result(site: Site) -> PerformanceResult:
    found = site.load(MEASURED).findings if site.parameters.measured else ()
    return conclude(site.load(POWER), site.load(ENERGY), site.parameters, found)


def write_tables(site: Site, energy: EnergyTest | None) -> None:
    """Every interval with its fate, for a spreadsheet."""
    assert site.output
    if energy:
        intervals = energy.record.table.dropna(axis=1, how="all").round(3).reset_index()
        write_csv(intervals, site.output / "performance_intervals.csv")
        write_csv(energy.stretches, site.output / "performance_left_out.csv")


def part(site: Site) -> Part:
    outcome = result(site)
    resolved: dict[str, object] = {}
    if outcome.array:
        resolved["performance.derates"] = outcome.array.derates
        resolved["system.gamma_pct"] = outcome.array.gamma_pct
    if outcome.energy:
        resolved["performance.averaging"] = duration_text(outcome.energy.record.length)
    return Part(
        {"performance": outcome.to_dict()}, outcome.findings, (headline(outcome),), resolved
    )
