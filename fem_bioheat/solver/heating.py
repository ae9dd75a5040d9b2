"""Heat sources: a pattern in space, which may follow the tissue's state, times a strength."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from fem_bioheat.parallel import together
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.lumens import PiercedRegion
from fem_bioheat.solver.moments import cell_moments
from fem_bioheat.solver.operators import Indices
from fem_bioheat.solver.space import Region, Space
from fem_bioheat.solver.state import State
from fem_bioheat.solver.terms import Account, NodalLaw, Tangent, Term

_LOCAL = 0.2
"""Of a region's cells. A load on more of them is as quickly added to all its nodes."""


class Deposition:
    """Where a source of unit strength puts its heat, as the moments of its `cells`."""

    cells: Indices | slice = slice(None)
    """In ascending order."""
    entering = 1.0
    """The share of the emitted power that reaches the tissue."""
    trigger: Any = None
    """The stepper's `Trigger`, if the source switches itself. It also has `saved` and `restore`."""
    potentials: Sequence[Array] = ()
    """Nodal fields from which the next solve starts, and which a checkpoint therefore keeps."""
    losses: Mapping[str, float] = {}
    """The shares of the emitted power that are known to go elsewhere, for the summary."""
    effort = 0.0
    """What following the tissue adds to the cost of a step, in steps. The budget of refining counts it."""
    noise = 0.0
    """The relative standard error of the absorbed heat, where it matters."""

    def __init__(self, space: Space, moments: Array | None = None, emitted: float | None = None) -> None:
        self.space, self.emitted = space, emitted
        """`emitted` is the power sent out at unit strength, if not all of it need be absorbed."""
        self.facts: dict[str, float] = {}
        """For the summary."""
        self.set(np.zeros(space.cell_dofs.shape) if moments is None else moments)

    def set(self, moments: Array) -> None:
        """Collective. A pattern that holds more than was sent is scaled down, by the factor `excess`."""
        total, sent = self.space.total(float(moments.sum())), self.entering * (self.emitted or 0.0)
        self.excess = max(total / sent, 1.0) if sent else 1.0
        self.moments, self.absorbed = moments / self.excess, total / self.excess
        self._loads: dict[Region, Array] = {}

    def normalised(self) -> "Deposition":
        """The same pattern, of one watt."""
        return FixedDeposition(self.space, self.cells, self.moments / self.absorbed, 1.0)

    def everywhere(self) -> Array:
        """The moments of all the rank's cells."""
        if len(self.moments) == self.space.cells.count:
            return self.moments
        moments = np.zeros(self.space.cell_dofs.shape)
        moments[self.cells] = self.moments
        return moments

    def update(self, state: State) -> None:
        """Collective. Follow the state, if the pattern depends on it."""

    def check_start(self, state: State) -> None:
        """Collective. Refuse a source that could never start."""

    def drive(self, setting: float) -> float:
        """The strength that comes of the source's setting, after `update`."""
        return setting

    def note(self, state: State, strength: float) -> None:
        """Collective. Add to the state's `hot_spots`, whether the source is on or off."""

    def fading(self, state: State, region: Region) -> Array | None:
        """With lumped mass: how fast each node's load falls as it warms, if it does."""
        return None

    def summary(self) -> Mapping[str, Any]:
        return self.facts

    def readings(self, strength: float) -> dict[str, float]:
        """Values to record at each output time, with their units in their names."""
        return {}

    def recall(self, readings: Mapping[str, float]) -> None:
        """Take up the readings of a resumed run, for those that stand still while the source is off."""

    def load(self, region: Region) -> Array:
        if region not in self._loads:
            self._loads[region] = region.load(self.everywhere())
        return self._loads[region]


class FixedDeposition(Deposition):
    """A pattern that stays as it is during the run."""

    def __init__(
        self, space: Space, cells: Indices | slice, moments: Array, emitted: float | None = None
    ) -> None:
        super().__init__(space, moments, emitted)
        self.cells = cells

    def regions(self) -> set[str]:
        """Collective. Those in which it has cells."""
        space = self.space
        counts = space.total(np.bincount(space.cell_regions[self.cells], minlength=len(space.regions)))
        return set(compress(space.regions, counts))


class MovingDeposition(Deposition):
    """A function of position and time."""

    def __init__(self, space: Space, function: Callable[..., Any]) -> None:
        super().__init__(space)
        self._function, self._time = function, np.nan

    def update(self, state: State) -> None:
        def density(points: Array) -> Array:
            return self._function(
                np.vstack([points.T, np.zeros((3 - points.shape[1], len(points)))]), state.time
            )

        if state.time != self._time:
            with together(self.space.comm):
                moments = cell_moments(self.space, np.arange(self.space.cells.count), density)
            self.set(moments)
            self._time = state.time


class CarriedDeposition(Deposition):
    """A pattern that is made anew wherever its source has moved to."""

    def __init__(self, make: Callable[[Array], Deposition], shift: Callable[[float], Array]) -> None:
        self._make, self._shift, self._at = make, shift, shift(0.0)
        first = make(self._at)
        super().__init__(first.space, first.moments * first.excess, first.emitted)
        self.cells = first.cells

    def update(self, state: State) -> None:
        if np.any((shift := self._shift(state.time)) != self._at):
            made, self._at = self._make(shift), shift
            self.cells = made.cells
            self.set(made.moments * made.excess)


class Watch:
    """Tells when properties have changed enough to be worth solving for a pattern again."""

    def __init__(self, space: Space, laws: Mapping[Any, NodalLaw]) -> None:
        self.space, self.laws = space, laws
        self.values: dict[Any, Array] = {}
        self._constant = all(law.is_constant for law in laws.values())

    def changed(self, state: State) -> bool:
        """Collective."""
        if self.values and self._constant:
            return False
        with together(self.space.comm):
            values = {key: law.array(state) for key, law in self.laws.items()}
        if self.values:
            gaps = [np.abs(new - self.values[key]) / (np.abs(new) + 1e-300) for key, new in values.items()]
            if self.space.largest(np.concatenate(gaps)) <= max(state.slack, 1e-9):
                return False
        self.values = values
        return True


class Heating:
    """A source during a run."""

    def __init__(
        self, name: str, deposition: Deposition, strength: Callable[[float], float], accounts: list[int]
    ) -> None:
        """The `accounts` are those of the emitted energy, and then of each loss."""
        self.name, self.deposition, self._strength, self._accounts = name, deposition, strength, accounts
        self._power_key = f"power_{deposition.space.power_unit}"
        self.loads: list[Load] = []
        self.throttle: Callable[[State], float] = lambda state: 1.0
        """The share of the strength that a controller lets through."""
        self.available = self.strength = 0.0

    def prepare(self, state: State) -> None:
        deposition = self.deposition
        with together(deposition.space.comm):
            setting = self._strength(state.time) if state.sources_on else 0.0
        if setting:
            deposition.update(state)
        self.available = deposition.drive(setting)
        self.strength = self.available * self.throttle(state) if self.available else 0.0
        deposition.note(state, self.strength)
        if deposition.space.comm.rank == 0:
            shares = np.array([1.0, *deposition.losses.values()])
            state.rates[self._accounts] = self.strength * (deposition.emitted or 0.0) * shares
        readings = {
            self._power_key: self.strength * deposition.absorbed,
            **deposition.readings(self.strength),
        }
        state.readings |= {f"sources.{self.name}.{key}": value for key, value in readings.items()}

    def full_flow(self, phases: int) -> Array:
        """This rank's part of the (nodes, phases) heat flow of unit strength."""
        flow = np.zeros((self.deposition.space.size, phases))
        for load in self.loads:
            flow[load.nodes, load.phase] += load.share * load.pattern()
        return flow


class Load(Term):
    """One phase's share of a source in one region."""

    heats = True

    def __init__(self, heating: Heating, region: Region, phase: int, share: float, account: Account) -> None:
        self._own: Array | None = None
        self.heating, self.region = heating, region
        self.share: Array | float = share
        if isinstance(region, PiercedRegion):
            self.region, self.share = region.whole, share * region.left
        self.phase, self.nodes, self.account = phase, region.nodes, account
        heating.loads.append(self)

    def narrow(self) -> None:
        """To the nodes that a fixed pattern reaches, so that a local source costs what its own cells do."""
        deposition, region, space = self.heating.deposition, self.region, self.region.space
        inside = space.cell_regions[deposition.cells] == list(space.regions).index(region.name)
        if type(region) is Region and np.count_nonzero(inside) <= _LOCAL * len(region.cells):
            self.nodes, places = np.unique(space.cell_dofs[deposition.cells][inside], return_inverse=True)
            self._own = np.bincount(places.ravel(), deposition.moments[inside].ravel())
            if isinstance(self.share, np.ndarray):
                self.share = self.share[np.searchsorted(region.dofs, self.nodes)]

    def pattern(self) -> Array:
        return self.heating.deposition.load(self.region) if self._own is None else self._own

    def vector(self, state: State) -> Array:
        return self.share * self.heating.strength * self.pattern()

    def tangents(self, state: State) -> Iterator[Tangent]:
        strength, mass = self.share * self.heating.strength, self.region.mass
        if self.heating.strength and self.phase == 0:
            fading = self.heating.deposition.fading(state, self.region)
            if fading is not None:
                yield Tangent(mass, 0, 0, strength * fading / mass.row_sums)
