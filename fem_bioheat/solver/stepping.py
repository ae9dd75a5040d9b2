"""What all time stepping shares: landing on switches and events, and trying a step until it holds."""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from fem_bioheat.errors import SolveError
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.newton import Newton
from fem_bioheat.solver.policies import StepPolicy
from fem_bioheat.solver.state import NotConverged, State
from fem_bioheat.solver.step import Step
from fem_bioheat.solver.system import STORED

_SAME_TIME = 1e-13
"""Switches that are closer than this share of their time differ only by rounding."""
_SAME_EVENT = 1e-11
"""The same for a trigger's times, which are long sums."""


@dataclass(frozen=True)
class StepControl:
    tolerance: float
    """In kelvin, for a temperature change between 5 and 100 K; beyond those it is relative."""
    fixed: float | None = None
    longest: float = math.inf
    policy: StepPolicy = field(default_factory=StepPolicy)
    first_look: float = 0.0
    """The first output time, if earlier errors fade by then, as ice outgrows its first thin layers."""


class Trigger(Protocol):
    """A switch whose times are found during the run."""

    due: float
    """When it next acts of itself."""
    excess: float
    """At the state that was last evaluated. It trips as this rises through zero."""

    def act(self, time: float, tripped: bool) -> None: ...


class Trial(NamedTuple):
    """A step that has been solved, but not yet accepted."""

    step: Step
    error: float
    """As a share of what is allowed."""
    order: int
    """The power of the step's size with which the error grows."""


class Bottleneck(NamedTuple):
    cause: str
    blame: Array
    """Largest at the rank's own node that is most at fault."""


class Stepper:
    """Advances a state. A method defines `_attempt` and `_advance`."""

    def __init__(
        self, newton: Newton, state: State, control: StepControl, switches: Sequence[float], end: float
    ):
        self.newton, self.system, self.space, self.control = newton, newton.system, newton.space, control
        self.state, self.totals, self.time, self.policy = state, state.known.copy(), 0.0, control.policy
        self.edges = [0.0]
        for switch in sorted(switches):
            if switch - self.edges[-1] > _SAME_TIME * switch and switch < end * (1 - _SAME_TIME):
                self.edges.append(switch)
        self.edges.append(end)
        self.size = min(control.fixed or self.edges[1] / self.policy.first_steps, control.longest)
        """The size proposed for the next step."""
        self.size_after_jump = self.size
        self.excursion = 0.0
        """The largest change of temperature so far."""
        self.origin = state.values
        self.limit: Callable[[Step], Step] = lambda step: step
        self.triggers: Sequence[Trigger] = ()
        self.steps = self.rejected = 0
        self.bottleneck = Bottleneck("", np.zeros(0))
        """What limited the last attempt."""
        self.excesses: list[float] = []
        """The triggers' at the present time."""
        self.segment = (0.0, 0.0)
        """From the last switch to the next that is known."""
        self._last: Step | None = None

    def _attempt(self, size: float) -> Trial:
        raise NotImplementedError

    def _advance(self, step: Step, growth: float) -> float:
        """Add an accepted step to the totals. Returns the factor by which the next may be longer."""
        raise NotImplementedError

    def resume(self, state: State, totals: Array, time: float) -> None:
        self.state, self.totals, self.time, self.segment = state, totals, time, (time, time)
        self.size = min(self.control.fixed or self.size, self.control.longest)
        self._forget()
        self.enter_segment()

    @property
    def _has_past(self) -> bool:
        return self._last is not None

    def _forget(self) -> None:
        """Drop what the earlier steps say about the next. The step after a switch needs the most memory."""
        for stage in self._last.stages if self._last else ():
            stage.lighten()
        self._last = None

    def _clock(self, time: float) -> float:
        begin, end = self.segment
        margin = min(max(1e-10 * (end - begin), 16 * math.ulp(end)), (end - begin) / 4)
        return min(max(time, begin + margin), end - margin)

    def enter_segment(self) -> None:
        """At a switch, take up the new temperatures and rates, and drop the history if they jump."""
        if self.time < self.segment[1]:
            return
        old, self.excesses = self.state, [-math.inf] * len(self.triggers)
        begin = self.time if self.triggers else self.edges[self._next_edge() - 1]
        while True:
            for trigger, excess in zip(self.triggers, self.excesses, strict=True):
                if excess >= 0 or trigger.due <= self.time * (1 + _SAME_EVENT):
                    trigger.act(self.time, excess >= 0)
            self.segment = begin, self._segment_end()
            self._jump()
            self.excesses = [trigger.excess for trigger in self.triggers]
            if max(self.excesses, default=-1) < 0:
                break
        if self._has_jumped(old):
            self._forget()
            self.size = self.size if self.control.fixed else min(self.size, self.size_after_jump)

    def _next_edge(self) -> int:
        return min(bisect.bisect_right(self.edges, self.time), len(self.edges) - 1)

    def _segment_end(self) -> float:
        edge = self.edges[self._next_edge()]
        due = min((trigger.due for trigger in self.triggers), default=edge)
        return due if due < edge * (1 - _SAME_EVENT) else edge

    def _jump(self) -> None:
        system = self.system
        # One boundary at a time, so that each is booked the heat of its own jump.
        for jumping in [[fixed] for fixed in system.fixed] or [[]]:
            state = self._state(self.state.values.copy(), self.time, self.totals.copy(), 0.0)
            system.impose(state, jumping)
            self.state = self._settled(system.evaluate(state))
            for account in (STORED, *(fixed.account for fixed in jumping)):
                self.totals[system.accounts[account]] += state.booked[STORED]

    def _has_jumped(self, old: State) -> bool:
        if self._last is None:
            return False
        matrix = self.newton.matrix
        before, after = (matrix.gathered(self.system.nodal(at.rates)) for at in (old, self.state))
        return matrix.norm(after - before) > self.policy.jump * matrix.norm(before)

    def _state(
        self, values: Array, time: float, known: Array, weight: float, middle: State | None = None
    ) -> State:
        return State(
            time=self._clock(time),
            values=values,
            kinetics=self.system.kinetics,
            weight=weight,
            known=known,
            start=self.state,
            middle=middle,
            elapsed=time - self.time,
            hottest=self.state.hottest,
        )

    def _settled(self, state: State) -> State:
        """Fix the damage, so that the state no longer holds on to earlier ones."""
        for name in self.system.kinetics:
            state.damage(self.space.regions[name])
        if state.hottest is not None:
            state.hottest = np.maximum(state.hottest, state.values[:, 0])
        state.start = state.middle = None
        return state

    def step(self, until: float = math.inf) -> Step:
        """Collective. Takes one step, as often as it takes to meet the tolerance."""
        self.enter_segment()
        goal, retries, policy = min(until, self.segment[1]), 0, self.policy
        while self.size > policy.sliver * _SAME_TIME * self.time and retries < policy.most_retries:
            pieces = math.ceil(
                (goal - self.time) / self.size / (1 + 1e-9 if self.control.fixed else policy.stretch)
            )
            size = (goal - self.time) / pieces
            try:
                with np.errstate(all="ignore"):
                    trial = self._attempt(size)
                shrink = self._shrink(trial, retries)
                if shrink is None:
                    trial = trial._replace(step=self.limit(trial.step))
                    self._accept(trial, goal if pieces == 1 else self.time + size, retries)
                    return trial.step
            except NotConverged as failure:
                shrink = policy.shrink_unconverged
                self.bottleneck = Bottleneck(str(failure), self.newton.unrest)
            self.size, self.rejected, retries = shrink * size, self.rejected + 1, retries + 1
        cause = self.bottleneck.cause
        raise SolveError(f"cannot step on from {self.time:.6g} s, however small the step: {cause}")

    def _shrink(self, trial: Trial, retries: int) -> float | None:
        """The factor on the size of a step that must be taken again."""
        policy = self.policy
        if not trial.error <= 1:
            # A second refusal shows that the error does not fall at the method's order.
            shrink = policy.retry_safety * trial.error ** (-1 / trial.order if retries == 0 else -1)
            return policy.shrink_unconverged if math.isnan(shrink) else max(shrink, policy.least_shrink)
        late = min(self._trips(trial.step), default=0.0)
        # Each retry asks for less, as a trigger may be noisier than the precision.
        if late < -self._precision(trial.step) * 2**retries:
            return max(1 + late / trial.step.size, policy.least_shrink)
        return None

    def _trips(self, step: Step) -> list[float]:
        """How long after a step's end each trigger trips, if it goes on as it did in the step."""
        found = []
        for trigger, before in zip(self.triggers, self.excesses, strict=True):
            if before == -math.inf:
                found.append(-step.size / 2 if trigger.excess >= 0 else math.inf)
            else:
                rise = trigger.excess - before
                found.append(-trigger.excess / rise * step.size if rise > 0 else math.inf)
        return found

    def _precision(self, step: Step) -> float:
        return self.policy.event_share * (step.begin + step.size - self.segment[0])

    def _tolerance(self, excursion: float) -> float:
        share = min(max(excursion / self.policy.absolute_from, self.policy.least_share), 1.0)
        return self.control.tolerance * max(share, excursion / self.policy.absolute_to)

    def _solve(self, guess: Array, time: float, known: Array, weight: float, middle: State | None) -> State:
        tolerance = self._tolerance(max(self.excursion, 0.0 if self.steps else 1.0))
        left, slack = self.policy.iteration_share * tolerance, self.policy.slack_per_kelvin * tolerance
        return self.newton.solve(self._state(guess, time, known, weight, middle), left, slack)

    def _refuse_defects(self, final: State) -> None:
        if (defect := self.system.defect(final)) is not None:
            # Ever shorter steps would only creep up to a limit that the temperature has already reached.
            if self.space.largest(np.abs(final.values - self.state.values)) < self._tolerance(self.excursion):
                raise SolveError(f"cannot step on from {self.time:.6g} s: {defect}")
            raise NotConverged(defect)

    def _errors(self, step: Step, defect: Array) -> Array:
        """At each node, the temperature that a defect of heat makes, as a share of what is allowed."""
        error = np.abs(
            self.newton.linear_solve(self.newton.matrix.gathered(defect), self.policy.estimate_accuracy)
        )
        final = step.stages[2].values
        # The first steps are held to the change that is to come, taken to grow as the root of time.
        (begin, end), reached = self.segment, self.space.largest(np.abs(final - self.origin))
        stretch = (end - begin) / (step.begin + step.size - begin)
        ahead = min((reached - self.excursion) * math.sqrt(stretch), self.policy.absolute_from)
        excursion = max(self.excursion, reached, ahead)
        lenience = step.boiling.lenience(np.maximum(step.stages[0].values, final)) if step.boiling else 0.0
        shares = error / (self._tolerance(excursion) + lenience)
        blame = shares[: self.space.owned].max(axis=1)
        self.bottleneck = Bottleneck("the temperature changes abruptly", blame)
        return shares

    def _accept(self, trial: Trial, time: float, retries: int) -> None:
        policy, step, first = self.policy, trial.step, not self._has_past
        final = step.stages[2]
        growth = policy.safety * max(trial.error, 1e-9) ** (-1 / trial.order)
        growth = min(growth, 1.0 if retries else policy.most_growth)
        if first and step.size > policy.typical * self.size:
            self.size_after_jump = step.size * min(growth, policy.most_growth_after_jump)
        growth = self._advance(step, growth)
        for account, heat in final.booked.items():
            self.totals[self.system.accounts[account]] += heat
        self.state = self._settled(final)
        self.excursion = max(self.excursion, self.space.largest(np.abs(final.values - self.origin)))
        cut_short = growth >= 1 and step.size < policy.cut_short * self.size
        proposed = max(step.size * growth, self.size if cut_short else 0.0)
        self.size = min(self.control.fixed or proposed, self.control.longest)
        self.time, self.steps, self._last = time, self.steps + 1, step
        self._watch_triggers(step)
        if step.size < policy.sliver * self.size:
            self.resume(self.state, self.totals, time)

    def _watch_triggers(self, step: Step) -> None:
        """Trip those that are due, and land the next step on the others."""
        for trigger, ahead in zip(self.triggers, self._trips(step), strict=True):
            if ahead <= self._precision(step):
                trigger.act(self.time, True)
                self.segment = self.segment[0], self.time
            else:
                self.size = min(self.size, ahead)
        self.excesses = [trigger.excess for trigger in self.triggers]
