"""Assign columns to the channels of a capacity test."""

from collections.abc import Sequence

import pandas as pd

from e2848nb.drafting import magnitudes, power
from e2848nb.drafting.candidates import (
    Candidate,
    Choice,
    agree,
    alike,
    follows,
    listed,
    misfit,
    of_kind,
)
from e2848nb.drafting.questions import NOBODY, User
from e2848nb.drafting.temperatures import choose_temperatures
from e2848nb.ingest import names
from e2848nb.ingest.plausibility import usual_high

ORDER = (
    "power",
    "poa",
    "temp_air",
    "wind_speed",
    "inverter_power",
    "poa_rear",
    "ghi",
    "temp_module",
)
_NOTHING = pd.Series(index=pd.DatetimeIndex([]), dtype=float)
_WINDS_DIFFER = 1.3  # as a gust does from a mean
_ROUGHLY_ONE_PLANE = 0.12  # between sensors that are named as in-plane
_ONE_PLANE = 0.04  # between sensors whose names do not say
_MUCH_CLOSER = 0.6  # one sensor's misfit over another's
_COLLECTS_MORE = 0.1  # a tilted plane's least gain over the horizontal
_SUNLIGHT, _NIGHT = (300, 1300), 10  # W/m²: an irradiance's high values, and its offset
_FRONT = 0.45  # of the brightest sensor's level; a rear one reads less
_MOST_SUNS = 4  # sensors that each column of power is tested against


def choose_channels(
    found: Sequence[Candidate], model_w: float | None = None, user: User = NOBODY
) -> dict[str, Choice]:
    """`model_w` is the high value of the model's power, which settles the unit of the meter."""
    outputs = power.outputs(found, _suns(found))
    taken = {(c.source, c.name) for choice in outputs[:1] for c in choice.picked}
    rest = [c for c in found if (c.source, c.name) not in taken]
    chosen = _irradiance(rest, outputs[0] if outputs else None)
    for choice in chosen.values():
        magnitudes.settle_irradiance(choice)
    poa = chosen.get("poa")
    if outputs:
        sun = poa.mean() if poa else None
        chosen["power"] = power.settle_output(outputs, found, sun, model_w, user)
        chosen |= power.inverters(found, chosen["power"])
    if winds := of_kind(found, names.WIND):
        chosen["wind_speed"] = wind = alike(winds, "named as wind speed")
        means = [c.converted().mean() for c in wind.picked]
        if max(means) > _WINDS_DIFFER * min(means):
            wind.doubts.append("These differ by over 30 %. Keep those that give the mean speed.")
    chosen |= choose_temperatures(found, poa, chosen.get("wind_speed"), user)
    magnitudes.settle_weather(chosen)
    return {name: chosen[name] for name in ORDER if name in chosen}


def _suns(found: Sequence[Candidate]) -> list[pd.Series]:
    """A few irradiances, the fullest first, so that one bad sensor condemns no power."""
    sensors = of_kind(found, names.IRRADIANCE, "poa", "", "ghi") or _unnamed_sunlight(found)[:1]
    sensors.sort(key=lambda c: c.meaning.role != "poa")
    return sorted((c.values for c in sensors[:_MOST_SUNS]), key=lambda values: -values.count())


def _unnamed_sunlight(found: Sequence[Candidate]) -> list[Candidate]:
    return [c for c in of_kind(found, names.UNKNOWN) if _like_sunlight(c)]


def _irradiance(found: Sequence[Candidate], meter: Choice | None) -> dict[str, Choice]:
    def ranked(*roles: str) -> list[Candidate]:
        fitting = of_kind(found, names.IRRADIANCE, *roles)
        return sorted(fitting, key=lambda c: (c.meaning.energy, c.meaning.reference_cell))

    output = meter.total() if meter else _NOTHING
    chosen = {}
    if named := ranked("poa"):
        followed = [c for c in named if follows(output, [c.values])] or named
        front = _bright(followed)
        chosen["poa"] = poa = alike(front, "named as plane-of-array irradiance")
        if astray := [c for c in named if c not in followed]:
            poa.doubts.append(f"The power does not follow {listed(astray)}, which was left out.")
        if dim := [c for c in followed if c not in front]:
            poa.doubts.append(f"{listed(dim)} reads far less, and was left out.")
        own = poa.mean()
        if rivals := [c for c in ranked("ghi") if _beats(c.converted(), own, output, found)]:
            poa.doubts.append(f"{listed(rivals)} fits the power better. Are they swapped?")
        if not all(
            agree(poa.picked[0].converted(), c.converted(), _ROUGHLY_ONE_PLANE)
            for c in poa.picked[1:]
        ):
            poa.doubts.append("These sensors disagree. Keep those that face as the modules do.")
    elif unnamed := ranked("") or _unnamed_sunlight(found):
        chosen["poa"] = _followed_by_power(unnamed, output, found)
    if rear := ranked("rear"):
        chosen["poa_rear"] = alike(rear, "named as rear irradiance")
    if horizontal := ranked("ghi"):
        chosen["ghi"] = alike(horizontal, "named as horizontal irradiance")
    return chosen


def _beats(rival: pd.Series, own: pd.Series, output: pd.Series, found: Sequence[Candidate]) -> bool:
    """Whether power follows the rival much more closely, or as closely while it collects more."""
    closeness = (misfit(output, rival, found) + 0.001) / (misfit(output, own, found) + 0.001)
    gain = (rival - own).mean() / own.mean()
    return closeness < _MUCH_CLOSER or (closeness < 1 and _COLLECTS_MORE < gain < 1)


def _like_sunlight(candidate: Candidate) -> bool:
    return (
        _SUNLIGHT[0] < candidate.high < _SUNLIGHT[1]
        and abs(candidate.values.quantile(0.2)) < _NIGHT
    )


def _bright(sensors: Sequence[Candidate]) -> list[Candidate]:
    """A rear sensor or a raw signal may follow power as well, at a fraction of the level."""
    brightest = max(usual_high(c.converted()) for c in sensors)
    return [c for c in sensors if not usual_high(c.converted()) < _FRONT * brightest] or [*sensors]


def _followed_by_power(
    sensors: Sequence[Candidate], output: pd.Series, found: Sequence[Candidate]
) -> Choice:
    front = _bright(sensors)
    best = max(front, key=lambda candidate: candidate.converted().mean())
    closest = min(front, key=lambda candidate: misfit(output, candidate.values, found))
    if _beats(closest.converted(), best.converted(), output, found):
        best = closest
    same = [
        c for c in front if c is not best and agree(best.converted(), c.converted(), _ONE_PLANE)
    ]
    why = (
        "by its level and by how power follows it"
        if len(sensors) > 1
        else "the only likely irradiance"
    )
    choice = alike([best, *same], why)
    choice.picked.sort(key=sensors.index)
    choice.doubts.append("Its name does not say that it lies in the plane of the array.")
    return choice
