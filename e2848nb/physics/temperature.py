"""The temperature of cells and modules in °C, from irradiance in W/m² and wind in m/s.

`mounting` names a set of coefficients of the Sandia array performance model (King and others).
"""

import pandas as pd

KELVIN = 273.15
ASSUMED_WIND = 1.0  # for readings that have none


def cell_from_module(temp_module: pd.Series, poa: pd.Series, mounting: str) -> pd.Series:
    """T_cell = T_module + ΔT × E / 1000."""
    from pvlib import temperature

    rise = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][mounting]["deltaT"]
    return temperature.sapm_cell_from_module(temp_module, poa, rise)


def cell_from_air(
    temp_air: pd.Series, poa: pd.Series, wind_speed: pd.Series, mounting: str
) -> pd.Series:
    """T_cell = T_air + E × exp(a + b × wind) + ΔT × E / 1000."""
    from pvlib import temperature

    coefficients = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][mounting]
    return temperature.sapm_cell(poa, temp_air, wind_speed, **coefficients)


def cell_temperature(readings: pd.DataFrame, mounting: str) -> pd.Series:
    """For each row: `temp_cell`; or else from `temp_module`; or else from `temp_air` and wind."""
    known = readings.reindex(columns=["poa", "temp_cell", "temp_module", "temp_air", "wind_speed"])
    known = known.astype(float)
    wind = known["wind_speed"].fillna(ASSUMED_WIND)
    from_back = cell_from_module(known["temp_module"], known["poa"], mounting)
    from_air = cell_from_air(known["temp_air"], known["poa"], wind, mounting)
    return known["temp_cell"].fillna(from_back).fillna(from_air)


def module_from_air(readings: pd.DataFrame, poa: pd.Series, u0: float, u1: float) -> pd.Series:
    """Faiman's T_module = T_air + E / (u0 + u1 × wind), from `temp_air` and any `wind_speed`."""
    from pvlib.temperature import faiman

    return faiman(poa, readings["temp_air"], readings.get("wind_speed", ASSUMED_WIND), u0, u1)
