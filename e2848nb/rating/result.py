"""Everything that the energy rating found, and its share of result.json."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from e2848nb.findings import Finding, worst_first
from e2848nb.rating import checks
from e2848nb.rating.days import ReferenceDay
from e2848nb.rating.module import FittedModule
from e2848nb.rating.validation import Comparison, Validation, median_by_day, median_by_period
from e2848nb.rating.yields import Yield, YieldRating


@dataclass(frozen=True)
class RatingResult:
    """The fits, yields (kWh/kW), reference days and checks of Poissant and others' methods.

    `findings` says what limits them, and `to_dict` gives their share of result.json.
    """

    modules: tuple[FittedModule, ...]
    rating: YieldRating | None
    reference_days: tuple[ReferenceDay, ...]
    standard: tuple[YieldRating, ...]
    validation: Validation | None

    @property
    def findings(self) -> tuple[Finding, ...]:
        found = [finding for module in self.modules for finding in checks.of_module(module)]
        for rating in (self.rating,) if self.rating else self.standard:
            found += [*rating.findings, *checks.of_rating(rating)]
        if validation := self.validation:
            found += [*validation.findings, *checks.of_validation(validation, self.modules)]
            found += checks.of_ties(self.rating, validation)
        return worst_first(found)

    def to_dict(self) -> dict[str, Any]:
        rating, validation = self.rating, self.validation
        return {
            "method": rating.method if rating else None,
            "tie_pct": 100 * rating.tie if rating else None,
            "weather": _weather(rating) if rating else None,
            "modules": [self._module(module) for module in self.modules],
            "reference_days": [
                {
                    "kind": day.kind,
                    "date": day.date.date(),
                    "specific_yield_kwh_per_kw": day.specific,
                    "ranks": day.ranks,
                    "ranking_holds": day.holds,
                    "ranking_reverses": day.reverses,
                }
                for day in self.reference_days
            ],
            "standard_files": [
                _weather(each) | {"modules": [_named(each, module) for module in self.modules]}
                for each in self.standard
            ],
            "measured": {method: _medians(validation.by(method)) for method in validation.methods}
            if validation
            else None,
        }

    def _module(self, module: FittedModule) -> dict[str, Any]:
        comparisons = self.validation.comparisons if self.validation else ()
        return {
            "name": module.name,
            "fit_median_error_pct": 100 * module.median_error(),
            "fit_max_error_pct": 100 * np.abs(module.errors()).max(),
            "adr_median_error_pct": 100 * module.median_error("adr") if module.adr else None,
            "fit": asdict(module.esti),
            "matrix_points": len(module.matrix.points),
            "p_stc_w": module.p_stc_w,
            "nameplate_w": module.settings.nameplate_w,
            "methods": _named(self.rating, module)["methods"] if self.rating else {},
            "measured": {c.method: _comparison(c) for c in comparisons if c.module == module.name},
        }


def _weather(rating: YieldRating) -> dict[str, Any]:
    return {
        "name": rating.weather,
        "irradiation_kwh_per_m2": rating.irradiation_kwh_m2,
        "daylight_hours": rating.daylight_hours,
    }


def _named(rating: YieldRating, module: FittedModule) -> dict[str, Any]:
    own = [each for each in rating.yields if each.module == module.name]
    return {"name": module.name, "methods": {each.method: _yield(each, rating) for each in own}}


def _yield(each: Yield, rating: YieldRating) -> dict[str, Any]:
    values = {
        "energy_kwh": each.energy_kwh,
        "specific_yield_kwh_per_kw": each.specific,
        "nameplate_yield_kwh_per_kw": each.on_nameplate,
        "cser": each.cser,
        "rank": each.rank,
        "nameplate_rank": each.rank_on_nameplate,
        "effects_pct": {name: 100 * change for name, change in each.effects.items()},
        "basis": {"angle": each.angle, "spectrum": each.spectrum, "temperature": each.temperature},
        "by_surface_kwh_per_kw": each.by_surface,
    }
    if rating.days.empty:
        return values
    return values | {
        "by_season_kwh_per_kw": rating.per_season(each.method)[each.module].to_dict(),
        "by_year_kwh_per_kw": rating.per_year(each.method)[each.module].to_dict(),
    }


def _medians(comparisons: list[Comparison]) -> dict[str, float]:
    return {
        "median_abs_daily_deviation_pct": 100 * median_by_day(comparisons),
        "median_abs_period_deviation_pct": 100 * median_by_period(comparisons),
    }


def _comparison(each: Comparison) -> dict[str, Any]:
    return {
        "measured_kwh": each.measured_kwh,
        "deviation_pct": 100 * each.deviation,
        "hourly_rmse_pct": 100 * each.rmse,
        **_medians([each]),
        "by_period_pct": {name: 100 * value for name, value in each.by_period.items()},
    }
