"""The mesh and the tissue, as an applicator finds them when it makes its heat."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl

from fem_bioheat.errors import InputError
from fem_bioheat.parallel import together
from fem_bioheat.physics.geometry import Array
from fem_bioheat.problem.setting import Setting
from fem_bioheat.solver.elliptic import moments_of
from fem_bioheat.solver.heating import Deposition, FixedDeposition
from fem_bioheat.solver.locate import Located, cells_near
from fem_bioheat.solver.moments import Density, SmoothLength, cell_moments
from fem_bioheat.solver.space import Space
from fem_bioheat.solver.system import System


class Site:
    """Every method is collective."""

    def __init__(self, space: Space, setting: Setting, system: System) -> None:
        self.space, self.setting, self.system = space, setting, system
        self.warnings: list[str] = []
        self.stay = (0.0, math.inf)
        """From when to when the applicator is here."""

    def warn(self, *texts: str) -> None:
        self.warnings += [text for text in texts if text not in self.warnings]

    def fixed_deposition(
        self,
        density: Density,
        smooth_length: SmoothLength | None = None,
        *,
        factors: Mapping[str, float] | None = None,
        emitted: float | None = None,
        within: tuple[Array, float] | None = None,
    ) -> Deposition:
        """A density of position times a factor per region; a region without a factor gets none.

        `within` is the centre and radius of a ball outside which the density is nothing.
        """
        space = self.space
        if within is None:
            own = [region.cells for name, region in space.regions.items() if not factors or name in factors]
            cells = np.sort(np.concatenate(own), kind="stable")
        else:
            cells = cells_near(space, *within)
        cells = cells[self.per_cell(factors, cells) != 0]
        with together(space.comm):
            moments = cell_moments(space, cells, density, smooth_length)
        return FixedDeposition(space, cells, self.per_cell(factors, cells)[:, None] * moments, emitted)

    def function_deposition(self, function: Any) -> Deposition:
        space = self.space
        if function.function_space.mesh is not space.mesh or function.ufl_shape != ():
            raise InputError("must be a scalar Function on the simulation's own mesh", "values")
        degree = space.degree + ufl.algorithms.estimate_total_polynomial_degree(function) + space.curved
        moments = moments_of(space, function, space.measure("dx", np.arange(space.cells.count), degree))()
        return FixedDeposition(space, slice(None), moments)

    def per_cell(self, factors: Mapping[str, float] | None, cells: np.ndarray | slice) -> Array:
        by_region = [1.0 if factors is None else factors.get(name, 0.0) for name in self.space.regions]
        return np.array(by_region)[self.space.cell_regions[cells]]

    def region_at(self, point: Array) -> str | None:
        (index,) = Located(self.space, point[None]).regions
        return None if index < 0 else list(self.space.regions)[index]
