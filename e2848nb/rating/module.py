"""A module as the methods see it: its matrix, the surfaces through it, and its optics."""

from dataclasses import dataclass

import numpy as np

from e2848nb.errors import InputError
from e2848nb.ingest.modules.matrix import Matrix
from e2848nb.ingest.modules.module_files import ModuleFiles, Optics
from e2848nb.rating import surfaces
from e2848nb.rating.exposure import Exposure
from e2848nb.rating.outdoor import outdoor_matrix
from e2848nb.rating.surfaces import G_STC, SURFACES, T_STC, Adr, Bilinear, Esti, Surface
from e2848nb.settings.energy_rating import OutdoorMatrix, RatedModule

_NEAR_G_STC = 0.02  # relative; Eq 1 carries a point from this near to STC
_NEAR_T_STC = 2  # °C, likewise


@dataclass(frozen=True)
class FittedModule:
    settings: RatedModule
    matrix: Matrix
    optics: Optics
    p_stc_w: float
    stc_is_measured: bool  # otherwise the matrix has no such point, and Eq 1 gives the power
    esti: Esti
    bilinear: Bilinear | None
    adr: Adr | None

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def surfaces(self) -> dict[str, Surface]:
        return {name: getattr(self, name) for name in SURFACES if getattr(self, name)}

    def errors(self, surface: str = "esti") -> np.ndarray:
        return surfaces.relative_errors(self.surfaces[surface], self.matrix.points)

    def median_error(self, surface: str = "esti") -> float:
        return float(np.median(np.abs(self.errors(surface))))


def characterise(
    files: ModuleFiles, field: Exposure | None = None, outdoor: OutdoorMatrix | None = None
) -> FittedModule:
    """Fit Eq 1 of Poissant and others (2.1) to a module's power matrix.

    Gives the power at STC (W) and surfaces of power by irradiance (W/m²) and temperature (°C): Eq
    1, and where the matrix allows them a bilinear one and the ADR model. A module without a matrix
    file gets one from its output in the `field` (3.2).
    """
    name, matrix = files.settings.name, files.matrix
    if matrix is None:
        assert field
        if name not in field.temperatures:
            raise InputError(
                f"{name}: a matrix from outdoor data needs the module's temperature. Set its "
                "measured.temp_module."
            )
        samples = field.frame.assign(temp_module=field.temperatures[name], power=field.output[name])
        matrix = outdoor_matrix(samples, outdoor or OutdoorMatrix())
    esti = surfaces.fit_esti(matrix.points, f"{name}, from {matrix.source}")
    poa, temperature, power = surfaces.columns(matrix.points)
    at_stc = (abs(poa / G_STC - 1) <= _NEAR_G_STC) & (abs(temperature - T_STC) <= _NEAR_T_STC)
    to_stc = esti.p_stc_w / esti.power(poa[at_stc], temperature[at_stc])
    p_stc = float(np.mean(power[at_stc] * to_stc)) if at_stc.any() else esti.p_stc_w
    return FittedModule(
        settings=files.settings,
        matrix=matrix,
        optics=files.optics,
        p_stc_w=p_stc,
        stc_is_measured=bool(at_stc.any()),
        esti=esti,
        bilinear=surfaces.fit_bilinear(matrix.points, esti),
        adr=surfaces.fit_adr(matrix.points, p_stc),
    )
