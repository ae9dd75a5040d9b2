"""The cell size wanted at each place: the finer of what the physics and the anatomy ask for."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fem_bioheat.anatomy.inputs import Anatomy
from fem_bioheat.anatomy.labelmap import LabelMap
from fem_bioheat.anatomy.mesher.walls import Walls
from fem_bioheat.anatomy.needles import distance_to_bare_ends, distance_to_needle, point_behind_tip
from fem_bioheat.errors import unknown_name
from fem_bioheat.meshing.sizes import check_cell_count, check_fineness, expected_cells
from fem_bioheat.meshing.stretched.sleeves import Sleeve
from fem_bioheat.physics.affine import transform
from fem_bioheat.physics.geometry import Array, nearest_on_path
from fem_bioheat.physics.resolution import Sizing
from fem_bioheat.spatial.geometry import OUTER
from fem_bioheat.spatial.grid import box_corners

_USUAL_CELLS_PER_CIRCLE = 8.0
_NEAR, _FAR = 0.6, 1.3
"""Cells on a wall at and far from the applicators, against the size that `cells_per_circle` gives."""
_CELLS_ACROSS_WALL = 14.0
"""However thick a structure is, its cells are no larger than the root of its area over this."""
_CELLS_ROUND_BARE_END, _CELLS_ROUND_SHAFT = 12.0, 6.0
_CELLS_PER_NEEDLE_RADIUS = 50.0
"""Along a needle, at the least."""
_CELLS_ROUND_SLEEVE = 8.0
_LESION_REACH, _SPARING_GROWTH = 0.015, 0.25
"""From this far off a sleeve, spared walls' cells grow at this rate. It seldom counts within 25 mm."""
_BULGE = 1e-4
"""In the heated zone, the gap between a round wall and an edge of mean length. The longest leave more."""
_FADING = 0.02
"""That care fades as the size that the physics asks for grows, and ends where it is this large."""
_HEATED_BUDGET = 1500.0
"""The most wall that gets it, in squared cell sizes."""


class CellSizes:
    """Sizes are mean edge lengths."""

    def __init__(
        self,
        anatomy: Anatomy,
        labelmap: LabelMap,
        walls: Walls,
        sizing: Sizing,
        budget: float,
        sleeves: Sequence[Sleeve] = (),
        sparing: bool = False,
    ) -> None:
        """The anatomy's needles are as wide as their `sleeves`. `sparing` coarsens walls far from them."""
        self._sleeves, self._sparing = sleeves, sparing
        self._anatomy, self._labelmap, self._walls, self._sizing = anatomy, labelmap, walls, sizing
        self._growth = min(sizing.growth, 1.0)  # any steeper, and a large cell would overlook a source
        self._fineness = anatomy.detail * sizing.cells_per_circle / _USUAL_CELLS_PER_CIRCLE
        self._wall_tree = KDTree(walls.points)
        named = {refinement.boundary for refinement in sizing.refinements}
        self._distances = {name: self._distance_to(name) for name in named if name is not None}
        self._check_cost()
        wanted, limits = self._wall_sizes()
        granted = _within_budget(wanted, limits, walls.areas, budget)
        self._wall_classes = _size_classes(walls.points, granted / self._fineness)
        self.held_back = self._fineness >= 1 and (sparing or bool(np.any(granted > wanted)))
        """Whether the budget, and not the user, made walls coarser than they should be."""

    def _check_cost(self) -> None:
        """The lattice counts its own cells, but along a thin line or wall only once it holds gigabytes."""
        sizing, box = self._sizing, self._labelmap.box
        corners = transform(box.affine, box_corners(np.zeros(3), np.ones(3)))
        bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        check_fineness(sizing, bounds)

        def outside(points: Array) -> Array:
            tissue = (self._labelmap.label_at(points) > 0) | (self._anatomy.background is not None)
            return np.where(tissue & box.contains(points), 0.0, 1.0)

        cells = expected_cells(bounds, outside, self.for_physics, self._growth)
        for needle in self._anatomy.needles:
            length = math.dist(needle.entry, needle.tip)
            within = 1 - outside(point_behind_tip(needle, np.linspace(0, length, 1000))).mean()
            cells += _CELLS_PER_NEEDLE_RADIUS * within * length / needle.radius
        check_cell_count(cells, sizing.max_cells)

    def for_physics(self, points: Array) -> Array:
        return np.minimum(self._refined(points), self._sizing.largest)

    def for_cells(self, centres: Array, sizes: Array) -> tuple[Array, Array]:
        """For cells of the given sizes: the size that physics wants, and that walls and needles want."""
        physics, anatomy = self.for_physics(centres), np.full(len(centres), np.inf)
        for needle in self._anatomy.needles:
            for end, count in (needle.active_length, _CELLS_ROUND_BARE_END), (math.inf, _CELLS_ROUND_SHAFT):
                close = distance_to_needle(needle, centres, end=end) < 0.6 * sizes
                size = 2 * np.pi * needle.radius / (count * max(self._fineness, 1.0))
                anatomy[close] = np.minimum(anatomy[close], size)
        for size, tree in self._wall_classes:
            open_ = np.flatnonzero((sizes > size) & (anatomy > size))
            anatomy[open_[_within(tree, centres[open_], 0.45 * sizes[open_])]] = size
        if self._anatomy.background is None:
            void = np.flatnonzero(self._labelmap.label_at(centres) == 0)
            void = void[~_within(self._wall_tree, centres[void], sizes[void] + self._labelmap.spacing.max())]
            physics[void] = anatomy[void] = np.inf
        for sleeve in self._sleeves:
            # A sleeve is filled outside the tissue too.
            close = (
                np.abs(np.linalg.norm(centres - sleeve.feet(centres), axis=1) - sleeve.radius) < 0.6 * sizes
            )
            anatomy[close] = np.minimum(anatomy[close], _coarsest_on(sleeve))
        return physics, anatomy

    def on_sleeve(self, sleeve: Sleeve, points: Array) -> Array:
        return np.minimum(self.for_physics(points), _coarsest_on(sleeve))

    def _refined(self, points: Array) -> Array:
        size = np.full(len(points), np.inf)
        for refinement in self._sizing.refinements:
            gap = np.zeros(len(points))
            if len(refinement.path):
                gap = np.maximum(gap, nearest_on_path(points, refinement.path)[0] - refinement.radius)
            if refinement.boundary is not None:
                gap = np.maximum(gap, self._distances[refinement.boundary](points) - refinement.depth)
            size = np.minimum(size, refinement.size + self._growth * gap)
        return size

    def _wall_sizes(self) -> tuple[Array, Array]:
        """At each wall point: the size that suits it, and the largest that the physics tolerates."""
        walls = self._walls
        physics = self._refined(walls.points)
        for needle in self._anatomy.needles:
            gap = np.abs(distance_to_needle(needle, walls.points, end=needle.active_length))
            physics = np.minimum(physics, 4 * needle.radius + self._growth * gap)
        round_ = np.pi * walls.thickness / _USUAL_CELLS_PER_CIRCLE
        has_focus = np.isfinite(physics).any()
        sizes = np.clip(_NEAR * physics, _NEAR * round_, _FAR * round_) if has_focus else round_
        broadest = np.sqrt(np.bincount(walls.inner, walls.areas))[walls.inner] / _CELLS_ACROSS_WALL
        if self._sparing:
            beyond = distance_to_bare_ends(self._anatomy.needles, walls.points) - _LESION_REACH
            sizes = np.maximum(sizes, np.minimum(_SPARING_GROWTH * beyond, _NEAR * physics))
        sizes = np.maximum(np.minimum(sizes, broadest), 0.7 * self._labelmap.voxel_size)
        # A margin is measured from a wall, so in the heated zone flat facets must stay close to it.
        close = np.maximum(np.sqrt(4 * _BULGE * walls.thickness), 0.5 * self._labelmap.voxel_size)
        close = np.minimum(np.maximum(close, physics**2 / _FADING), sizes)
        close = _within_budget(close, sizes, walls.areas, _HEATED_BUDGET)
        return close, np.where(close < sizes, close, np.maximum(sizes, _NEAR * physics))

    def _distance_to(self, boundary: str) -> Callable[[Array], Array]:
        anatomy, walls = self._anatomy, self._walls
        for needle in anatomy.needles:
            if boundary in (needle.name, needle.shaft):
                stretch = (0.0, needle.active_length) if boundary == needle.name else (needle.active_length,)
                return lambda points: np.abs(distance_to_needle(needle, points, *stretch))
        if boundary in anatomy.hollow:
            return self._distance_to_wall(walls.of(self._labelmap.label(boundary)))
        if boundary != OUTER:
            raise unknown_name("boundary", boundary, anatomy.boundaries)
        to_skin = self._distance_to_wall((walls.outer == 0) & (anatomy.background is None))
        return lambda points: np.minimum(to_skin(points), self._distance_to_box(points))

    def _distance_to_wall(self, chosen: NDArray[np.bool_]) -> Callable[[Array], Array]:
        """Each wall point counts as a disc, since cells may be finer than the points are dense."""
        if not chosen.any():
            return lambda points: np.full(len(points), np.inf)
        centres, normals = self._walls.points[chosen], self._walls.normals[chosen]
        radii, tree = np.sqrt(self._walls.areas[chosen]), KDTree(centres)

        def distance(points: Array) -> Array:
            direct, nearest = tree.query(points, eps=0.1)
            off = np.einsum("ij,ij->i", points - centres[nearest], normals[nearest])
            aside = np.sqrt(np.maximum(direct**2 - off**2, 0))
            return np.hypot(off, np.maximum(aside - radii[nearest], 0))

        return distance

    def _distance_to_box(self, points: Array) -> Array:
        """To the box's faces, where tissue reaches them."""
        box, distance = self._labelmap.box, np.full(len(points), np.inf)
        local = box.local(points)
        for axis, edge in enumerate(box.affine[:3, :3].T):
            for face in 1e-6, 1 - 1e-6:
                way = np.outer(face - local[:, axis], edge)
                tissue = (self._labelmap.label_at(points + way) > 0) | (self._anatomy.background is not None)
                distance[tissue] = np.minimum(distance, np.linalg.norm(way, axis=1))[tissue]
        return distance


def _coarsest_on(sleeve: Sleeve) -> float:
    """Its wall has flat facets, which must keep well clear of the needle."""
    return min(2 * np.pi * sleeve.radius / _CELLS_ROUND_SLEEVE, sleeve.depth)


def _within_budget(sizes: Array, limits: Array, areas: Array, budget: float) -> Array:
    """A convoluted wall could ask for millions of cells. The smallest give way most, up to their limits."""
    eased, floor = sizes, sizes.min(initial=np.inf)
    while np.sum((areas / eased**2)[eased < limits]) > budget:
        floor *= 1.1
        eased = np.clip(sizes**0.4 * floor**0.6, sizes, limits)
    return eased


def _size_classes(points: Array, sizes: Array) -> Sequence[tuple[float, KDTree]]:
    """The points grouped by size, finest first, in steps that are finer than the lattice's."""
    steps = np.rint(6 * np.log2(sizes))
    return [(float(2 ** (step / 6)), KDTree(points[steps == step])) for step in np.unique(steps)]


def _within(tree: KDTree, points: Array, reach: Array) -> NDArray[np.bool_]:
    """A search is as dear as it is wide, so points of a like reach go together."""
    found, octaves = np.zeros(len(points), dtype=bool), np.frexp(reach)[1]
    near = np.maximum.reduce([*np.maximum(tree.mins - points, points - tree.maxes).T]) < reach
    for octave in np.unique(octaves[near]):
        own = np.flatnonzero(near & (octaves == octave))
        found[own] = tree.query(points[own], distance_upper_bound=reach[own].max())[0] < reach[own]
    return found
