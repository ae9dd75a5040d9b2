"""The iteration that solves one stage, or a steady state."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fem_bioheat.errors import SolveError
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.boiling import Boiling
from fem_bioheat.solver.control import Controller, correct_for_feedback
from fem_bioheat.solver.linear import LinearChoice
from fem_bioheat.solver.matrices import matrix_for
from fem_bioheat.solver.policies import IterationPolicy
from fem_bioheat.solver.state import NotConverged, State
from fem_bioheat.solver.system import System


class Newton:
    """Newton's method with a Jacobian that is kept while it serves, and Anderson's acceleration."""

    policy = IterationPolicy()

    def __init__(self, system: System, choice: LinearChoice, controllers: Sequence[Controller] = ()) -> None:
        self.system, self.space, self.controllers = system, system.space, controllers
        # No symmetric matrix comes near the Jacobian where the heat capacity jumps.
        lumped = system.space.lumped
        symmetric = not system.advective and (choice.elliptic or lumped or not system.latent_storages)
        choice = replace(choice, symmetric=symmetric, advective=system.advective, lumped=lumped)
        self.matrix = (system.matrix_kind or matrix_for)(self.space, system.held, choice)
        self.boiling = Boiling(system)
        self.unrest = np.zeros(system.space.owned)
        """Largest at the own node that was furthest from converging."""
        self._weight = np.nan
        self._first_change, self._first_contraction = 1.0, 0.0

    def linearise(self, state: State) -> None:
        self.matrix.update(self.system.tangents(state))
        self._weight = state.weight
        for controller in self.controllers:
            controller.forget_response()

    def try_options(self, state: State, weight: float) -> list[str]:
        """Lets PETSc refuse the user's options before any step is taken. Returns those that it ignores."""
        self.linearise(replace(state, weight=weight))
        self.matrix.solve(self.matrix.gathered(np.ones(self.system.held.shape)), 0.5)
        return self.matrix.solver.unused_options

    def forget(self) -> None:
        self._weight = np.nan

    def solve(self, state: State, tolerance: float, slack: float) -> State:
        """From a guess to a state that is within `tolerance` kelvin of the solution."""
        system, matrix, policy = self.system, self.matrix, self.policy
        steady = state.mode == "steady"
        # A solve that costs little, or a steady state, checks convergence by the size of the next change.
        strict = matrix.is_direct or steady
        system.impose(state)
        system.evaluate(state)
        if (
            self.boiling.has_moved(state.values)
            or not abs(state.weight / self._weight - 1) < policy.same_weight
        ):
            self.linearise(state)
        mixer = (
            None if self.controllers else _Anderson(self.space.owned, self.space.total, policy.mixing_depth)
        )
        norm, expected, last_size = matrix.norm(state.residual), self._first_change, np.inf
        for iteration in range(
            policy.most_steady if steady else policy.most_boiling if self.boiling else policy.most
        ):
            if not np.isfinite(norm):
                self.forget()
                raise NotConverged("a property, source or boundary value is not a finite number")
            first = max(policy.of_contraction * self._first_contraction, policy.tightest_first)
            needed = max(
                policy.linear_share * tolerance / expected, policy.tightest_later if iteration else first
            )
            accuracy = policy.steady_linear if steady else min(needed, policy.loosest_linear)
            change = self._change(state, accuracy)
            self.unrest = np.abs(change[: self.space.owned]).max(axis=1)
            size = self.space.largest(self.unrest)
            if iteration == 0:
                self._first_change = max(size, tolerance)
            if size <= tolerance * (1.0 if strict and iteration else policy.negligible):
                return state
            if not size < policy.diverged:
                break
            if mixer is not None:
                change = mixer(state.values, change)
            values = state.values + change if steady else self.boiling.changed(state.values, change)
            state = system.evaluate(replace(state, values=values, damages={}, readings={}, slack=slack))
            previous, norm = norm, matrix.norm(state.residual)
            contraction = norm / previous
            expected = max(size * contraction, policy.negligible * tolerance)
            if iteration == 0:
                self._first_contraction = (
                    min(contraction, policy.worst_contraction) if np.isfinite(contraction) else 0.0
                )
            moved = not steady and self.boiling.has_moved(values)
            if not strict and not moved and expected <= tolerance * max(1 - contraction, policy.least_margin):
                return state
            limit = policy.slow if iteration > 1 else policy.slow_at_first
            slow = size > policy.slow * last_size if strict else contraction > limit
            if slow or moved or (steady and size > policy.large):
                self.linearise(state)
                norm = matrix.norm(state.residual)
                if mixer is not None and (iteration < 2 or size > policy.large or moved):
                    mixer.restart()
            last_size = size
        self.forget()
        raise NotConverged("the iteration on temperature does not converge")

    def _change(self, state: State, accuracy: float) -> Array:
        change = self.linear_solve(-state.residual, accuracy)
        if self.controllers:
            change = correct_for_feedback(self.controllers, state, change, self.response)
        return change

    def response(self, flow: Array, accuracy: float = 1e-3) -> Array:
        """The change of temperature that the ranks' parts of a heat flow make within a stage."""
        return self.linear_solve(self._weight * self.matrix.gathered(flow), accuracy)

    def linear_solve(self, right: Array, accuracy: float) -> Array:
        solution = self.matrix.solve(right, accuracy)
        if solution is None:
            self.forget()
            raise NotConverged("the linear solver breaks down")
        return solution


def solve_steady(newton: Newton, guess: State, tolerance: float) -> State:
    """Collective. The state in which no temperature changes."""
    try:
        with np.errstate(all="ignore"):
            steady = replace(guess, mode="steady", weight=1.0)
            state = newton.solve(steady, newton.policy.steady_share * tolerance, 0.0)
        if (defect := newton.system.defect(state)) is not None:
            raise NotConverged(defect)
    except NotConverged as failure:
        raise SolveError(
            f"no steady state was found: {failure}. There may be none; try a transient run."
        ) from None
    return state


class _Anderson:
    """Mixes the last few changes, which mends what the Jacobian leaves out, such as warming blood."""

    def __init__(self, owned: int, total: Callable[[Array], Array], depth: int) -> None:
        self.owned, self.total, self.depth = owned, total, depth
        self.history: list[tuple[Array, Array]] = []

    def restart(self) -> None:
        self.history.clear()

    def __call__(self, values: Array, change: Array) -> Array:
        earlier, self.history = self.history, [*self.history[1 - self.depth :], (values, change)]
        if not earlier:
            return change
        own = change[: self.owned].ravel()
        gaps = [own - old[: self.owned].ravel() for _, old in earlier]
        products = self.total(np.array([[gap @ other for other in (*gaps, own)] for gap in gaps]))
        del gaps
        mix = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-10)[0]
        return change - sum(
            c * (values - at + change - old) for c, (at, old) in zip(mix, earlier, strict=True)
        )
