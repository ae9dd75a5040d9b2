"""The figures whose errors are estimated, and the cells that bear on each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fem_bioheat.estimate.gauge import Gauge
from fem_bioheat.physics.geometry import Array
from fem_bioheat.results.ablation.target import measure_target

if TYPE_CHECKING:
    from fem_bioheat.simulation.simulation import Simulation

PEAK, VOLUME, MARGIN, PROBE = "peak", "volume", "margin", "probe "
LOWEST, ICE = "lowest", "ice"
_GIVEN = 0.01
_OF_LEAD = 0.08
"""Of a tine's lead on the hottest node: its error against meshed wires, which no companion shows."""
_AT_BREAK = 0.03
"""Of a cell: how far the edge of the ablation may be off for what `Break.straightened` leaves of a kink."""

Figures = dict[str, list[float]]
"""By goal, in SI units and JSON-ready. A probe has one value for each row."""


@dataclass(frozen=True)
class Goal:
    """The same on all ranks, but for the arrays, which are of the rank's own cells."""

    scale: float
    """A temperature's largest change, or the ablated volume."""
    local: float
    """The error that the cells at the figure make themselves."""
    blame: Array
    """(edges, cells): what each edge would make of that."""
    reach: Array
    """(cells): how much errors that are made elsewhere bear on it, from 0 to 1."""
    place: list[float]
    """Where the most is to blame."""


def figures_of(simulation: "Simulation", target: str | None = None) -> Figures:
    """Collective."""
    records, fields, space = simulation.records, simulation.fields, simulation.space
    columns = np.reshape(records.probes, (len(records.times), -1)).T
    figures = {
        PROBE + name: column.tolist() for name, column in zip(records.probe_names, columns, strict=True)
    }
    # A cryoprobe's peak is the resting temperature, of which there is nothing to estimate.
    if simulation.problem.sources or not simulation.problem.expects_ice:
        figures[PEAK] = [max([*map(fields.peak_in, space.regions), *records.peaks.tolist()])]
    if simulation.problem.expects_ice:
        figures[LOWEST] = [-space.largest(-fields.lowest)]
        figures[ICE] = [sum(fields.measures(fields.ice).values())]
    if measures := fields.measures():
        figures[VOLUME] = [sum(measures.values())]
        if target is not None:
            figures[MARGIN] = [measure_target(simulation, target).margin]
    return figures


def goals_of(gauge: Gauge, figures: Figures) -> Iterator[tuple[str, Goal]]:
    """Collective. One at a time, as each holds arrays the size of the mesh."""
    simulation = gauge.simulation
    problem, phases = simulation.problem, len(simulation.builder.phases)
    for index, name in enumerate(simulation.records.probe_names):
        point = np.array(list(problem.probes.values())[index // phases], dtype=float)
        rows = np.array(figures[PROBE + name])
        rest = problem.blood.temperature if problem.time.steady else rows[0]
        blame = gauge.worst / (1 + 2 * gauge.outside(point)) ** 3
        yield PROBE + name, _goal(gauge, float(np.abs(rows - rest).max()), blame, _reach(gauge, point))
    if PEAK in figures:
        yield PEAK, _peak(gauge, figures[PEAK][0])
    if LOWEST in figures:
        yield LOWEST, _lowest(gauge, figures[LOWEST][0])
        yield ICE, _volume(gauge, figures[ICE][0], ice=True)
    if VOLUME in figures:
        yield VOLUME, _volume(gauge, figures[VOLUME][0])


def _goal(gauge: Gauge, scale: float, blame: Array, reach: Array) -> Goal:
    worst, place = _highest(gauge, blame.max(axis=0))
    return Goal(scale, max(worst, 0.0), blame, reach, place)


def _highest(gauge: Gauge, values: Array) -> tuple[float, list[float]]:
    """The largest of the cells' values, and where it is."""
    own = (float(values.max()), gauge.centres[values.argmax()].tolist()) if len(values) else (-np.inf, [])
    return max(gauge.space.comm.allgather(own))


def hottest_node(simulation: "Simulation") -> list[float]:
    """Collective."""
    space, peak = simulation.space, simulation.fields.peak
    own = [(float(peak.max()), space.points[peak.argmax(), : space.dimension].tolist())] if len(peak) else []
    return max(space.comm.allreduce(own))[1]


def _reach(gauge: Gauge, point: Array) -> Array:
    setting = gauge.simulation.builder.setting
    gaps = np.linalg.norm(gauge.centres - point, axis=1) - gauge.lengths.max(axis=0)
    return 1 / (1 + (np.maximum(gaps, 0) / setting.diffusion_length(setting.duration)) ** 2) ** 2


def _peak(gauge: Gauge, peak: float) -> Goal:
    """Any cell counts whose error could lift it above the peak, or that is hotter between its nodes."""
    simulation, space = gauge.simulation, gauge.space
    nodal, held = simulation.fields.peak, simulation.builder.system.held[:, 0]
    surplus = np.maximum(gauge.surpluses(nodal)[1], gauge.at_peak)
    highest = gauge.in_cells(np.where(held, -np.inf, nodal)).max(axis=0)
    blame = np.maximum(np.maximum(surplus - 0.5 * (peak - highest), gauge.crests(nodal) - peak), 0)
    lead = max([0.0, *simulation.fields.hot_spots.values()]) - (top := space.largest(nodal))
    blame = np.maximum(blame, _OF_LEAD * lead * (highest > top - lead / 2))
    given = max(space.largest(simulation.stepper.origin[:, 0]), space.largest(nodal[held]))
    if not simulation.problem.sources and peak <= given + _GIVEN:
        blame[:] = 0.0  # The peak is a wall's temperature, or the initial one.
    hottest = np.array(_highest(gauge, highest)[1])
    rest = simulation.problem.blood.temperature if simulation.problem.time.steady else -space.largest(-nodal)
    start = space.largest(-simulation.stepper.origin[:, 0])
    return _goal(gauge, max(peak - rest, peak + start, 0.0), blame, _reach(gauge, hottest))


def _lowest(gauge: Gauge, lowest: float) -> Goal:
    """It lies on a cold wall, so on a node: only the errors that are carried there count."""
    nodal, start = gauge.simulation.fields.lowest, gauge.space.largest(gauge.simulation.stepper.origin)
    coldest = _highest(gauge, gauge.in_cells(-nodal).max(axis=0))[1]
    return Goal(start - lowest, 0.0, np.zeros_like(gauge.lengths), _reach(gauge, np.array(coldest)), coldest)


def front_cells(gauge: Gauge, ice: bool = False) -> Array:
    """Which cells the edge of the ablation cuts, or that of the ice ball."""
    cut, fields = np.zeros(len(gauge.volumes), dtype=bool), gauge.simulation.fields
    for name, nodal in fields.levels(fields.ice if ice else None).items():
        cells = gauge.space.regions[name].cells
        levels = gauge.in_cells(nodal)[:, cells]
        cut[cells] = (levels.max(axis=0) > 0) & (levels.min(axis=0) <= 0)
    return cut


def front_shifts(gauge: Gauge, ice: bool = False) -> Array:
    """(edges, cells): how far the edge of the ablation may be off, as a share of the cell across it."""
    fields = gauge.simulation.fields
    swing = fields.peak - fields.lowest if fields.chills else fields.peak
    rise = np.ptp(gauge.in_cells(swing), axis=0)
    shifts = np.minimum(gauge.surpluses(swing)[1] / (rise + 1e-9), 1.0)
    for name, criteria in () if ice else fields.criteria.items():
        if kink := fields.break_in(criteria[0], name):
            cells = gauge.space.regions[name].cells
            excess = gauge.in_cells(fields.peak)[:, cells] - kink.temperature
            bent = cells[(excess.min(axis=0) < 1 / (kink.below - kink.above)) & (excess.max(axis=0) > 0)]
            shifts[:, bent] += _AT_BREAK * (1 - kink.above / kink.below)
    return front_cells(gauge, ice) * shifts


def _volume(gauge: Gauge, volume: float, ice: bool = False) -> Goal:
    space, shifts = gauge.space, front_shifts(gauge, ice)
    front = space.total(float(gauge.volumes @ front_cells(gauge, ice)))
    local = space.total(float(gauge.volumes @ shifts.max(axis=0)))
    place = _highest(gauge, shifts.max(axis=0))[1]
    return Goal(volume, local, front * shifts, np.ones(len(gauge.volumes)), place)
