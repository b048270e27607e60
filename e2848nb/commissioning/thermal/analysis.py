"""Each image and spot reading against its limit and against like components (5.4, 5.6)."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from e2848nb import formatting
from e2848nb.commissioning.actions import Action, as_findings
from e2848nb.commissioning.peers import MAD_PER_SIGMA, OUTLIER_SIGMAS
from e2848nb.commissioning.thermal.regions import Region, hot_regions, subject
from e2848nb.findings import Finding, Severity
from e2848nb.ingest.field.thermal_survey import ThermalSurvey
from e2848nb.settings.commissioning import Thermal

FEWEST_PEERS = 4
MODULE_MAX_C = 85.0
_PROBLEMS: dict[str, tuple[Severity, str]] = {
    "over_limit": ("error", "Hotter than its rating"),
    "repair": ("error", "Much hotter than like components"),
    "watch": ("warning", "Warmer than like components"),
    "cool": ("warning", "Much cooler than like components"),
}
_FOR_MODULES = {
    "over_limit": "Rule out shade and dirt, then replace the module.",
    "repair": "Rule out shade and dirt, trace the string, and replace the module if it stays hot.",
    "watch": "Clean it, trace the string for an open or bypassed part, and image it again.",
    "cool": "Check for shade, and measure again.",
}
_FOR_OTHERS = {
    "over_limit": "Switch it off, then remake the connection or replace the part.",
    "repair": "Switch it off, then remake the connection or replace the part.",
    "watch": "Check its torque and load, and image it again.",
    "cool": "Check that it carries current.",
}
_MANY = 20  # readings, of which no one moves the median
_SCALE_BELOW = 15  # °C that the colour scale reaches under the coolest subject
_NARROWEST_SCALE = 5  # °C; a narrower one would colour the noise


@dataclass(frozen=True)
class ThermalResult:
    images: pd.DataFrame  # in the survey's order
    regions: pd.DataFrame  # `image` is the row in `images`
    spots: pd.DataFrame
    coverage: pd.DataFrame
    scale_c: tuple[float, float] | None
    actions: tuple[Action, ...]
    findings: tuple[Finding, ...]

    def to_dict(self) -> dict[str, Any]:
        regions = {
            place: group.drop(columns="image").to_dict("records")
            for place, group in self.regions.groupby("image")
        }
        images = enumerate(self.images.to_dict("records"))
        return {
            "scale_c": self.scale_c,
            "coverage": self.coverage.to_dict("records"),
            "images": [image | {"regions": regions.get(place, [])} for place, image in images],
            "spots": self.spots.to_dict("records"),
        }


def analyse(survey: ThermalSurvey, settings: Thermal) -> ThermalResult:
    """Each image's and spot's highest temperature, rise and verdict, in °C (SunSpec guide, 5.4).

    The rise is over like components. It makes a warning from `watch_rise_c`, and an error from
    `repair_rise_c`, as does any temperature above the component's rating.
    """
    images, regions = _images(survey, settings)
    spots = _spots(_prepared(survey.spots, settings), settings)
    both = pd.concat([images, spots], ignore_index=True)
    actions = [_action(row) for row in both.itertuples() if row.verdict in _PROBLEMS]
    coverage = _coverage(both, settings)
    findings = (*as_findings(actions), *survey.findings, *_caveats(both, coverage, settings))
    scale = settings.scale_c or _scale(survey, images)
    return ThermalResult(images, regions, spots, coverage, scale, tuple(actions), findings)


def _kind(component: str) -> str:
    return component.casefold().removeprefix("pv ").removesuffix("s")


def _prepared(table: pd.DataFrame, settings: Thermal) -> pd.DataFrame:
    components = table["component"].replace("", settings.component)
    limits = {"module": MODULE_MAX_C} | {_kind(name): c for name, c in settings.max_c.items()}
    kinds = components.map(_kind)
    return (
        table.drop(columns="image")
        .assign(
            component=components.groupby(kinds).transform("first"),
            poa=table["poa"].fillna(np.nan if settings.poa is None else settings.poa),
            count=table["count"].fillna(1),
            limit_c=kinds.map(limits).astype(float),
        )
        .rename(columns={"temperature": "max_c", "reference": "reference_c"})
    )


def _images(survey: ThermalSurvey, settings: Thermal) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = _prepared(survey.log, settings)
    rows, regions = [], []
    for place, (image, entry) in enumerate(zip(survey.images, table.itertuples(), strict=True)):
        celsius = image.celsius
        typical, share = subject(celsius)
        reference = typical if np.isnan(entry.reference_c) else entry.reference_c
        threshold = np.fmin(reference + settings.watch_rise_c, entry.limit_c + 1e-3)
        certain = np.fmin(reference + settings.repair_rise_c, entry.limit_c)
        found = hot_regions(celsius, threshold, certain)
        regions += [
            {"image": place, **asdict(each), "rise_c": each.max_c - reference} for each in found
        ]
        height, width = celsius.shape
        rows.append(
            (
                *(np.nanmin(celsius), np.nanmax(celsius), celsius[height // 2, width // 2]),
                *(typical, reference, share, len(found), width, height, image.emissivity),
            )
        )
    names = ["min_c", "max_c", "centre_c", "typical_c", "reference_c", "subject_share"]
    names += ["hot_regions", "width", "height", "emissivity"]
    table[names] = pd.DataFrame(rows, columns=names, dtype=float)
    table = table.astype(dict.fromkeys(("hot_regions", "width", "height"), int))
    table["camera"] = pd.Series([image.camera for image in survey.images], dtype="str")
    table["rise_c"] = table["max_c"] - table["reference_c"]
    verdicts = _verdicts(table, settings).where(table["hot_regions"] > 0, "pass")

    # An open string is warm all over, so only other images show it.
    peers = table.groupby("component")["typical_c"]
    usual = peers.transform("median").where(peers.transform("size") >= FEWEST_PEERS)
    excess = table["typical_c"] - usual
    scatter = excess.abs().groupby(table["component"]).transform("median") / MAD_PER_SIGMA
    warm = (verdicts == "pass") & (
        excess >= np.maximum(settings.watch_rise_c, OUTLIER_SIGMAS * scatter)
    )
    table["reference_c"] = table["reference_c"].mask(warm, usual)
    table["rise_c"] = table["max_c"] - table["reference_c"]
    table["verdict"] = verdicts.mask(warm, _verdicts(table, settings))
    columns = ["image", *(each.name for each in fields(Region)), "rise_c"]
    return table, pd.DataFrame(regions, columns=columns)


def _spots(table: pd.DataFrame, settings: Thermal) -> pd.DataFrame:
    """Like components in the same place are the fairest reference, where there are enough."""
    here = table.groupby(["component", "location"])["max_c"]
    local = here.transform(_median_of_others).where(here.transform("count") >= FEWEST_PEERS)
    anywhere = table.groupby("component")["max_c"].transform(_median_of_others)
    table = table.assign(reference_c=table["reference_c"].fillna(local).fillna(anywhere))
    table["rise_c"] = (table["max_c"] - table["reference_c"]).round(6)
    verdicts = _verdicts(table, settings)
    # Of two or three, the hot one would make the others look cool.
    many = table.groupby("component")["max_c"].transform("count") >= FEWEST_PEERS
    cool = (verdicts == "pass") & many & (table["rise_c"] <= -settings.repair_rise_c)
    return table.assign(verdict=verdicts.mask(cool, "cool"))


def _median_of_others(values: pd.Series) -> pd.Series:
    if len(values) > _MANY:
        return pd.Series(values.median(), values.index)
    return pd.Series([values.drop(place).dropna().median() for place in values.index], values.index)


def _verdicts(table: pd.DataFrame, settings: Thermal) -> pd.Series:
    verdicts = {
        "over_limit": table["max_c"] > table["limit_c"],
        "repair": table["rise_c"] >= settings.repair_rise_c,
        "watch": table["rise_c"] >= settings.watch_rise_c,
        "not_judged": table["max_c"].isna() | (table["rise_c"].isna() & table["limit_c"].isna()),
    }
    chosen = np.select(list(verdicts.values()), list(verdicts), "pass")
    return pd.Series(chosen, table.index, dtype="str")


def _action(row: Any) -> Action:
    severity, problem = _PROBLEMS[row.verdict]
    against = f"rated {row.limit_c:g} °C"
    if row.verdict != "over_limit":
        against = f"{abs(row.rise_c):.1f} °C {'above' if row.rise_c > 0 else 'below'} the others"
    evidence = f"{row.component} at {formatting.number(row.max_c, 1)} °C, {against}"
    usual = _FOR_MODULES if _kind(row.component) in ("module", "panel", "cell") else _FOR_OTHERS
    return Action(
        f"thermal_{row.verdict}",
        severity,
        row.id,
        ", ".join(dict.fromkeys(filter(None, [row.location, row.electrical]))),
        problem,
        evidence + (f"; likely cause: {row.cause}" if row.cause else ""),
        formatting.sentence_case(row.action).rstrip(".") + "."
        if row.action
        else usual[row.verdict],
    )


def _coverage(both: pd.DataFrame, settings: Thermal) -> pd.DataFrame:
    names = {_kind(name): name for name in (*settings.population, *both["component"])}
    seen = both[both["max_c"].notna()]
    table = pd.DataFrame({"component": names}).assign(
        surveyed=seen["count"].groupby(seen["component"].map(_kind)).sum(),
        population=pd.Series(
            {_kind(name): n for name, n in settings.population.items()}, dtype=float
        ),
    )
    table = table.fillna({"surveyed": 0}).reset_index(drop=True)
    return table.assign(share=(table["surveyed"] / table["population"]).clip(upper=1))


def _scale(survey: ThermalSurvey, images: pd.DataFrame) -> tuple[float, float] | None:
    """From the coolest subject to the hottest pixel; cold sky would waste the colours."""
    if images.empty:
        return None
    lowest = min(np.nanpercentile(image.celsius, 1) for image in survey.images)
    low = math.floor(max(lowest, images["typical_c"].min() - _SCALE_BELOW))
    return low, max(math.ceil(images["max_c"].max()), low + _NARROWEST_SCALE)


def _caveats(both: pd.DataFrame, coverage: pd.DataFrame, settings: Thermal) -> list[Finding]:
    notes: list[tuple[str, Severity, pd.Series, str]] = [
        (
            "thermal_low_irradiance",
            "warning",
            both["poa"] < settings.min_poa,
            f"Surveyed below {settings.min_poa:g} W/m², where a fault may not show: {{}}. Repeat "
            "in stronger sun (5.3).",
        ),
        (
            "thermal_no_irradiance",
            "warning",
            both["poa"].isna(),
            f"The {settings.min_poa:g} W/m² condition was not checked for {{}}. Set thermal.poa, "
            "or add a column of irradiance.",
        ),
        (
            "thermal_not_checked",
            "warning",
            both["verdict"] == "not_judged",
            "No temperature, or nothing to compare it with: {}. Add a reference column, or a "
            "rating in thermal.max_c.",
        ),
        (
            "thermal_no_location",
            "info",
            both["verdict"].isin(list(_PROBLEMS)) & (both["location"] + both["electrical"] == ""),
            "No location is on record for {} (5.6). For images, give it in thermal.log.",
        ),
    ]
    findings = [
        Finding(code, severity, text.replace("{}", formatting.listing(both["id"][which], 4)))
        for code, severity, which, text in notes
        if which.any()
    ]
    if len(short := coverage[coverage["share"] < 1]):
        shares = (
            f"{r.component} {r.surveyed:,.0f} of {r.population:,.0f}" for r in short.itertuples()
        )
        message = (
            f"The thermal survey is partial: {formatting.listing(shares)}. 5.6 recommends all."
        )
        findings.append(Finding("thermal_coverage", "info", message))
    return findings
