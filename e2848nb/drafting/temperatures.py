"""Which thermometers are in the air and which on modules: by name, and by how they behave."""

import math
from collections.abc import Sequence

import pandas as pd

from e2848nb.drafting.candidates import Candidate, Choice, alike, listed, of_kind, warming
from e2848nb.drafting.magnitudes import as_celsius
from e2848nb.drafting.questions import User
from e2848nb.ingest import names
from e2848nb.ingest.plausibility import USUAL_HIGH, usual_high

_TEMPERATURES = (-80, 400)  # high values that are possible in °C, °F or K
_STUCK = 0.6  # of the readings, at one value
# In °C per 1000 W/m². In real files the air warms by 2 to 18, heat sinks and modules by up to 70.
_AIR_WARMS_AT_MOST, _AIR_SELDOM_WARMS = 20, 14
_CLEARLY_WARMER = 5
_UNSAID_UNIT = 1.5  # times those limits, where the degrees could be Fahrenheit's
_WARMER = 1.5  # times the air's warming, beyond which a sensor is on a module
_COOLS_BY_DAY = -3  # °C from morning to afternoon; only a humidity falls so, day after day
_ABOVE_MODULES = 10  # °C in the dark, when modules are within a few degrees of the air
_SAME_AIR = 4  # °C between two sensors in the shade
_DAILY_RISE = (1, 20)  # °C from morning to afternoon, for a column of no known name to be air
_SMOOTH = 0.2  # its change from one reading to the next over its daily range; wind is rougher
_LOW_SUN = (0.02, 0.5)  # of the high irradiance
_DARK = 0.02


def choose_temperatures(
    found: Sequence[Candidate], poa: Choice | None, wind: Choice | None, user: User
) -> dict[str, Choice]:
    sun = poa.mean() if poa else pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    sensors = [c for c in of_kind(found, names.TEMPERATURE) if _works(c)]
    modules = [c for c in sensors if c.meaning.role == "module"]
    named = [c for c in sensors if c.meaning.role == "air"]
    unsaid = [c for c in sensors if c.meaning.role in ("bare", "")]
    rise = {c: warming(as_celsius(c), sun) for c in sensors}
    faults = {c: _unlike_air(c, rise[c], sun, modules) for c in named + unsaid}
    coolest = min((rise[c] for c in faults if not faults[c] and pd.notna(rise[c])), default=None)
    if coolest is not None:
        for c in unsaid:
            if rise[c] > max(coolest, 0) * _WARMER + _CLEARLY_WARMER:
                faults[c] = "the sun warms it more than another"
    air = [c for c in named if not faults[c]]
    air += [c for c in unsaid if not faults[c] and (c.meaning.role or not air)]
    station = wind.picked[0].source if wind else None
    air.sort(key=lambda c: (not c.meaning.role, c.source != station, c.meaning.role != "air"))
    chosen: dict[str, Choice] = {}
    if air:
        choice = _air(air, rise)
        first = choice.picked[0]
        doubt = _too_warmed(first, rise[first], _AIR_SELDOM_WARMS)
        if _among_electrics(first, found):
            doubt = doubt or "it is logged with the power, and no weather"
        proved = first.meaning.role == "air" or not doubt
        chosen |= {"temp_air": choice} if proved else _if_confirmed(choice, doubt, user)
    elif named:
        choice = alike(named, "named as air temperature")
        chosen |= _if_confirmed(choice, faults[named[0]], user)
    elif like_air := [c for c in of_kind(found, names.UNKNOWN) if _acts_as_air(c, sun, modules)]:
        doubt = "Its name does not say that it is a temperature."
        chosen["temp_air"] = Choice(like_air[:1], "it warms and cools as the air does", [doubt])
    taken, warmest = chosen.get("temp_air"), max((rise[c] for c in modules), default=math.inf)
    if taken and rise.get(taken.picked[0], 0) > warmest + _CLEARLY_WARMER:
        taken.doubts.append(f"The sun warms it more than {listed(modules)}. Are they swapped?")
    warm = [c for c in unsaid if c.meaning.role and faults[c] and rise[c] > _CLEARLY_WARMER]
    if modules:
        chosen["temp_module"] = alike(modules, "named as module temperature")
    elif bare := [c for c in warm if not _among_electrics(c, found)]:
        chosen["temp_module"] = alike(bare, "a temperature that rises with the sun")
    return chosen


def _works(sensor: Candidate) -> bool:
    """An open circuit reads one value nearly all the time."""
    usual = sensor.values.round(3).value_counts().max()
    return _TEMPERATURES[0] < sensor.high < _TEMPERATURES[1] and usual < _STUCK * len(sensor.values)


def _unlike_air(
    sensor: Candidate, rise: float, sun: pd.Series, modules: Sequence[Candidate]
) -> str:
    """What speaks against its being in the open air and the shade, if anything does."""
    celsius, named = as_celsius(sensor), sensor.meaning.role == "air"
    if fault := _too_warmed(sensor, rise, _AIR_WARMS_AT_MOST):
        return fault
    if _afternoon_rise(celsius, sun) < _COOLS_BY_DAY:
        return "it falls from morning to afternoon, as a humidity does"
    if named:
        return ""  # a wrong level is then a wrong unit
    dark = sun.index[sun < _DARK * usual_high(sun)]
    same_unit = [c for c in modules if c.unit == sensor.unit]
    above = [(celsius - as_celsius(c)).reindex(dark).median() for c in same_unit]
    if above and min(above) > _ABOVE_MODULES:
        return "at night it is far warmer than the modules"
    return "it is hotter than any air" if usual_high(celsius) > USUAL_HIGH["temp_air"][1] else ""


def _too_warmed(sensor: Candidate, rise: float, most: float) -> str:
    if rise > most * (1 if sensor.unit else _UNSAID_UNIT):
        return f"the sun warms it by {rise:.0f} °C, as it does a module or a heat sink"
    return ""


def _afternoon_rise(values: pd.Series, sun: pd.Series) -> float:
    """How much higher it usually is under a sinking sun than under a rising one."""
    values, sun = values.align(sun, join="inner")
    days, top = sun.index.normalize(), usual_high(sun)
    if sun.empty or not top > 0:
        return float("nan")
    # By the sun and not the clock, which may be in UTC.
    hours = sun.index.hour + sun.index.minute / 60
    noon = sun.groupby(sun.index.hour).mean().idxmax() + 0.5
    late, low = (hours - noon) % 24 < 12, sun.between(*(share * top for share in _LOW_SUN))
    evening, morning = (values.where(low & half).groupby(days).mean() for half in (late, ~late))
    return float((evening - morning).dropna().median())


def _acts_as_air(column: Candidate, sun: pd.Series, modules: Sequence[Candidate]) -> bool:
    values = column.values
    if not _works(column) or not _DAILY_RISE[0] < _afternoon_rise(values, sun) < _DAILY_RISE[1]:
        return False
    by_day = values.groupby(values.index.normalize())
    smooth = values.diff().diff().abs().median() < _SMOOTH * by_day.std().median()
    rise = warming(values, sun)
    in_range = column.high < USUAL_HIGH["temp_air"][1]
    return (
        smooth
        and in_range
        and 0 < rise < _AIR_SELDOM_WARMS
        and not _unlike_air(column, rise, sun, modules)
    )


def _among_electrics(sensor: Candidate, found: Sequence[Candidate]) -> bool:
    """In an inverter's own log, a temperature is the inverter's unless it says otherwise."""
    beside = {c.meaning.quantity for c in found if c.source == sensor.source}
    return names.POWER in beside and not beside & {names.IRRADIANCE, names.WIND}


def _air(ranked: Sequence[Candidate], rise: dict[Candidate, float]) -> Choice:
    first = ranked[0]
    if first.meaning.role == "air":
        return alike(ranked, "named as air temperature")
    choice = alike(ranked, "a temperature that the sun hardly raises")
    # Anything but the air is heated by something.
    coolest = min(map(as_celsius, choice.picked), key=lambda values: values.median())
    choice.picked = [
        c for c in choice.picked if not (as_celsius(c) - coolest).abs().median() > _SAME_AIR
    ]
    if not first.meaning.role or pd.isna(rise[first]):
        choice.doubts.append("Its name does not say that it is the air's.")
    return choice


def _if_confirmed(choice: Choice, reason: str, user: User) -> dict[str, Choice]:
    answers = {"it is the air's": {"temp_air": choice}, "it is not; leave it out": {}}
    question = f"{listed(choice.picked)} may not be the air's temperature: {reason}."
    chosen, unconfirmed = user.decide(question, answers)
    choice.leave_open("columns", unconfirmed)
    return chosen
