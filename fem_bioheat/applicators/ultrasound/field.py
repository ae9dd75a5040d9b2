"""The bowl's heat on the mesh, at one focus after another."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from fem_bioheat.applicators.site import Site
from fem_bioheat.applicators.ultrasound.bowl import Bowl, pattern_of
from fem_bioheat.applicators.ultrasound.rays import Rays
from fem_bioheat.physics.geometry import Array, about_axis, in_space
from fem_bioheat.solver.heating import Deposition
from fem_bioheat.solver.locate import Located
from fem_bioheat.solver.state import State
from fem_bioheat.spatial.grid import box_corners

_MOST_KEPT = 2e7
"""Numbers, in the patterns of the foci that may come again."""


class Sonication:
    """Collective. The field of one watt with the bowl aimed at one focus."""

    def __init__(
        self, site: Site, bowl: Bowl, focus: Array, direction: Array, attenuations: Mapping[str, float]
    ) -> None:
        self.site, self.bowl, self.attenuations = site, bowl, attenuations
        self._symmetry = site.setting.outline.symmetry
        self._focus, ahead = in_space(np.array([focus, direction]), self._symmetry)
        side = np.cross(ahead, np.eye(3)[np.argmin(np.abs(ahead))])
        side /= np.linalg.norm(side)
        self._frame = np.array([side, np.cross(ahead, side), ahead])
        corners = in_space(box_corners(*site.setting.outline.bounds), self._symmetry)
        across, along = about_axis(corners, self._focus, ahead)
        first = min(max(along.min(), -bowl.focal_length), -bowl.wavelength)
        last = max(along.max(), bowl.wavelength)
        # Rounded up, so that neighbouring foci share one table.
        widest, before, beyond = (0.02 * math.ceil(reach / 0.02) for reach in (across.max(), -first, last))
        self._pattern = pattern_of(bowl, widest, -min(before, bowl.focal_length), beyond)
        self.rays = Rays(bowl, first, last, self._attenuation)

    def _attenuation(self, points: Array) -> Array:
        space = self.site.space
        points = self._focus + points @ self._frame
        if space.dimension == 2:
            points = np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]])
        places, back = np.unique(points.round(10), axis=0, return_inverse=True)
        regions = Located(space, places).regions
        self.crossed = {name for index, name in enumerate(space.regions) if index in regions}
        # The region -1 is outside the mesh.
        return np.array([*(self.attenuations[name] for name in space.regions), 0.0])[regions[back]]

    def _in_beam(self, points: Array) -> Array:
        return (in_space(points, self._symmetry) - self._focus) @ self._frame.T

    def intensity(self, points: Array) -> Array:
        own = self._in_beam(points)
        return self._pattern(np.hypot(own[:, 0], own[:, 1]), own[:, 2]) * self.rays(own)

    def _smooth_length(self, centres: Array, reach: Array) -> Array:
        """The fringes count near the focus. Far from it they are faint, and a rule's points average them."""
        own, bowl = self._in_beam(centres), self.bowl
        across, along = np.maximum(np.hypot(own[:, 0], own[:, 1]) - reach, 0.0), np.abs(own[:, 2])
        if self.site.space.dimension == 2:
            return np.maximum(bowl.focal_width / 2, across / 20)
        outside = np.maximum(across - (along + reach) * math.tan(bowl.rim), 0.0)
        return np.maximum(
            1.2 * bowl.focal_width, 0.6 * across + 0.1 * np.maximum(along - reach, 0.0) + outside
        )

    def moments(self) -> Array:
        factors = {name: 2 * value for name, value in self.attenuations.items()}
        return self.site.fixed_deposition(self.intensity, self._smooth_length, factors=factors).everywhere()


class UltrasoundHeat(Deposition):
    """The heat of one watt of sound. A focus's pattern is made when its turn first comes."""

    def __init__(self, first: Sonication, aimed: Callable[[int], Sonication], turn: Callable[[float], int]):
        self._aimed, self._turn, self._focus = aimed, turn, 0
        self._kept = {0: first.moments()}
        super().__init__(first.site.space, self._kept[0], emitted=1.0)
        self._most_kept = _MOST_KEPT / self.space.largest(np.array([1.0 + self.moments.size]))

    def update(self, state: State) -> None:
        focus = self._turn(state.time)
        if focus != self._focus:
            moments = self._kept[focus] if focus in self._kept else self._aimed(focus).moments()
            # A step that is refused may go back to the focus before.
            if len(self._kept) >= max(self._most_kept, 2):
                self._kept = {self._focus: self._kept[self._focus]}
            self._kept[focus], self._focus = moments, focus
            self.set(moments)
