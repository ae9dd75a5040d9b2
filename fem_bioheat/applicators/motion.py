"""Sources that move along a track."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np

from fem_bioheat.applicators.base import Applicator
from fem_bioheat.applicators.sketch import Mark, through
from fem_bioheat.errors import InputError
from fem_bioheat.physics.geometry import Array, Outline, arcs_of, path_length, points_along
from fem_bioheat.problem.setting import Setting
from fem_bioheat.quantities import Checked, Instant, Points, Quantity

if TYPE_CHECKING:
    from fem_bioheat.solver.heating import Deposition

_MOST_STOPS = 200


@dataclass(frozen=True, kw_only=True)
class Motion(Checked):
    """A move at an even speed, without turning. The source waits at either end, and keeps its schedule."""

    to: Points
    """The points that its position, or a diffuser's far end, goes to in turn."""
    speed: Annotated[float, Quantity("m/s", "positive")]
    """Along the track."""
    start: Instant = 0.0
    """When it sets off."""
    dwell: Instant = 0.0
    """How long it stays at each point of `to`, as in a pull-back by steps."""

    def check(self) -> None:
        if len(self.to) == 0:
            raise InputError("needs at least one point", "to")


@dataclass(frozen=True, kw_only=True)
class Movable(Applicator):
    motion: Motion | None = None
    """Moves it along a track, along which the mesh is graded."""

    @property
    def origin(self) -> Sequence[float]:
        """The point that follows the track."""
        raise NotImplementedError

    @property
    def breadth(self) -> float:
        """About the length of track that it heats at once."""
        raise NotImplementedError

    def check_motion(self) -> None:
        if self.motion is not None:
            for index, point in enumerate(self.motion.to):
                if len(point) != len(self.origin):
                    cause = f"needs {len(self.origin)} coordinates, but has {len(point)}"
                    raise InputError(cause, f"motion.to.{index}")
            if path_length(self.shifts) == 0:
                raise InputError("is where the source already is", "motion.to")

    def check_in(self, setting: Setting) -> None:
        if self.motion is not None and setting.outline.symmetry != "planar" and np.any(self.shifts[:, 0]):
            cause = f"cannot change the radius in a {setting.outline.symmetry} mesh; use one in 3-D"
            raise InputError(cause, "motion.to")

    @property
    def shifts(self) -> Array:
        """The corners of the track, from the origin."""
        return np.array([self.origin, *(self.motion.to if self.motion else ())], dtype=float) - self.origin

    def travelled(self, time: float) -> float:
        return (
            float(np.interp(time, self._timetable(), arcs_of(self.shifts).repeat(2)[1:]))
            if self.motion
            else 0.0
        )

    def shift_after(self, distance: float) -> Array:
        return points_along(self.shifts, np.array([distance]))[0]

    def shift(self, time: float) -> Array:
        return self.shift_after(self.travelled(time)) if self.motion else np.zeros(len(self.origin))

    def carried(self, make: Callable[[Array], "Deposition"]) -> "Deposition":
        """From the pattern at any shift."""
        from fem_bioheat.solver.heating import CarriedDeposition

        return CarriedDeposition(make, self.shift) if self.motion else make(self.shift(0.0))

    @property
    def halfway(self) -> Array:
        return self.shift_after(path_length(self.shifts) / 2)

    def passing(self, stops: int, end: float) -> Array:
        """Even shifts over one breadth of the track's middle; or only one, if it is ever on while at rest."""
        if self.motion is None:
            return self.halfway[None]
        # Rests and moves take turns, and the last arrival begins a rest that lasts to the end.
        rests = np.clip([0.0, *self._timetable()[:-1], end], 0.0, end).reshape(-1, 2)
        if any(self.is_on(t) for a, b in rests if b - a > 1e-9 * end for t in np.linspace(a, b, 12)[1:-1]):
            return self.halfway[None]
        length = path_length(self.shifts)
        spread = (np.arange(stops) + 0.5) / stops - 0.5
        return points_along(self.shifts, length / 2 + min(length, self.breadth) * spread)

    def swept(self, path: Array, spacing: float) -> list[list[float]]:
        """A polyline through all that a path passes, to and fro about `spacing` apart."""
        if len(path) == 1 or self.motion is None:
            return (path + self.shifts).tolist()
        arcs = arcs_of(self.shifts)
        between = np.linspace(0, arcs[-1], min(math.ceil(arcs[-1] / spacing), _MOST_STOPS) + 1)
        stops = points_along(self.shifts, np.union1d(arcs, between))
        return np.concatenate([path[:: (-1) ** n] + stop for n, stop in enumerate(stops)]).tolist()

    def sketch_of_motion(self) -> list[Mark]:
        return [Mark("active", self.origin + self.shifts)] if self.motion else []

    def sketch(self, outline: Outline) -> list[Mark]:
        return [through("active", self.origin), *self.sketch_of_motion()]

    def track_anchors(self) -> dict[str, Sequence[float]]:
        return {f"motion.to.{n}": point for n, point in enumerate(self.motion.to if self.motion else ())}

    def _timetable(self) -> Array:
        """When it sets off, and then when it reaches and leaves each point."""
        if (motion := self.motion) is None:
            return np.zeros(0)
        leaves = (
            motion.start + arcs_of(self.shifts) / motion.speed + motion.dwell * np.arange(len(self.shifts))
        )
        return np.column_stack([leaves - motion.dwell, leaves]).ravel()[1:]

    def switches(self, end: float) -> list[float]:
        return [*super().switches(end), *self._timetable().tolist()]

    def shortest_spell(self, end: float) -> float:
        passing = self.breadth / self.motion.speed + self.motion.dwell if self.motion else math.inf
        return min(super().shortest_spell(end), passing)

    @property
    def is_constant(self) -> bool:
        return super().is_constant and self.motion is None
