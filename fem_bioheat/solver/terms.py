"""The tuned path: each term applies a matrix that was assembled once to a law's nodal values."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fem_bioheat.physics import laws
from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.freezing import Freezing
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.integrals import antiderivative, mean_between
from fem_bioheat.physics.laws import Property
from fem_bioheat.physics.tensors import Conductivity, baseline_tensor, entries, is_tensor, mean_conductivity
from fem_bioheat.physics.vaporisation import Vaporisation
from fem_bioheat.quantities import BODY_TEMPERATURE
from fem_bioheat.solver.operators import Indices, Operator, Product, products
from fem_bioheat.solver.space import Region
from fem_bioheat.solver.state import State

Account = tuple[str, str]
"""A line of the energy balance: its group, and a name within it."""
PhaseChange = Freezing | Vaporisation


class Tangent(NamedTuple):
    """`operator @ diag(coefficient)`, in the block of two phases."""

    operator: Operator
    row: int
    column: int
    coefficient: Values


class Term:
    """This rank's part of the heat that flows into some nodes of one phase, in watts."""

    phase: int
    nodes: Indices | slice
    account: Account | None = None
    """None if it only moves heat about."""
    heats = False
    """Whether it adds heat however hot the tissue is."""
    is_product = False
    """Whether `product` gives the factors of its `vector`."""

    def product(self, state: State) -> Product:
        raise NotImplementedError

    def vector(self, state: State) -> Array:
        raise NotImplementedError

    def tangents(self, state: State) -> Iterator[Tangent]:
        """The derivative of the heat that flows out, well enough for Newton's method."""
        return iter(())


class ProductTerm(Term):
    """An operator times nodal values."""

    is_product = True

    def vector(self, state: State) -> Array:
        return products([self.product(state)])[0]


def vectors(terms: Sequence[Term], state: State) -> list[Array]:
    """Of all terms, with one pass over each pattern. The others go in order, as they may share memory."""
    found = iter(products([term.product(state) for term in terms if term.is_product]))
    return [next(found) if term.is_product else term.vector(state) for term in terms]


class NodalLaw:
    """A property at the nodes of a region."""

    def __init__(self, law: Property, region: Region, phase: int = 0) -> None:
        self.law, self.region, self.phase = law, region, phase
        self.is_constant, self.feels_damage = laws.is_constant(law), laws.depends_on_damage(law)
        self._feels_temperature = laws.depends_on_temperature(law)
        self._last: tuple[Values, Values, Values] = (None, None, None)
        """A temperature and a damage, and the law's value there."""

    def __call__(self, state: State, warmer: float = 0.0) -> Values:
        if self.is_constant:
            return self.law
        region = self.region
        temperature = state.temperature(region, self.phase) if self._feels_temperature else BODY_TEMPERATURE
        damage = state.damage(region) if self.feels_damage else 0.0
        if warmer:
            slope = state.damage_slope(region) if self.feels_damage else 0.0
            if self._feels_temperature or np.ndim(slope):
                return laws.evaluate(self.law, temperature + warmer, damage + warmer * slope)
        if self._last[0] is not temperature or self._last[1] is not damage:
            self._last = temperature, damage, laws.evaluate(self.law, temperature, damage)
        return self._last[2]

    def array(self, state: State) -> Array:
        return np.broadcast_to(self(state), len(self.region.dofs))


class DryingLaw(NodalLaw):
    """A property that never recovers from a fall, as the electrical conductivity of dried tissue."""

    def __call__(self, state: State, warmer: float = 0.0) -> Values:
        if self.is_constant or state.hottest is None:
            return super().__call__(state, warmer)
        hottest = np.maximum(state.temperature(self.region) + warmer, state.hottest[self.region.nodes])
        damage = state.damage(self.region) if self.feels_damage else 0.0
        return np.minimum(super().__call__(state, warmer), laws.evaluate(self.law, hottest, damage))


class Storage(ProductTerm):
    """The enthalpy gained since the step's start, in joules; its tangent is that of the gain."""

    def __init__(
        self, region: Region, phase: int, capacity: Property, changes: Sequence[PhaseChange], density: float
    ):
        self.region, self.phase, self.nodes = region, phase, region.nodes
        self.capacity, self.changes, self.density = NodalLaw(capacity, region, phase), changes, density
        self._enthalpy = None if self.capacity.feels_damage else antiderivative(capacity)

    def product(self, state: State) -> Product:
        assert state.start is not None
        before, now = (at.temperature(self.region, self.phase) for at in (state.start, state))
        if self.capacity.is_constant:
            gain = self.capacity(state) * (now - before)
        elif self._enthalpy is not None:
            gain = self._enthalpy(now) - self._enthalpy(before)
        else:
            survival = (np.exp(-state.damage(self.region)) + np.exp(-state.start.damage(self.region))) / 2
            gain = mean_between(self.capacity.law, before, now, -np.log(survival + 1e-30)) * (now - before)
        for change in self.changes:
            dried = self._dried_up_to(change, state)
            ends = (before, now) if dried is None else (dried, np.maximum(now, dried))
            # Most of the tissue is far from the band.
            low, high = change.band
            near = np.flatnonzero((np.maximum(*ends) > low) & (np.minimum(*ends) < high))
            gain[near] += self.latent_gain(change, ends[0][near], ends[1][near])
        return self.region.mass, gain

    def _dried_up_to(self, change: PhaseChange, state: State) -> Array | None:
        for_good = isinstance(change, Vaporisation) and change.irreversible
        return state.hottest[self.nodes] if for_good and state.hottest is not None else None

    def latent_gain(self, change: PhaseChange, before: Values, now: Values) -> Values:
        return self.density * (change.specific_enthalpy(now) - change.specific_enthalpy(before))

    def tangents(self, state: State) -> Iterator[Tangent]:
        capacity = self.capacity(state)
        for change in self.changes:
            temperature, (low, high) = state.temperature(self.region, self.phase), change.band
            within = (temperature > low) & (temperature < high)
            if (dried := self._dried_up_to(change, state)) is not None:
                within &= temperature > dried
            capacity = capacity + within * self.latent_gain(change, low, high) / (high - low)
        yield Tangent(self.region.mass, self.phase, self.phase, capacity)


class Conduction(ProductTerm):
    """The stiffness matrix times Kirchhoff's integral of the conductivity."""

    def __init__(self, region: Region, phase: int, conductivity: Conductivity) -> None:
        self.region, self.phase, self.nodes, self.conductivity = region, phase, region.nodes, conductivity
        scalar, tensor = mean_conductivity(conductivity), None
        if is_tensor(conductivity):
            tensor = baseline_tensor(conductivity) / laws.baseline(scalar)
        self.stiffness, self.scalar = region.stiffness(tensor), NodalLaw(scalar, region, phase)
        varying_tensor = tensor is not None and not all(map(laws.is_constant, entries(conductivity)))
        self.is_nodal = not (self.scalar.feels_damage or varying_tensor)
        """If not, this term has no `vector` of its own and must take the general path."""
        self._kirchhoff = antiderivative(laws.product(-1.0, scalar) if self.is_nodal else 0.0)
        """With the sign of the heat that flows in."""

    def product(self, state: State) -> Product:
        return self.stiffness, self._kirchhoff(state.temperature(self.region, self.phase))

    def tangents(self, state: State) -> Iterator[Tangent]:
        yield Tangent(self.stiffness, self.phase, self.phase, self.scalar(state))


class Perfusion(ProductTerm):
    """Exchange with blood at a fixed temperature."""

    account = ("perfusion", "")

    def __init__(
        self, region: Region, coefficient: Property, blood_temperature: float, capacity: float
    ) -> None:
        self.region, self.phase, self.nodes = region, 0, region.nodes
        self.coefficient = NodalLaw(coefficient, region)
        self.blood_temperature, self.capacity = blood_temperature, capacity

    def product(self, state: State) -> Product:
        return self.region.mass, (
            self.coefficient(state) * (self.blood_temperature - state.temperature(self.region))
        )

    def tangents(self, state: State) -> Iterator[Tangent]:
        slope = coefficient = self.coefficient(state)
        if (warmer := self.coefficient(state, warmer=0.05)) is not coefficient:
            excess = state.temperature(self.region) - self.blood_temperature
            slope = coefficient + excess * (warmer - coefficient) / 0.05
            # Collapsing perfusion makes the slope negative; the floor keeps the matrix positive definite.
            floor = 0.1 * coefficient if state.mode == "steady" else -0.5 * self.capacity / state.weight
            slope = np.maximum(slope, floor)
        yield Tangent(self.region.mass, 0, 0, slope)


class Coupling(ProductTerm):
    """The heat that one phase receives from another. The coefficient follows the tissue."""

    def __init__(self, region: Region, phase: int, partner: int, coefficient: Property) -> None:
        self.region, self.phase, self.nodes, self.partner = region, phase, region.nodes, partner
        self.coefficient = NodalLaw(coefficient, region)

    def product(self, state: State) -> Product:
        gap = state.temperature(self.region, self.partner) - state.temperature(self.region, self.phase)
        return self.region.mass, self.coefficient(state) * gap

    def tangents(self, state: State) -> Iterator[Tangent]:
        coefficient = self.coefficient(state)
        yield Tangent(self.region.mass, self.phase, self.phase, coefficient)
        yield Tangent(self.region.mass, self.phase, self.partner, -coefficient)


class Metabolism(Term):
    account, heats = ("metabolic", ""), True

    def __init__(self, region: Region, heat: Property) -> None:
        self.region, self.phase, self.nodes, self.heat = region, 0, region.nodes, NodalLaw(heat, region)

    def vector(self, state: State) -> Array:
        if self.heat.is_constant:
            return self.heat(state) * self.region.mass.row_sums
        return self.region.mass @ self.heat.array(state)


class Transfer(Term):
    """`operator @ (coefficient * (ambient - T))`: a film, an inflow, or advection."""

    def __init__(
        self,
        operator: Operator,
        phase: int,
        account: Account,
        coefficient: Callable[[State], Values],
        ambient: Callable[[State], Values],
    ) -> None:
        self.operator, self.phase, self.nodes, self.account = operator, phase, operator.pattern.dofs, account
        self.coefficient, self.ambient = coefficient, ambient

    def vector(self, state: State) -> Array:
        return self.operator @ (
            self.coefficient(state) * (self.ambient(state) - state.values[self.nodes, self.phase])
        )

    def tangents(self, state: State) -> Iterator[Tangent]:
        yield Tangent(self.operator, self.phase, self.phase, self.coefficient(state))


class Flux(Term):
    heats = True

    def __init__(self, wall: Operator, phase: int, account: Account, flux: Callable[[State], Values]) -> None:
        self.wall, self.phase, self.nodes, self.account, self.flux = (
            wall,
            phase,
            wall.pattern.dofs,
            account,
            flux,
        )

    def vector(self, state: State) -> Array:
        flux = self.flux(state)
        return self.wall @ flux if np.ndim(flux) else flux * self.wall.row_sums


class Lagged(Term):
    """A term g that acts as D, where D + delay D' = g + lead g'.

    Its memory, delay D - lead g, has the rate g - D. No derivative of g is needed, and each stage
    solves for D node by node, so the linear system is no larger than without the lag.
    """

    def __init__(self, term: Term, delay: float, lead: float, memory: slice, name: str) -> None:
        self.term, self.delay, self.lead, self.memory, self.name = term, delay, lead, memory, name
        self.phase, self.nodes, self.account = term.phase, term.nodes, term.account
        self.heats = term.heats

    def vector(self, state: State) -> Array:
        prompt = self.term.vector(state)
        if state.mode == "steady":
            state.known[self.memory] = (self.delay - self.lead) * prompt
            return prompt
        if state.mode == "at_rest":
            state.known[self.memory] = -self.lead * prompt
        lagged = (state.known[self.memory] + (state.weight + self.lead) * prompt) / (
            state.weight + self.delay
        )
        state.rates[self.memory] = prompt - lagged
        return lagged

    def tangents(self, state: State) -> Iterator[Tangent]:
        gain = 1.0 if state.mode == "steady" else (state.weight + self.lead) / (state.weight + self.delay)
        for tangent in self.term.tangents(state):
            yield tangent._replace(coefficient=gain * tangent.coefficient)
