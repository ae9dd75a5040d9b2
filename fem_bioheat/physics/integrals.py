"""Integrals of a property over temperature: enthalpy of a heat capacity, Kirchhoff's of a conductivity."""

import math
from collections.abc import Callable

import numpy as np

from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.laws import Linear, Property, Table, baseline, evaluate, is_constant
from fem_bioheat.quantities import BODY_TEMPERATURE

_GAUSS = [(0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18)]


def antiderivative(law: Property) -> Callable[[Array], Array]:
    """The integral from 37 C of a property that ignores damage, for arrays."""
    if is_constant(law) or isinstance(law, Linear):
        value = baseline(law)
        if not isinstance(law, Linear):
            return lambda temperature: value * (temperature - BODY_TEMPERATURE)
        half_slope = law.value * law.slope / 2

        def parabola(temperature: Array) -> Array:
            rise = temperature - BODY_TEMPERATURE
            mean = half_slope * rise
            mean += value
            mean *= rise
            return mean

        return parabola
    if isinstance(law, Table):
        return _Trapezoids(np.union1d([row[0] for row in law.table], [BODY_TEMPERATURE]), law)
    return _Sampled(law)


def mean_between(law: Property, first: Values, second: Values, damage: Values) -> Values:
    """The mean of a property between two temperatures, exact for polynomials up to degree five."""
    return sum(weight * evaluate(law, first + at * (second - first), damage) for at, weight in _GAUSS)


class _Trapezoids:
    """The exact integral of the line through a law's values at knots, one of which is 37 C."""

    def __init__(self, knots: Array, law: Property) -> None:
        self.knots = knots
        self.values = np.broadcast_to(evaluate(law, knots), knots.shape)
        areas = np.diff(knots) * (self.values[1:] + self.values[:-1]) / 2
        # Summing outwards from 37 C keeps a law's faults far from there out of the rest.
        origin = int(np.searchsorted(knots, BODY_TEMPERATURE))
        self.sums = np.concatenate([-np.cumsum(areas[:origin][::-1])[::-1], [0], np.cumsum(areas[origin:])])
        self.slopes = np.append(np.diff(self.values) / np.diff(knots), 0.0)

    def __call__(self, temperature: Array) -> Array:
        row = np.maximum(np.searchsorted(self.knots, temperature, side="right") - 1, 0)
        beyond = temperature - self.knots[row]
        return self.sums[row] + beyond * (self.values[row] + self.slopes[row] * np.maximum(beyond, 0) / 2)


class _Sampled:
    """Any other law, sampled on a fixed grid that grows to cover the temperatures that occur."""

    SPACING = 0.01
    MARGIN = 500
    REACH = 300_000

    def __init__(self, law: Property) -> None:
        self.law = law
        self.first = self.last = 0
        self.integral = _Trapezoids(np.array([BODY_TEMPERATURE]), law)

    def __call__(self, temperature: Array) -> Array:
        if temperature.size:
            extremes = np.nan_to_num([temperature.min(), temperature.max()], nan=BODY_TEMPERATURE)
            low, high = np.clip((extremes - BODY_TEMPERATURE) / self.SPACING, -30_000, self.REACH)
            if low < self.first or high > self.last:
                self.first = min(self.first, math.floor(low) - self.MARGIN)
                self.last = max(self.last, math.ceil(high) + self.MARGIN)
                knots = BODY_TEMPERATURE + self.SPACING * np.arange(self.first, self.last + 1)
                self.integral = _Trapezoids(knots, self.law)
        return self.integral(temperature)
