"""The iteration that solves a step across which a front moves."""

from dataclasses import replace

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.boiling import Boiling
from fem_bioheat.solver.newton import Newton
from fem_bioheat.solver.state import NotConverged, State


class FrontNewton(Newton):
    """With lumped mass the laws are node by node, and have kinks. So every iteration has a new Jacobian.

    Damage is not stiff, so the properties take that of the first guess, and light is solved once a step.
    """

    def solve(self, state: State, tolerance: float, slack: float) -> State:
        system, policy = self.system, self.policy
        boiling = self.boiling.after(state.hottest)
        assert state.start is not None
        state.slack, heat = slack, boiling.heat(state.start.values)
        peak = self.space.largest(state.start.values[:, 0]) + tolerance / policy.front_share
        system.impose(state)
        system.evaluate(state)
        for _ in range(policy.most_lumped):
            self.linearise(state)
            values = boiling.changed(state.values, self._change(state, policy.front_linear))
            for nodes, steepest in system.collapses:
                # From the flat side, Newton's method would leap a collapse and back for ever.
                passing = (state.values[:, 0] > steepest) & (values[:, 0] < steepest)
                values[passing & nodes, 0] = steepest
            state = system.evaluate(replace(state, values=values, readings={}))
            worst = self._worst(state, boiling, tolerance / policy.front_share, peak)
            if worst <= policy.worst_node and (
                self.space.largest(self.unrest) <= 1 or self._is_placed(state, boiling.heat(values) - heat)
            ):
                state.damages = {}
                return state
            if not np.isfinite(worst):
                raise NotConverged("a property, source or boundary value is not a finite number")
        raise NotConverged("the iteration on temperature does not converge")

    def _worst(self, state: State, boiling: Boiling, allowed: float, peak: float) -> float:
        """Collective. Sets `unrest`, as a share of what is allowed, and returns the worst."""
        policy, owned = self.policy, self.space.owned
        # A misplaced joule warms between one node's tissue and all that conduction reaches in the step.
        squares = state.residual**2 * self.matrix.scale / self.system.capacities[:owned]
        loose = np.unique(np.flatnonzero(~(squares <= allowed**2)) // squares.shape[1])
        shares = np.sqrt(squares[loose]) / (
            allowed + policy.of_lenience * boiling.lenience(state.values, loose)
        )
        self.unrest = np.zeros(owned)
        self.unrest[loose] = unrest = shares.max(axis=1)
        # A node that sets a new peak is reported, so it must have settled.
        return self.space.largest(unrest * np.where(state.values[loose, 0] > peak, policy.worst_node, 1))

    def _is_placed(self, state: State, warming: Array) -> bool:
        """Collective. Whether the heat that is left over is a small part of what the step has moved."""
        joules = state.residual, (self.system.capacities * warming)[: self.space.owned]
        misplaced, moved = self.space.total(np.array([np.abs(own).sum() for own in joules]))
        return bool(misplaced <= self.policy.misplaced * moved)
