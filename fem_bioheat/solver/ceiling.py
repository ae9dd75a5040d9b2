"""The maximum principle. Elements overshoot at fronts that a flow carries, and beside a wall that jumps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.memory import SlowStorage
from fem_bioheat.solver.newton import Newton
from fem_bioheat.solver.state import State
from fem_bioheat.solver.step import Step, parabola_peak
from fem_bioheat.solver.terms import Lagged, Perfusion, Transfer

_SLACK = 0.05
"""Kelvin of overshoot that are not worth removing."""
_ROUNDING = 1e-3
_FIRST_INSTANTS = 0.02
"""Of the time to the next switch. A jump's layer is then thinner than any cell, and too young for a wave."""
_MARGIN = 1.5
"""On the estimate of what heating adds, so that no real rise is cut."""


class Ceiling:
    """Nothing gets hotter than the hottest place was, or than its surroundings, but by heating."""

    def __init__(self, newton: Newton, initial: Array, blood: float) -> None:
        self.newton, self.system, self.space = newton, newton.system, newton.space
        self._given = [-self.space.largest(-initial), self.space.largest(initial)]
        self._given += [blood] * (Perfusion.account in self.system.accounts)
        # A lagging flux makes waves, which really overshoot, and slow storage gives heat back.
        self._remembers = any(isinstance(term, Lagged | SlowStorage) for term in self.system.terms)
        self._holds = self.system.advective and not self._remembers
        self._response = 0.0
        """The fastest rise per heating, when it was last solved for."""

    def __call__(self, step: Step, segment: tuple[float, float], peaks: Array) -> Step:
        """Collective. Moves the heat above the ceiling to where the temperature is changing.

        The step lies in a `segment` between two switches, and `peaks` are the highest temperatures so far.
        """
        if not self._holds:
            return step if self.space.lumped else self._capped(step, segment, peaks)
        start, middle, final = step.stages
        if (
            ceiling := self._broken(step.stages, start.values, parabola_peak(*step.values), step.size)
        ) is None:
            return step
        middle.values = np.minimum(middle.values, ceiling)
        if self.space.largest(final.values) > ceiling:
            final = self._levelled(final, start.values, ceiling)
        return replace(step, stages=(start, middle, final), ceiling=ceiling)

    def _capped(self, step: Step, segment: tuple[float, float], peaks: Array) -> Step:
        """Conduction soon smooths an overshoot away, so it is only kept out of what is reported."""
        space = self.space
        coldest, hottest = self._surroundings(step.stages)
        begin, end = segment
        just_switched = step.begin - begin < _FIRST_INSTANTS * (end - begin)
        if not just_switched and (self._remembers or hottest - coldest < _SLACK):
            return step
        ceiling = max(hottest, space.largest(peaks))
        excess = space.largest(parabola_peak(*step.values)) - ceiling
        if excess <= _ROUNDING:
            return step
        heating = self._heating(step.stages)
        strongest = max(space.largest(np.abs(heating)), 0.0)
        if strongest and excess > _MARGIN * step.size * strongest * self._response:
            # Mostly the heating is ample, which a rough solve shows.
            if excess < step.size * space.largest(self.newton.linear_solve(heating, 0.2)):
                return step
            self._response = max(space.largest(self.newton.linear_solve(heating, 1e-3)), 0.0) / strongest
        added = _MARGIN * step.size * strongest * self._response
        return step if excess <= added else replace(step, ceiling=ceiling + added)

    def _heating(self, stages: Sequence[State]) -> Array:
        return np.maximum.reduce([self.newton.matrix.gathered(self.system.heating(at)) for at in stages])

    def _surroundings(self, stages: Sequence[State]) -> tuple[float, float]:
        """The coldest and the hottest."""
        films = [
            term
            for term in self.system.terms
            if isinstance(term, Transfer) and len(term.operator.pattern.dofs)
        ]
        ambients = [
            np.ravel(film.ambient(at)) for film in films for at in stages if np.any(film.coefficient(at))
        ]
        outside = np.concatenate([self._given, *(at.values[self.system.held] for at in stages), *ambients])
        return -self.space.largest(-outside), self.space.largest(outside)

    def steady(self, state: State, guess: Array) -> State:
        """Collective. The margin is wider, as the whole rise is estimated from the properties at its end."""
        ceiling = self._broken([state], guess, state.values, 3.0) if self._holds else None
        return state if ceiling is None else self._levelled(state, guess, ceiling)

    def _levelled(self, state: State, before: Array, ceiling: float) -> State:
        """Cut the state, and fill it up again by the secant method until its heat balances."""
        cut = np.minimum(state.values, ceiling)
        change = np.abs(cut - before) * ~self.system.held
        room = (ceiling - cut) * change / max(self.space.largest(change), 1e-12)
        share, shares, gaps = 0.0, [], []
        for _ in range(12):
            values = np.minimum(cut + share * room, ceiling)
            state = self.system.evaluate(replace(state, values=values, damages={}, readings={}))
            shares.append(share)
            gaps.append(self.space.total(float(state.residual.sum())))
            if len(gaps) == 1:
                share = 1e-3
            elif abs(gaps[-1]) <= 1e-4 * abs(gaps[0]) or gaps[-1] == gaps[-2]:
                break
            else:
                share = max(share - gaps[-1] * (share - shares[-2]) / (gaps[-1] - gaps[-2]), -1.0)
        return state

    def _broken(self, stages: Sequence[State], before: Array, highest: Array, size: float) -> float | None:
        """The ceiling during a step of a size, if the highest temperatures pass it."""
        space, (coldest, hottest) = self.space, self._surroundings(stages)
        if hottest - coldest < _SLACK:
            return None  # There is no front.
        ceiling, reached = max(hottest + _SLACK, space.largest(before)), space.largest(highest)
        if reached > ceiling:
            heating = self._heating(stages)
            rate = space.largest(self.newton.linear_solve(heating, 1e-3))
            ceiling += _MARGIN * size * max(rate, 0.0)
        return ceiling if reached > ceiling else None
