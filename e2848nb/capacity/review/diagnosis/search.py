"""The search for faults that no filter removes, in the order in which they explain the data."""

from e2848nb.capacity.review.diagnosis.alignment import find_lean, misaligned_sensor
from e2848nb.capacity.review.diagnosis.clocks import clock_faults
from e2848nb.capacity.review.diagnosis.shortfall import share_of_free_power, snow_cover
from e2848nb.capacity.review.diagnosis.structure import structure
from e2848nb.capacity.review.diagnosis.suspicion import Suspicion
from e2848nb.capacity.selection.filters.evidence import Evidence
from e2848nb.capacity.selection.selected import Selection
from e2848nb.settings.parameters import Parameters


def diagnose(evidence: Evidence, selection: Selection, parameters: Parameters) -> list[Suspicion]:
    clocks = clock_faults(evidence, parameters, selection.screening, selection.conditions)
    # Clocks that are apart spoil every comparison of power with irradiance.
    if any(each.fault.severity != "info" and each.fault.channel == "power" for each in clocks):
        return clocks
    sound = selection.screening.cause.isin(["used", "irradiance_band"])
    snowed = snow_cover(evidence, selection)
    sound &= ~snowed
    share = share_of_free_power(evidence).where(sound)
    # A lean is measured against the sun, which a clock that is off puts in the wrong place.
    sunless = any(each.fault.channel == "poa" for each in clocks)
    lean = None if sunless else find_lean(evidence, sound)
    if lean:  # it would pass for a second line, on one side of every clear day
        share = (share / lean.gain).where(lean.clear)
    lines = structure(evidence, selection, share, snowed)
    for each in lines:
        sound &= ~each.fault.mask
    lean = find_lean(evidence, sound) if lines and not sunless else lean
    return [*clocks, *lines, *(misaligned_sensor(evidence, lean) if lean else ())]
