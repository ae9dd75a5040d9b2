"""The heat equations after discretisation in space."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from fem_bioheat.parallel import together
from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.damage import Arrhenius
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.laws import baseline
from fem_bioheat.quantities import ZERO_CELSIUS
from fem_bioheat.solver.matrix import Matrix
from fem_bioheat.solver.operators import Indices
from fem_bioheat.solver.space import Space
from fem_bioheat.solver.state import State
from fem_bioheat.solver.terms import Account, NodalLaw, Storage, Tangent, Term, vectors

STORED: Account = ("stored", "")


class Coupler(Protocol):
    """What needs all ranks before the terms can be evaluated: light, current, blood along a vessel."""

    def prepare(self, state: State) -> None: ...


@dataclass(frozen=True)
class Fixed:
    nodes: Indices
    temperature: Callable[[State], Values]
    account: Account


class System:
    """Terms, and the totals that a time step advances with them.

    The totals are one flat array: the heat that has flowed into each node during the step, then
    slices that terms reserve for their memory, and the accounts of the energy balance.
    """

    def __init__(self, space: Space, phases: int) -> None:
        self.space, self.phases = space, phases
        self.kinetics: dict[str, Arrhenius] = {}
        self.storages: list[Term] = []
        self.latent_storages: list[Storage] = []
        self.terms: list[Term] = []
        self.couplers: list[Coupler] = []
        self.fixed: list[Fixed] = []
        self.held = np.zeros((space.size, phases), dtype=bool)
        """Unknowns that have a fixed temperature, or lie where their phase does not exist."""
        self.positive_laws: dict[str, NodalLaw] = {}
        self.non_negative_laws: dict[str, NodalLaw] = {}
        self.advective = False
        self.matrix_kind: type[Matrix] | None = None
        """Set by a term whose tangent ties nodes that share no cell."""
        self.collapses: list[tuple[np.ndarray, float]] = []
        """Nodes whose heating collapses as they warm, and the temperature at which it falls fastest."""
        self.drifts: list[Callable[[], tuple[float, str, Array]]] = []
        """Of fields that are solved once a step: how far the step left them behind, why and where."""
        self.size = space.size * phases
        self.accounts: dict[Account, int] = {}
        self.open_account(STORED)

    def reserve(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def open_account(self, account: Account) -> int:
        if account not in self.accounts:
            self.accounts[account] = self.reserve(1).start
        return self.accounts[account]

    def add(self, term: Term) -> None:
        self.terms.append(term)
        if term.account is not None:
            self.open_account(term.account)

    @cached_property
    def capacities(self) -> Array:
        """Collective, with lumped mass. Each unknown's sensible heat capacity at 37 C."""
        parts = np.zeros(self.held.shape)
        for term in self.storages:
            assert isinstance(term, Storage)
            parts[term.nodes, term.phase] += baseline(term.capacity.law) * term.region.mass.row_sums
        return np.maximum(self.space.summed(parts), 1e-300)

    def nodal(self, totals: Array) -> Array:
        """The (nodes, phases) part of the totals or their rates, as a view."""
        return totals[: self.held.size].reshape(self.held.shape)

    def evaluate(self, state: State) -> State:
        """Collective. Fills in the state's rates, residual and booked heat."""
        space = self.space
        state.rates, state.heats = np.zeros(self.size), []
        flow, gain = self.nodal(state.rates), np.zeros(self.held.shape)
        for coupler in self.couplers:
            coupler.prepare(state)
        with together(space.comm):
            storages = self.storages if state.start is not None else []
            found = vectors([*self.terms, *storages], state)
            for term, vector in zip(self.terms, found, strict=False):
                _add(flow, term, vector)
                if term.heats:
                    state.heats.append((term, vector))
                if term.account is not None:
                    state.rates[self.accounts[term.account]] += vector.sum()
            for term, vector in zip(storages, found[len(self.terms) :], strict=True):
                _add(gain, term, vector)
        state.booked, imbalance = {STORED: float(gain.sum())}, gain
        imbalance -= self.nodal(state.known)
        imbalance -= state.weight * flow
        for fixed in self.fixed:
            state.booked[fixed.account] = float(imbalance[fixed.nodes].sum())
        state.residual = space.summed(imbalance, share=False)[: space.owned]
        np.copyto(state.residual, 0.0, where=self.held[: space.owned])
        return state

    def heating(self, state: State) -> Array:
        """(nodes, phases): this rank's part of the heat flow from sources, metabolism and given fluxes."""
        total = np.zeros(self.held.shape)
        for term, vector in state.heats:
            _add(total, term, vector)
        return total

    def tangents(self, state: State) -> list[Tangent]:
        """Collective. The derivative of the residual."""
        with together(self.space.comm):
            return list(self._tangents(state))

    def _tangents(self, state: State) -> Iterator[Tangent]:
        for term in self.storages if state.mode != "steady" else ():
            yield from term.tangents(state)
        for term in self.terms:
            for tangent in term.tangents(state):
                yield tangent._replace(coefficient=state.weight * tangent.coefficient)

    def impose(self, state: State, which: list[Fixed] | None = None) -> None:
        """Collective. Writes the fixed temperatures into the state's values."""
        if self.fixed:
            with together(self.space.comm):
                for fixed in self.fixed if which is None else which:
                    state.values[fixed.nodes] = np.reshape(fixed.temperature(state), (-1, 1))

    def defect(self, state: State) -> str | None:
        """Collective. Why the state is not physical, if it is not."""
        found = None
        with together(self.space.comm):
            if not state.values.min(initial=1.0) > 0:
                found = "a temperature falls below absolute zero or is not a number"
            for name, law in (self.positive_laws | self.non_negative_laws).items():
                values = law.array(state)
                lowest, strict = values.min(initial=1.0), name in self.positive_laws
                if not (lowest > 0 if strict else lowest >= 0):
                    fault = "is not positive" if strict else "turns negative"
                    temperature = state.temperature(law.region, law.phase)[np.argmin(values)]
                    found = f"{name} {fault} at {temperature - ZERO_CELSIUS:.0f} C"
        return next(filter(None, self.space.comm.allgather(found)), None)


def _add(total: Array, term: Term, vector: Array) -> None:
    if isinstance(term.nodes, slice):
        total[term.nodes, term.phase] += vector
    else:
        np.add.at(total[:, term.phase], term.nodes, vector)  # five times as fast as indexing
