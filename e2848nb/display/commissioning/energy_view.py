"""The weather-corrected performance ratio, energy availability, and energy lost by cause."""

from e2848nb.commissioning.performance.energy import CAUSES, EnergyTest
from e2848nb.display.blocks import Html, facts, note, stack, table
from e2848nb.formatting import number, percent


def energy_view(energy: EnergyTest | None) -> Html:
    """The ratio of NREL/TP-5200-57991 and the losses in kWh (beside the SunSpec guide, 2.5)."""
    if energy is None or not energy.totals["measured_kwh"] > 0:
        return Html("")
    totals = energy.totals
    ratio = "Needs a model year, or performance.typical_cell_temp"
    if energy.typical_cell:
        cell, origin = energy.typical_cell
        ratio = (
            f"{number(totals['pr_weather_corrected'], 3)}, at a typical cell temperature of "
            f"{number(cell, 1)} °C ({origin})"
        )
    lost = {cause: totals[f"lost_{cause}_kwh"] for cause in CAUSES}
    possible = totals["measured_kwh"] + sum(lost.values())
    rows = [(name.capitalize(), number(kwh), percent(kwh / possible)) for name, kwh in lost.items()]
    figures = {
        "Weather-corrected performance ratio": ratio,
        "Energy availability": percent(totals["energy_availability"]),
    }
    about = note(
        "An outage of the whole plant is valued by the model, and the rest by the plant's own "
        "output in like weather. Low output without one of these causes is not listed."
    )
    return stack([facts(figures), table(("Lost to", "kWh", "Of the possible"), rows), about])
