"""The temperatures at one stage of a step, and the damage that follows from the way there."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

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
    found = np.empty(np.shape(start))
    logs = [
        None if at is None else doubles(np.ravel(log_rate(at)), found.size) for at in (start, middle, end)
    ]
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
    heating: Array = field(init=False)
    """(nodes, phases): this rank's part of the heat flow from sources, metabolism and given fluxes."""
    residual: Array = field(init=False)
    """(own nodes, phases), summed across ranks."""
    booked: dict[tuple[str, str], float] = field(init=False)
    """Heat since `start` that is no integral of a rate: what is stored, and what fixed walls supply."""
    readings: dict[str, float] = field(default_factory=dict)
    unmeshed: dict[str, Array] = field(init=False, default_factory=dict)
    """What couplers remember of things that are thinner than the cells. The same on all ranks."""
    hot_spots: dict[str, float] = field(init=False, default_factory=dict)
    """By region, the highest temperature of those things."""

    _selected: dict[tuple[int, int], tuple[Array, Array]] = field(init=False, default_factory=dict)

    def temperature(self, region: Region, phase: int = 0) -> Array:
        """The same array as long as `values` is, so those must not change in place once they are read."""
        key, nodes, own = (id(region.dofs), phase), region.nodes, self.values[:, phase]
        if key not in self._selected or self._selected[key][0] is not self.values:
            self._selected[key] = self.values, own[nodes] if isinstance(nodes, slice) else own.take(nodes)
        return self._selected[key][1]

    def damage(self, region: Region) -> Array:
        """At the region's nodes; computed when first asked for."""
        if region.name not in self.damages:
            self.damages[region.name] = self._integrate(region)
        return self.damages[region.name]

    def _integrate(self, region: Region) -> Array:
        if self.start is None or region.name not in self.kinetics:
            return np.zeros(len(region.dofs))
        before, log_rate = self.start.damage(region), self.kinetics[region.name].log_rate
        first, last = self.start.temperature(region), self.temperature(region)
        middle = None if self.middle is None else self.middle.temperature(region)
        return before + step_exposure(log_rate, first, middle, last, self.elapsed)

    def damage_slope(self, region: Region) -> Array | float:
        """Roughly how much this stage's damage grows per kelvin of its temperature.

        With lumped mass, the iteration keeps the damage of its first guess.
        """
        if self.start is None or region.name not in self.kinetics or region.space.lumped:
            return 0.0
        steepness = self.kinetics[region.name].steepness(self.temperature(region))
        return 0.5 * steepness * (self.damage(region) - self.start.damage(region))
