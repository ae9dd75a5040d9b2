"""One accepted time step, as a parabola in time through its three stages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.boiling import Boiling
from fem_bioheat.solver.native import call
from fem_bioheat.solver.state import MIDDLE, State, step_exposure


def through(times: Sequence[float], values: Sequence[Values], time: Values) -> Values:
    """The polynomial through a few (time, value) pairs, at another time."""
    result = values[-1]
    for own, value in zip(times[:-1], values, strict=False):
        weight = 1.0
        for other in times:
            weight *= 1.0 if other == own else (time - other) / (own - other)
        result = result + weight * (value - values[-1])
    return result


def parabola_peak(start: Array, middle: Array, end: Array) -> Array:
    """The highest value during a step."""
    found = np.empty(start.shape)
    call("find_peaks", found.size, *map(np.ascontiguousarray, (start, middle, end)), MIDDLE, found)
    return found


@dataclass(frozen=True)
class Step:
    begin: float
    size: float
    stages: tuple[State, State, State]
    boiling: Boiling
    ceiling: float = np.inf
    """What an overshoot was cut down to. The polynomials between nodes and stages may still pass it."""

    @property
    def values(self) -> list[Array]:
        return [stage.values for stage in self.stages]

    @cached_property
    def _heats(self) -> list[Array]:
        return [self.boiling.heat(values) for values in self.values]

    def temperatures(self, time: float) -> Array:
        """The nodal temperatures at a time within the step, or a guess at a later one."""
        return self.boiling.temperature(self.at(self._heats, time))

    def peak(self, time: float | None = None) -> Array:
        """The tissue's highest nodal temperatures during the step, or up to a time."""
        heats = self._heats if time is None else self.until(self._heats, time)
        return np.minimum(self.boiling.temperature(parabola_peak(*heats))[:, 0], self.ceiling)

    def trough(self, time: float | None = None) -> Array:
        """Likewise the lowest."""
        heats = self._heats if time is None else self.until(self._heats, time)
        return self.boiling.temperature(-parabola_peak(*(-heat for heat in heats)))[:, 0]

    def at(self, stages: Sequence[Values], time: Values) -> Values:
        """A quantity at any time, from its values at the three stages."""
        return through((0.0, MIDDLE, 1.0), stages, (time - self.begin) / self.size)

    def until(self, stages: Sequence[Values], time: Values) -> list[Values]:
        """The three stages of a step that would have ended at an earlier time."""
        return [stages[0], self.at(stages, self.begin + MIDDLE * (time - self.begin)), self.at(stages, time)]

    def time_of_exposure(
        self, log_rate: Callable[[Array], Array], stages: Sequence[Array], amount: Array
    ) -> Array:
        """When the integral of a rate since the step's start reaches an amount that it does reach."""
        # For a few values, trying many times at once is quicker than halving.
        bits = 7 if len(amount) < 16 else 2 if len(amount) < 500 else 1
        low, width, cuts = np.zeros(len(amount)), self.size, np.arange(1, 2**bits)[:, None]
        for _ in range(14 // bits):
            elapsed = low + cuts * (width := width / 2**bits)
            start, middle, end = self.until(stages, self.begin + elapsed)
            start = np.broadcast_to(start, elapsed.shape)
            low += width * (step_exposure(log_rate, start, middle, end, elapsed.ravel()) < amount).sum(axis=0)
        return self.begin + low + width / 2
