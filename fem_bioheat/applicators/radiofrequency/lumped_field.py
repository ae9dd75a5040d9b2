"""Joule heat on linear elements with lumped mass, where the conductivity may collapse within a cell."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fem_bioheat.applicators.radiofrequency.field import JouleHeat
from fem_bioheat.applicators.radiofrequency.generator import Generator
from fem_bioheat.applicators.radiofrequency.wires import Wires
from fem_bioheat.parallel import together
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.linear import LinearChoice
from fem_bioheat.solver.matrices import matrix_for
from fem_bioheat.solver.network import Network, Shells
from fem_bioheat.solver.operators import Indices
from fem_bioheat.solver.space import Region, Space
from fem_bioheat.solver.state import NotConverged, State
from fem_bioheat.solver.terms import NodalLaw, Tangent

_ACCURACY = 0.15
"""Of a solve that starts from the last step's potential. The conductance's error goes with its square."""
_ACCURACY_PER_SLACK = 15.0
"""So a stricter tolerance than the default makes these solves stricter too."""
_SETTLED = 0.1
"""A correction that changes the conductance by more than this share is followed by another."""
_ROUGH_ACCURACY = 1e-3
_COLD_ACCURACY = {True: 1e-8, False: 1e-4}
"""Of the first solve, by whether the conductivity is constant, which makes it the only one."""
_CAUSE = "the electrical conductivity changes abruptly"
_NUDGE = 0.01
"""Kelvin over which the conductivity's slope is taken."""


class LumpedJouleHeat(JouleHeat):
    """The potential is solved for a step's first guess, and the iteration mostly keeps its gradient.

    Each node's heat is then its own conductivity times a fixed weight. So a node that dries stops
    heating within the step, which keeps long steps stable.
    """

    def __init__(
        self,
        space: Space,
        generator: Generator,
        electrodes: Sequence[Indices],
        ground: Indices,
        conductivities: Mapping[str, NodalLaw],
        wires: Wires | None = None,
    ) -> None:
        super().__init__(space, generator, electrodes, ground, wires)
        self._laws = {law.region: law for law in conductivities.values()}
        self._network = space.keep("network", lambda: Network(space))
        self._matrix = matrix_for(space, self.held[:, None], LinearChoice(elliptic=True, lumped=True))
        self._is_constant = all(law.is_constant for law in self._laws.values())
        self.effort = 0.0 if self._is_constant or space.dimension < 3 else 1.0
        self._solved_for, self._accuracy = (math.nan, -1), _ACCURACY
        self._weights = self._heat = self._guessed = self._solved_with = self._conductivities = np.zeros(
            len(self._network.nodes)
        )
        self._is_driven, self._corrections = False, 0
        # From an even conductivity, so that a resumed run has the same shells.
        self._assemble(np.ones(len(self._network.nodes)))
        for levels, potential in zip(np.eye(len(electrodes)), self.potentials, strict=True):
            self._set(levels)
            potential += self._change(self._currents(potential), _ROUGH_ACCURACY)
        self._shells = [Shells(space, self._network, potential) for potential in self.potentials]

    def _assemble(self, conductivity: Array) -> None:
        self._operator, self._solved_with = self._network.operator(conductivity), conductivity
        self._tines = [self.wires.conduct(conductivity)] if self.wires else []
        self._matrix.update([Tangent(self._operator, 0, 0, 1.0), *self._tines])

    def _change(self, currents: Array, accuracy: float) -> Array:
        change = self._matrix.solve(self._matrix.gathered(-currents[:, None]), accuracy)
        if change is None:
            raise NotConverged("the linear solver breaks down on the voltage")
        return change[:, 0]

    def follow(self, state: State) -> None:
        space, network = self.space, self._network
        if state.slack:
            self._accuracy = min(_ACCURACY, _ACCURACY_PER_SLACK * state.slack)
        with together(space.comm):
            sigma = np.concatenate([self._laws[region].array(state) for region in space.regions.values()])
        if not space.largest(-sigma) < 0:
            raise NotConverged("an electrical conductivity is not positive")
        self._conductivities, moment = sigma, (0.0 if self._is_constant else state.time, self.trigger.live)
        if moment != self._solved_for:
            self._guessed, self._corrections = sigma, 0
        if moment != self._solved_for or self._needs_correction(state):
            self._assemble(sigma)
            self._weights, self._solved_for = network.dissipation(voltage := self._voltage()), moment
            if wires := self.wires:
                self._weights += wires.samples.from_regions.T @ wires.dissipation(voltage)
                wires.weigh(voltage, space.total(float(self._weights @ sigma)))
        self._heat = self._weights * sigma
        self.absorbed = space.total(float(self._heat.sum()))
        self._take_conductance(self.absorbed, space.largest(sigma))

    def _needs_correction(self, state: State) -> bool:
        """Collective. A step that has gone too far is given up before any more is spent on it."""
        changes = [self._change_from(earlier).sum() for earlier in (self._guessed, self._solved_with)]
        drift, stale = self.space.total(np.array(changes))
        if drift > state.most_drift:
            raise NotConverged(_CAUSE)
        # One for each digit of the tolerance. More would only chase single nodes that flicker as they dry.
        most = max(round(-math.log10(state.slack or 1e-9)), 2)
        needed = stale > state.slack and self._corrections < most
        self._corrections += needed
        return bool(needed)

    def _change_from(self, earlier: Array) -> Array:
        """Each value's part in the conductivity's change, as a share of the conductance."""
        return self._weights * np.abs(self._conductivities - earlier) / self.conductance

    def _relax(self, electrode: int) -> None:
        potential, is_cold = self.potentials[electrode], math.isnan(self.conductance)
        for _ in range(10):
            currents = self._currents(potential)
            change = self._change(currents, _COLD_ACCURACY[self._is_constant] if is_cold else self._accuracy)
            change += self._shells[electrode].correction(
                self._solved_with, self._currents(potential + change), [t.operator for t in self._tines]
            )
            power = potential @ currents + self._fed(potential)[electrode]
            conductance, gained = self.space.total(np.array([power, -change @ currents]))
            potential += change
            if is_cold or gained <= _SETTLED * conductance:
                return
        raise NotConverged("the iteration on the voltage does not converge")

    def _currents(self, potential: Array) -> Array:
        return self._operator @ potential - (self.wires.inflow(potential) if self.wires else 0.0)

    def drive(self, setting: float) -> float:
        strength = super().drive(setting)
        self._is_driven = strength > 0
        return strength

    def load(self, region: Region) -> Array:
        return self._heat[self._network.parts[region]]

    def fading(self, state: State, region: Region) -> Array:
        part = self._network.parts[region]
        fall = self._conductivities[part] - self._laws[region](state, warmer=_NUDGE)
        return self._weights[part] * np.maximum(fall, 0.0) / _NUDGE

    def drift(self) -> tuple[float, str, Array]:
        """Collective. By what share the conductivity that matters has left the step's first guess."""
        blame = np.zeros(self.space.size)
        if self._is_driven:
            change = self._change_from(self._guessed)
            blame = np.bincount(self._network.nodes, change, self.space.size)
        return self.space.total(float(blame.sum())), _CAUSE, blame[: self.space.owned]
