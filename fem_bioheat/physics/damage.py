"""Thermal damage and dose, and what damage does to perfusion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np

from fem_bioheat.physics.algebra import Values, clip, exp, if_below
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.laws import of_damage_alone, require_kelvin
from fem_bioheat.quantities import ZERO_CELSIUS, Checked, Quantity, Temperature

GAS_CONSTANT = 8.314
"""J/(mol K), to the digits with which published Arrhenius pairs were fitted."""
UNHEATED = "unheated tissue"
"""Marks the warnings of damage at rest."""
_FADING = math.log(4)
"""Per kelvin below a break temperature, as the thermal dose fades below 43 C."""


class Break(NamedTuple):
    """Where the logarithm of a rate has a kink, with its slopes in 1/K."""

    temperature: float
    below: float
    above: float

    def straightened(self, log: Array, peak: Array) -> Array:
        """The logarithm of a rate's integral, without the bend that it has where the peak passes the break.

        That is how far the peak is above one that would make it zero, times the upper slope. Tissue spends
        most of its time below its peak, so the lower slope fades out only gradually.
        """
        steeper = self.below - self.above
        excesses = np.concatenate([[-1e5], np.linspace(0, 12 / steeper, 200), [1e5]])
        logs = self.above * excesses + steeper * np.minimum(excesses, 0)
        logs -= np.expm1(-steeper * np.maximum(excesses, 0))
        excess = peak - self.temperature
        return self.above * (excess - np.interp(np.interp(excess, excesses, logs) - log, logs, excesses))


CEM43_BREAK = Break(ZERO_CELSIUS + 43, math.log(4), math.log(2))


def damage_exponent(temperature: Values, activation_energy: Values, break_temperature: Values) -> Values:
    """The logarithm of the damage rate over the frequency factor. The break may be None."""
    exponent = -activation_energy / GAS_CONSTANT / temperature
    if break_temperature is None:
        return exponent
    excess = temperature - break_temperature
    return exponent + if_below(excess, 0.0, _FADING * excess, 0.0)


@dataclass(frozen=True, kw_only=True)
class Arrhenius(Checked):
    """Damage grows at the rate `frequency_factor * exp(-activation_energy / (R T))`. Ablated means >= 1."""

    frequency_factor: Annotated[float, Quantity("1/s", "positive")]
    """A in the rate."""
    activation_energy: Annotated[float, Quantity("J/mol", "positive", needs_unit=True)]
    """E in the rate."""
    break_temperature: Temperature | None = None
    """Each kelvin below it divides the rate by a further 4, which spares unheated tissue."""

    def check(self) -> None:
        require_kelvin(self.break_temperature, "break_temperature")

    def log_rate(self, temperature: Values) -> Values:
        exponent = damage_exponent(temperature, self.activation_energy, self.break_temperature)
        return math.log(self.frequency_factor) + exponent

    def steepness(self, temperature: Array) -> Array:
        """The derivative of `log_rate`."""
        fading = _FADING * (temperature < self.break_temperature) if self.break_temperature else 0.0
        return self.activation_energy / GAS_CONSTANT / temperature**2 + fading

    def rate(self, temperature: Values) -> Values:
        return exp(self.log_rate(temperature))


def break_of(kinetics: Arrhenius) -> Break | None:
    if (temperature := kinetics.break_temperature) is None:
        return None
    above = kinetics.activation_energy / GAS_CONSTANT / temperature**2
    return Break(temperature, above + _FADING, above)


def cem43_log_rate(temperature: Values) -> Values:
    """Log of the equivalent minutes at 43 C gained per second: R = 0.5 above 43 C and 0.25 below."""
    excess = temperature - CEM43_BREAK.temperature
    return excess * if_below(excess, 0.0, CEM43_BREAK.below, CEM43_BREAK.above) - math.log(60)


@of_damage_alone
def _exponential(temperature: Values, damage: Values) -> Values:
    # Numbers near underflow are many times slower, here and in every product that they enter.
    return exp(clip(-damage, -100.0, 100.0))


@of_damage_alone
def _hyperaemic(temperature: Values, damage: Values) -> Values:
    early = clip(damage, 0.0, 1.0)
    return if_below(early, 0.1, 1 + 25 * early - 260 * early**2, 1 - early)


PerfusionResponse = Literal["exponential", "hyperaemic"]
PERFUSION_RESPONSES: dict[str, Callable[[Values, Values], Values]] = {
    "exponential": _exponential,
    "hyperaemic": _hyperaemic,
}
