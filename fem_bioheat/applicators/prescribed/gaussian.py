"""A Gaussian spot of heat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fem_bioheat.applicators.motion import Movable
from fem_bioheat.physics.geometry import Array, Symmetry
from fem_bioheat.physics.resolution import Refinement
from fem_bioheat.physics.signals import value_at
from fem_bioheat.problem.setting import Setting
from fem_bioheat.problem.source import Power, PowerDensity, given
from fem_bioheat.quantities import Length, Point

if TYPE_CHECKING:
    from fem_bioheat.applicators.site import Site
    from fem_bioheat.solver.heating import Deposition


@dataclass(frozen=True, kw_only=True)
class Gaussian(Movable):
    """Heat in proportion to `exp(-distance^2 / (2 sigma^2))`; off the axis or centre, a ring or shell."""

    position: Point
    """The centre."""
    sigma: Length
    """Standard deviation."""
    power: Power | None = None
    """The integral over all space. What falls outside the tissue is lost."""
    peak: PowerDensity | None = None
    """The value at the centre, in place of `power`."""

    def check(self) -> None:
        super().check()
        self.one_of("power", "peak")
        self.check_motion()

    @property
    def origin(self) -> Sequence[float]:
        return self.position

    @property
    def breadth(self) -> float:
        return 4 * self.sigma

    def check_in(self, setting: Setting) -> None:
        super().check_in(setting)
        if self.power is not None:
            setting.require_solid("power", "give peak")

    def anchors(self) -> dict[str, Sequence[float]]:
        return {"position": self.position, **self.track_anchors()}

    def refinements(self, setting: Setting) -> list[Refinement]:
        track = (self.shifts + self.position).tolist()
        return [Refinement(path=track, size=0.6 * self.sigma, radius=1.2 * self.sigma)]

    def strength(self, time: float) -> float:
        return value_at(given(self.power, self.peak), time)

    def deposition(self, site: "Site") -> "Deposition":
        return self.carried(lambda shift: self._around(shift + self.position, site))

    def _around(self, centre: Array, site: "Site") -> "Deposition":
        outline = site.setting.outline
        volume = self._volume(outline.symmetry, outline.dimension)
        height = 1.0 if self.power is None else 1 / volume

        def density(points: Array) -> Array:
            squares = sum((along - at) ** 2 for along, at in zip(points.T, centre, strict=True))
            return np.asarray(height * np.exp(-0.5 / self.sigma**2 * squares))

        def smooth_length(points: Array, reach: Array) -> Array:
            gap = np.linalg.norm(points - centre, axis=1) - reach
            return np.where(gap > 7 * self.sigma, np.inf, self.sigma * np.maximum(1.5, gap / self.sigma))

        within = (centre, 9 * self.sigma)  # Beyond, it is below rounding.
        return site.fixed_deposition(density, smooth_length, emitted=height * volume, within=within)

    def _volume(self, symmetry: Symmetry, dimension: int) -> float:
        """The integral of the unit Gaussian over all space."""
        line = math.sqrt(2 * math.pi) * self.sigma
        if symmetry == "planar":
            return line**dimension
        radius = self.position[0]
        whole = line * (1 + math.erf(radius / (math.sqrt(2) * self.sigma))) / 2
        at_axis = self.sigma**2 * math.exp(-0.5 * (radius / self.sigma) ** 2)
        if symmetry == "spherical":
            return 4 * math.pi * ((radius**2 + self.sigma**2) * whole + radius * at_axis)
        return 2 * math.pi * (radius * whole + at_axis) * line ** (dimension - 1)
