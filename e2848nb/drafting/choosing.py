"""Assign columns to the channels of a capacity test."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from e2848nb import formatting
from e2848nb.drafting import magnitudes
from e2848nb.drafting.candidates import Candidate, Choice, agree, flows_in_the_dark, misfit, warming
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
_AIR_WARMS_AT_MOST = 17  # °C per 1000 W/m²; modules warm by 20 to 45
_WINDS_DIFFER = 1.3  # as a gust does from a mean
_WHOLE_PLANT = 0.85  # of the largest family's output
_SUM_AGREES = 0.03  # a total may differ from its parts' sum by the losses between them
_COPY_AGREES = 0.001  # and a copy from its original by rounding
_FOLLOWS = 0.08  # the misfit of a column that follows the irradiance as power does
_ROUGHLY_ONE_PLANE = 0.12  # between sensors that are named as in-plane
_ONE_PLANE = 0.04  # between sensors whose names do not say
_MUCH_CLOSER = 0.6  # one sensor's misfit over another's
_COLLECTS_MORE = 0.1  # a tilted plane's least gain over the horizontal
_SUNLIGHT, _NIGHT = (300, 1300), 10  # W/m²: an irradiance's high values, and its offset
_TEMPERATURES = (-80, 400)  # high values that are possible in °C, °F or K
_FRONT = 0.45  # of the brightest sensor's level; a rear one reads less
_STUCK = 0.6  # of the readings, at one value
_WARMER = 1.5  # times the air's warming, beyond which a sensor is on a module
_CLEARLY_WARMER = 5  # °C per 1000 W/m²


def choose_channels(found: Sequence[Candidate], model_w: float | None = None) -> dict[str, Choice]:
    """`model_w` is the high value of the model's power, which settles the unit of the meter."""
    chosen = _power(found)
    chosen |= _irradiance(found, chosen.get("power"))
    if "power" not in chosen and "poa" in chosen:
        chosen |= _unnamed_power(found, chosen["poa"])
    for name in ("poa", "poa_rear", "ghi"):
        if name in chosen:
            magnitudes.settle_irradiance(chosen[name])
    if "power" in chosen:
        magnitudes.settle_power(chosen["power"], found, model_w)
        chosen |= _inverters(found, chosen["power"])
    if winds := _of(found, names.WIND):
        chosen["wind_speed"] = wind = _alike(winds, "named as wind speed")
        means = [c.converted().mean() for c in wind.picked]
        if max(means) > _WINDS_DIFFER * min(means):
            wind.doubts.append("These differ by over 30 %. Keep those that give the mean speed.")
    chosen |= _temperatures(found, chosen.get("poa"), chosen.get("wind_speed"))
    magnitudes.settle_weather(chosen)
    return {name: chosen[name] for name in ORDER if name in chosen}


def _of(found: Iterable[Candidate], quantity: str, *roles: str) -> list[Candidate]:
    """Those whose readings move."""
    fitting = (c for c in found if c.meaning.quantity == quantity)
    return [c for c in fitting if (not roles or c.meaning.role in roles) and c.alive]


def _listed(found: Iterable[Candidate]) -> str:
    return formatting.listing((f"'{candidate.name}'" for candidate in found), most=3)


def _alike(ranked: Sequence[Candidate], why: str) -> Choice:
    """The first sensor, and those of its file and kind that can be averaged with it."""

    def kind(c: Candidate) -> tuple[object, ...]:
        return c.source, c.meaning, c.unit is None

    picked = [candidate for candidate in ranked if kind(candidate) == kind(ranked[0])]
    others = [candidate for candidate in ranked if candidate not in picked]
    return Choice(picked, why + (f"; preferred to {_listed(others)}" if others else ""))


def _families(found: Iterable[Candidate]) -> list[list[Candidate]]:
    """Columns that differ only in their numbering, largest output first. A dead unit stays in."""
    groups = defaultdict(list)
    for c in found:
        groups[c.source, names.family(c.column, c.meaning.role), c.meaning].append(c)
    families = [group for group in groups.values() if any(c.alive for c in group)]
    sizes = [usual_high(Choice(group, "").total()) for group in families]
    nearly_all = _WHOLE_PLANT * max(sizes, default=0)

    def rank(place: int) -> tuple[bool, int, int]:
        group = families[place]
        return not sizes[place] >= nearly_all, -names.standing(group[0].column), len(group)

    return [families[place] for place in sorted(range(len(families)), key=rank)]


def _power(found: Sequence[Candidate]) -> dict[str, Choice]:
    """Columns that rest in the dark come first: the others hold a load, whatever their name."""
    powers = [c for c in found if c.meaning.quantity == names.POWER]
    sensors = _of(found, names.IRRADIANCE)
    sun = max(sensors, key=lambda c: c.values.count()).values if sensors else _NOTHING
    loaded = [c for c in powers if flows_in_the_dark(c.values, sun)]
    if choice := _by_name([c for c in powers if c not in loaded]):
        if meters := [c for c in loaded if c.meaning.role == "meter" and c.high > 0]:
            choice.doubts.append(f"{_listed(meters)} does not rest at night, so was not chosen.")
    elif choice := _by_name(powers):
        choice.doubts.append("It does not rest at night. Does it hold a load, or is a clock off?")
    return {"power": choice} if choice else {}


def _by_name(powers: Sequence[Candidate]) -> Choice | None:
    tiers = (
        ("meter", False, "named as the meter's power"),
        ("meter", True, "named as the meter's energy"),
        ("", False, "named as power, and not of an inverter or the DC side"),
        ("", True, "named as energy"),
        ("inverter", False, "no meter was found, so the inverters stand in"),
        ("inverter", True, "no meter was found, so the inverters' energy stands in"),
    )
    for role, energy, why in tiers:
        fitting = [c for c in powers if (c.meaning.role, c.meaning.energy) == (role, energy)]
        if not (families := _families(fitting)):
            continue
        choice = Choice(families[0], why)
        if role == "inverter":
            # Inverters may be named each in its own way; then a total is not among them.
            own = [c for c in fitting if c.source == families[0][0].source]
            if all(len(group) == 1 for group in families) and not _total_among(own):
                choice.picked = own
            choice.doubts.append("Inverter readings leave out the losses up to the meter.")
        elif total := _total_among(choice.picked):
            choice.picked = [total]
            choice.why += "; it equals the sum of the columns named like it"
        if len(choice.picked) > 1:
            choice.doubts.append("These are summed. Keep only one if they measure the same power.")
        if others := [c for c in fitting if c not in choice.picked and c.alive]:
            choice.doubts.append(f"{_listed(others)} could also be the plant's output.")
        return choice
    return None


def _total_among(group: Sequence[Candidate]) -> Candidate | None:
    """The column that is the sum of the others; of two, the one that the other merely repeats."""
    largest = max(group, key=lambda candidate: usual_high(candidate.converted()))
    rest = [candidate for candidate in group if candidate is not largest]
    share = _SUM_AGREES if len(rest) > 1 else _COPY_AGREES
    return largest if rest and agree(largest.converted(), Choice(rest, "").total(), share) else None


def _inverters(found: Sequence[Candidate], power: Choice) -> dict[str, Choice]:
    """Only a full set, since a part would hide what the others do."""
    if power.picked[0].meaning.role == "inverter":
        return {}
    named = (c for c in found if (c.meaning.quantity, c.meaning.role) == (names.POWER, "inverter"))
    families = sorted(_families(named), key=lambda group: (group[0].meaning.energy, -len(group)))
    for group in families:
        choice = Choice(group, "named as inverters, and their sum matches the meter")
        if magnitudes.settle_inverters(choice, power):
            return {"inverter_power": choice}
    return {}


def _unnamed_power(found: Sequence[Candidate], poa: Choice) -> dict[str, Choice]:
    sun = poa.mean()
    unknown = (c for c in _of(found, names.UNKNOWN) if c not in poa.picked)
    following = [c for c in unknown if misfit(c.values, sun, found) < _FOLLOWS]
    if not following:
        return {}
    largest = max(following, key=lambda candidate: candidate.high)
    doubt = "Its name does not say that it is power."
    return {"power": Choice([largest], "it follows the irradiance", [doubt])}


def _irradiance(found: Sequence[Candidate], power: Choice | None) -> dict[str, Choice]:
    def ranked(*roles: str) -> list[Candidate]:
        fitting = _of(found, names.IRRADIANCE, *roles)
        return sorted(fitting, key=lambda c: (c.meaning.energy, c.meaning.reference_cell))

    output = power.total() if power else _NOTHING
    chosen = {}
    if named := ranked("poa"):
        front = _bright(named)
        chosen["poa"] = poa = _alike(front, "named as plane-of-array irradiance")
        if dim := [c for c in named if c not in front]:
            poa.doubts.append(f"{_listed(dim)} reads far less, and was left out.")
        own = poa.mean()
        if rivals := [c for c in ranked("ghi") if _beats(c.converted(), own, output, found)]:
            poa.doubts.append(f"{_listed(rivals)} fits the power better. Are they swapped?")
        if not all(
            agree(poa.picked[0].converted(), c.converted(), _ROUGHLY_ONE_PLANE)
            for c in poa.picked[1:]
        ):
            poa.doubts.append("These sensors disagree. Keep those that face as the modules do.")
    elif unnamed := ranked("") or [c for c in _of(found, names.UNKNOWN) if _like_sunlight(c)]:
        chosen["poa"] = _followed_by_power(unnamed, output, found)
    if rear := ranked("rear"):
        chosen["poa_rear"] = _alike(rear, "named as rear irradiance")
    if horizontal := ranked("ghi"):
        chosen["ghi"] = _alike(horizontal, "named as horizontal irradiance")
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
    choice = _alike([best, *same], why)
    choice.picked.sort(key=sensors.index)
    choice.doubts.append("Its name does not say that it lies in the plane of the array.")
    return choice


def _temperatures(
    found: Sequence[Candidate], poa: Choice | None, wind: Choice | None
) -> dict[str, Choice]:
    sensors = [
        c for c in _of(found, names.TEMPERATURE) if _TEMPERATURES[0] < c.high < _TEMPERATURES[1]
    ]
    # An open circuit reads one value nearly all the time.
    sensors = [
        c for c in sensors if c.values.round(3).value_counts().max() < _STUCK * len(c.values)
    ]
    sun = poa.mean() if poa else _NOTHING
    rise = {c: warming(magnitudes.as_celsius(c), sun) for c in sensors}
    air = [c for c in sensors if c.meaning.role == "air"]
    modules = [c for c in sensors if c.meaning.role == "module"]
    unsaid = [c for c in sensors if c.meaning.role in ("bare", "")]
    coolest = min((rise[c] for c in air + unsaid if pd.notna(rise[c])), default=0)
    warm = [
        c
        for c in unsaid
        if rise[c] > min(_AIR_WARMS_AT_MOST, max(coolest, 0) * _WARMER + _CLEARLY_WARMER)
    ]
    air += [c for c in unsaid if c not in warm and (c.meaning.role or not air)]
    station = wind.picked[0].source if wind else None
    air.sort(key=lambda c: (not c.meaning.role, c.source != station, c.meaning.role != "air"))
    chosen = {}
    if air:
        named = air[0].meaning.role == "air"
        why = "named as air temperature" if named else "a temperature that the sun hardly raises"
        chosen["temp_air"] = choice = _alike(air, why)
        if not air[0].meaning.role or not (named or pd.notna(rise[air[0]])):
            choice.doubts.append("Its name does not say that it is the air's.")
        elif modules and rise[air[0]] > max(rise[c] for c in modules) + _CLEARLY_WARMER:
            choice.doubts.append(
                f"The sun warms it more than {_listed(modules)}. Are they swapped?"
            )
    if modules:
        chosen["temp_module"] = _alike(modules, "named as module temperature")
    elif bare := [c for c in warm if c.meaning.role]:
        chosen["temp_module"] = _alike(bare, "a temperature that rises with the sun")
    return chosen
