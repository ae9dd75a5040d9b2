"""The temperatures at one stage of a step, and the damage that follows from the way there."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fem_bioheat.physics.damage import Arrhenius
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.native import call, doubles
from fem_bioheat.solver.space import Region

MIDDLE = 2 - math.sqrt(2)
"""Where in a step its inner stage lies."""


class NotConverged(Exception):
    """Raised on all ranks together; the caller retries or gives up."""


def step_exposure(
    log_rate: Callable[[Array], Array], start: Array, middle: Array | None, end: Array, size: Array | float
) -> Array:
    """The integral of a rate over a step, from the temperatures at its stages.

    Rates change by orders of magnitude within a step, so it is their logarithm that is taken as a
    parabola, or as a line if there is no `middle`.
    """
    return _exposure([None if at is None else log_rate(at) for at in (start, middle, end)], size)


def _exposure(logs: list[Any], size: Array | float) -> Array:
    found = np.empty(np.shape(logs[0]))
    logs = [None if own is None else doubles(np.ravel(own), found.size) for own in logs]
    call("expose", found.size, *logs, MIDDLE, doubles(size, found.size), found)
    return found


@dataclass(eq=False, kw_only=True)
class State:
    """A stage solves `gain = known + weight * flow`; gain is the heat stored since `start`."""

    time: float
    """When signals are read: just inside the step, if it starts or ends on a switch."""
    values: Array
    """(nodes, phases) temperatures."""
    kinetics: Mapping[str, Arrhenius]
    mode: Literal["transient", "steady", "at_rest"] = "transient"
    """`at_rest` sets up the memory of lagged terms before the first step."""
    sources_on: bool = True
    weight: float = 0.0
    known: Array = field(default_factory=lambda: np.zeros(0))
    """What earlier stages add to the system's totals."""
    start: "State | None" = None
    middle: "State | None" = None
    elapsed: float = 0.0
    slack: float = 0.0
    """A relative change of a property that is not worth solving for light or current again."""
    most_drift: float = math.inf
    """The relative change of such a property since the first guess at which the step is given up."""
    damages: dict[str, Array] = field(default_factory=dict)
    hottest: Array | None = None
    """If any tissue dries for good: each node's highest temperature up to the step's start."""

    rates: Array = field(init=False)
    """Of the system's totals."""
    heats: list[tuple[Any, Array]] = field(init=False)
    """The terms that heat, with their vectors."""
    residual: Array = field(init=False)
    """(own nodes, phases), summed across ranks."""
    booked: dict[tuple[str, str], float] = field(init=False)
    """Heat since `start` that is no integral of a rate: what is stored, and what fixed walls supply."""
    readings: dict[str, float] = field(default_factory=dict)
    unmeshed: dict[str, Array] = field(init=False, default_factory=dict)
    """What couplers remember of things that are thinner than the cells. The same on all ranks."""
    hot_spots: dict[str, float] = field(init=False, default_factory=dict)
    """By region, the highest temperature of those things."""

    _derived: dict[Hashable, tuple[Array, Array]] = field(init=False, default_factory=dict)

    def temperature(self, region: Region, phase: int = 0) -> Array:
        nodes, own = region.nodes, self.values[:, phase]
        return self._kept(
            (id(region), phase), lambda: own[nodes] if isinstance(nodes, slice) else own.take(nodes)
        )

    def _log_rate(self, region: Region) -> Array:
        return self._kept(region.name, lambda: self.kinetics[region.name].log_rate(self.temperature(region)))

    def _kept(self, key: Hashable, make: Callable[[], Array]) -> Array:
        """The same array as long as `values` is, so those must not change in place once they are read."""
        if key not in self._derived or self._derived[key][0] is not self.values:
            self._derived[key] = self.values, make()
        return self._derived[key][1]

    def lighten(self) -> None:
        """Drops what only a step from here would need."""
        self._derived, self.heats = {}, []

    def damage(self, region: Region) -> Array:
        """At the region's nodes; computed when first asked for."""
        if region.name not in self.damages:
            self.damages[region.name] = self._integrate(region)
        return self.damages[region.name]

    def _integrate(self, region: Region) -> Array:
        if self.start is None or region.name not in self.kinetics:
            return np.zeros(len(region.dofs))
        logs = [at and at._log_rate(region) for at in (self.start, self.middle, self)]
        return self.start.damage(region) + _exposure(logs, self.elapsed)

    def damage_slope(self, region: Region) -> Array | float:
        """Roughly how much this stage's damage grows per kelvin of its temperature.

        With lumped mass, the iteration keeps the damage of its first guess.
        """
        if self.start is None or region.name not in self.kinetics or region.space.lumped:
            return 0.0
        steepness = self.kinetics[region.name].steepness(self.temperature(region))
        return 0.5 * steepness * (self.damage(region) - self.start.damage(region))
