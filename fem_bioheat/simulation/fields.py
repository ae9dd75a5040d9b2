"""The fields of a run: temperatures, and what has accumulated from them."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fem_bioheat.errors import InputError, unknown_name
from fem_bioheat.physics.damage import CEM43_BREAK, Break, break_of, cem43_log_rate
from fem_bioheat.physics.geometry import Array
from fem_bioheat.problem.ablation import DAMAGE, Criterion
from fem_bioheat.problem.problem import Problem
from fem_bioheat.solver.levels import measure_above
from fem_bioheat.solver.locate import Located
from fem_bioheat.solver.space import Region, Space
from fem_bioheat.solver.state import State, step_exposure
from fem_bioheat.solver.step import Step

_TINY = 1e-30
_DECADE = 10.0
"""Kelvin that count as one unit of a level: about what makes damage tenfold."""


class Fields:
    """Nodal values now, or at any time within the last step."""

    def __init__(
        self, space: Space, phases: Sequence[str], present: np.ndarray, state: State, problem: Problem
    ) -> None:
        self.space, self.present, self.state, self.time = space, present, state, 0.0
        self.temperatures = ["temperature", *(f"{phase}_temperature" for phase in phases[1:])]
        accumulated = [] if problem.time.steady else ["cem43", "damage"] if state.kinetics else ["cem43"]
        self.criteria = {name: own for name, own in problem.criteria().items() if name in space.regions}
        self.ice = {
            name: [Criterion("lowest_temperature", onset)]
            for name, onset in problem.freezing_temperatures().items()
            if name in space.regions
        }
        """Like `criteria`, for the tissue that has begun to freeze."""
        used = {criterion.field for own in self.criteria.values() for criterion in own}
        self.chills = bool(self.ice) or "lowest_temperature" in used
        """Whether the lowest temperature is followed."""
        self._expects_ice = problem.expects_ice
        self.names = [*self.temperatures, "peak_temperature", *["lowest_temperature"] * self.chills]
        self.names += [*accumulated, *["ablation_level"] * bool(used - {DAMAGE.field})]
        self.peak = self.lowest = state.values[:, 0].copy()
        self.hot_spots = dict(state.hot_spots)
        """By region, the peak of what is too thin for the nodes to show."""
        self.dose = np.zeros(space.size)
        self.necrosis_time: float | None = None
        self._step: Step | None = None
        self._before = self.peak, self.dose, self.lowest

    def resume(self, state: State, time: float, peak: Array, dose: Array) -> None:
        self.state, self.time, self.peak, self.dose, self._step = state, time, peak, dose, None

    def follow(self, step: Step, end: float) -> None:
        """Collective."""
        start, middle, final = (values[:, 0] for values in step.values)
        self._step, self.state, self.time = step, step.stages[2], end
        self._before = self.peak, self.dose, self.lowest
        self.peak = np.maximum(self.peak, step.peak())
        self.hot_spots |= {n: max(own, self.hot_spots.get(n, own)) for n, own in self.state.hot_spots.items()}
        if self.chills:
            self.lowest = np.minimum(self.lowest, step.trough())
        self.dose = self.dose + step_exposure(cem43_log_rate, start, middle, final, step.size)
        if self.necrosis_time is None and self.state.kinetics:
            self.necrosis_time = self._first_necrosis(step)

    def peak_in(self, region: str) -> float:
        """Collective."""
        return max(
            self.space.largest(self.peak[self.space.regions[region].nodes]), self.hot_spots.get(region, 0)
        )

    def _first_necrosis(self, step: Step) -> float | None:
        times = [np.zeros(0)]
        for name, kinetics in self.state.kinetics.items():
            region = self.space.regions[name]
            dead = self.state.damage(region) >= 1
            if dead.any():
                course = [stage.temperature(region)[dead] for stage in step.stages]
                times.append(
                    step.time_of_exposure(kinetics.log_rate, course, 1 - step.stages[0].damage(region)[dead])
                )
        first = -self.space.largest(-np.concatenate(times))
        return first if np.isfinite(first) else None

    def values(self, name: str, time: float | None = None, region: str | None = None) -> Array:
        """Collective."""
        if name not in self.names:
            raise unknown_name("field", name, self.names)
        if region is not None and region not in self.space.regions:
            raise unknown_name("region", region, self.space.regions)
        if time is not None and abs(time - self.time) <= 1e-12 * self.time:
            time = None
        if time is not None and not (self._step is not None and self._step.begin <= time <= self.time):
            raise InputError(
                f"{time:g} s is not within the last step, which ended at {self.time:g} s", "time"
            )
        if name in self.temperatures:
            values = self.state.values if time is None else self._last.temperatures(time)
            phase = self.temperatures.index(name)
            return np.where(self.present[:, phase], values[:, phase], values[:, 0])
        if name == "damage":
            return self._damage(time, [region] if region else list(self.state.kinetics))
        if name == "ablation_level":
            levels = self.levels(time=time)
            merged = np.full(self.space.size, np.log10(_TINY))
            for each in levels.keys() & {region} if region else levels:
                inside = self.space.holders(self.space.regions[each].nodes) > 0
                merged = np.where(inside, np.maximum(merged, levels[each]), merged)
            return merged
        if name == "lowest_temperature":
            return self.lowest if time is None else np.minimum(self._before[2], self._last.trough(time))
        if time is None:
            return self.peak if name == "peak_temperature" else self.dose
        if name == "cem43":
            return self._before[1] + self._exposure(cem43_log_rate, slice(None), time)
        return np.maximum(self._before[0], self._last.peak(time))

    @property
    def _last(self) -> Step:
        assert self._step is not None
        return self._step

    def _exposure(
        self, log_rate: Callable[[Array], Array], nodes: np.ndarray | slice, time: float
    ) -> Array | float:
        start, middle, final = self._last.until([values[nodes, 0] for values in self._last.values], time)
        elapsed = time - self._last.begin
        return step_exposure(log_rate, start, middle, final, elapsed) if elapsed > 0 else 0.0

    def _damage(self, time: float | None, names: Sequence[str]) -> Array:
        merged = np.zeros(self.space.size)
        for name in filter(self.state.kinetics.__contains__, names):
            region = self.space.regions[name]
            if time is None or self._step is None:
                own = self.state.damage(region)
            else:
                growth = self._exposure(self.state.kinetics[name].log_rate, region.nodes, time)
                own = self._step.stages[0].damage(region) + growth
            merged = np.maximum(merged, self.space.spread(region.nodes, own))
        return merged

    def log_damage(self, region: Region) -> Array:
        return np.log(np.maximum(self.state.damage(region), _TINY))

    def levels(
        self, criteria: Mapping[str, Sequence[Criterion]] | None = None, time: float | None = None
    ) -> dict[str, Array]:
        """Collective. By region, nodal values that are smooth, and at least zero where it is ablated."""
        found = {}
        for name, own in (self.criteria if criteria is None else criteria).items():
            levels = [self._level(criterion, name, time) for criterion in own]
            # Damage at rest is near enough to 1 to bend the edge of a frozen zone, and to hide its start.
            if len(own) > 1 and self._expects_ice and self.space.largest(levels[0]) < 0:
                del levels[0]
            found[name] = np.maximum.reduce(levels)
        return found

    def _level(self, criterion: Criterion, region: str, time: float | None) -> Array:
        values = self.values(criterion.field, time, region)
        if criterion.field in ("damage", "cem43"):
            level = np.log(np.maximum(values / criterion.threshold, _TINY))
            # Elements would round off a kink, which often lies at the very edge of the ablation.
            if kink := self.break_in(criterion, region):
                level = kink.straightened(level, self.values("peak_temperature", time))
            return level / np.log(10)
        return (values - criterion.threshold) / (
            _DECADE if criterion.field == "peak_temperature" else -_DECADE
        )

    def break_in(self, criterion: Criterion, region: str) -> Break | None:
        if criterion.field == "damage":
            return break_of(self.state.kinetics[region])
        return CEM43_BREAK if criterion.field == "cem43" else None

    def measures(self, criteria: Mapping[str, Sequence[Criterion]] | None = None) -> dict[str, float]:
        """Collective. By region, of the tissue that is ablated, or that meets other criteria."""
        regions = self.space.regions
        return {
            name: measure_above(regions[name], own[regions[name].nodes])
            for name, own in self.levels(criteria).items()
        }

    def sample(self, located: Located, name: str) -> Array:
        """Collective. Damage and dose span decades within a cell, so their logarithms are interpolated."""
        if name == "cem43" and name in self.names:
            return np.exp(located(np.log(np.maximum(self.dose, _TINY))))
        if name != "damage" or name not in self.names:
            return located(self.values(name))
        own = np.zeros(len(located.cells))
        for index, region in enumerate(self.space.regions.values()):
            if region.name in self.state.kinetics:
                inside = self.space.cell_regions[located.cells] == index
                nodal = np.zeros(self.space.size)
                nodal[region.nodes] = self.log_damage(region)
                own[inside] = np.exp((located.weights[inside] * nodal[located.dofs[inside]]).sum(axis=1))
        return located.gather(own)
