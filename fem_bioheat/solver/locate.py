"""Evaluation of nodal fields at given points."""

import numpy as np
from dolfinx import geometry
from mpi4py import MPI

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.space import Space

_SLACK = 5e-3
"""How far outside a cell, in its own size, a point still counts as inside: curved walls are approximate."""
_FEW = 32
"""So few points are not worth a search tree."""
_RUN = 32
_BULGE = 2.0
"""In reaches: a curved cell bulges past its corners."""


class Located:
    """Points, the same on all ranks, each with the one rank and cell that evaluates it. Collective."""

    def __init__(self, space: Space, points: Array) -> None:
        self.space, self.count = space, len(points)
        which, cells = _candidates(space, points)
        coordinates, outside = _pull_back(space, cells, points[which])
        # The cell in which a point lies deepest takes it; on an interface, that of the first region.
        ranking = np.rint(outside * 1e9).astype(np.int64) * len(space.regions) + space.cell_regions[cells]
        order = np.lexsort((ranking, which))
        best = order[np.unique(which[order], return_index=True)[1]]
        best = best[outside[best] <= _SLACK]
        best = best[self._claim(which[best], ranking[best])]
        self.points, self.cells = which[best], cells[best]
        """The points that this rank evaluates, and their cells."""
        self.coordinates = coordinates[best]
        self.weights = space.reference.values(self.coordinates)
        self.dofs = space.cell_dofs[self.cells]
        self.regions = self.gather(space.cell_regions[self.cells] + 1.0).astype(int) - 1
        """For every point the number of its region, or -1 outside the mesh."""

    def _claim(self, which: np.ndarray, ranking: np.ndarray) -> np.ndarray:
        comm = self.space.comm
        bids = np.full(self.count, np.iinfo(np.int64).max)
        bids[which] = ranking * comm.size + comm.rank
        lowest = np.empty_like(bids)
        comm.Allreduce(bids, lowest, op=MPI.MIN)
        return bids[which] == lowest[which]

    def gather(self, own: Array) -> Array:
        """Values at all points on all ranks, from each rank's at its own; zero outside the mesh."""
        values = np.zeros((self.count, *own.shape[1:]))
        values[self.points] = own
        if self.space.comm.size > 1:
            self.space.comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def __call__(self, nodal: Array) -> Array:
        return self.gather(np.einsum("pn,pn...->p...", self.weights, nodal[self.dofs]))


def cells_near(space: Space, point: Array, radius: float, reaches: float = _BULGE) -> np.ndarray:
    """The cells whose centre is within `radius` of a point, and so many times their own reach."""

    def boxed() -> tuple[Array, ...]:
        # Cells that follow each other lie together, so a box round each run of them rules most out.
        centres, reach, _ = space.cells.extents(space.cells.shape(np.arange(space.cells.count)))
        starts, margins = np.arange(0, len(reach), _RUN), _BULGE * reach
        lows = np.minimum.reduceat(centres.T - margins, starts, axis=1)
        return centres.copy(), reach.copy(), lows, np.maximum.reduceat(centres.T + margins, starts, axis=1)

    centres, reach, lows, highs = space.keep("extents", boxed)
    met = ((lows <= point[:, None] + radius) & (highs >= point[:, None] - radius)).all(axis=0)
    cells = np.flatnonzero(met)[:, None] * _RUN + np.arange(_RUN)
    cells = cells[cells < len(reach)]
    gaps = centres.take(cells, axis=0) - point
    return cells[np.einsum("ca,ca->c", gaps, gaps) <= (radius + reaches * reach.take(cells)) ** 2]


def _candidates(space: Space, points: Array) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a point and a cell that may hold it."""
    cells = np.arange(space.cells.count, dtype=np.int32)
    if len(points) <= _FEW:
        near = [cells_near(space, point, 0.0, 1.3) for point in points]
        return np.repeat(np.arange(len(points)), list(map(len, near))), np.concatenate([cells[:0], *near])

    def make_tree() -> geometry.BoundingBoxTree:
        sizes = space.cells.extents(space.cells.shape(cells))[2]
        padding = (0.1 if space.curved else _SLACK) * space.total(sizes.sum()) / space.total(len(sizes))
        return geometry.bb_tree(space.mesh, space.dimension, padding=padding, entities=cells)

    padded = np.zeros((len(points), 3))
    padded[:, : space.dimension] = points
    hits = geometry.compute_collisions_points(space.keep("tree", make_tree), padded)
    return np.repeat(np.arange(len(points)), np.diff(hits.offsets)), np.asarray(hits.array)


def _pull_back(space: Space, cells: np.ndarray, points: Array) -> tuple[Array, Array]:
    """Reference coordinates, and how far outside the reference cell they lie (negative inside)."""
    dimension = space.dimension
    unique, position = np.unique(cells, return_inverse=True)
    shape = space.cells.shape(unique).transpose(1, 0, 2)
    inverse = np.linalg.inv(shape[..., 1 : dimension + 1] - shape[..., :1])
    coordinates = np.einsum("pab,pb->pa", inverse[position], points - shape[position, :, 0])
    if space.curved:
        element = space.cells.reference
        corners = element.barycentric
        bulge = np.abs(inverse @ (shape - shape[..., : dimension + 1] @ corners.T)).max(
            axis=(1, 2), initial=0
        )
        bulge = bulge[position]
        bent = np.flatnonzero((bulge > 1e-9) & (_outside(coordinates) < _SLACK + 4 * bulge))
        nodes, guess = shape[position[bent]], coordinates[bent]
        for _ in range(8 if len(bent) else 0):
            mapped = np.einsum("pan,dpn->pad", nodes, element.tabulate(guess))
            miss = points[bent] - mapped[..., 0]
            if np.abs(miss).max() <= 1e-14 * np.abs(nodes).max():
                break
            regular = np.abs(np.linalg.det(mapped[..., 1:])) > 0
            guess[regular] += np.linalg.solve(mapped[regular, :, 1:], miss[regular, :, None])[..., 0]
            guess = np.clip(guess, -0.5, 1.5)
        if len(bent):
            guess[np.abs(np.einsum("pab,pb->pa", inverse[position[bent]], miss)).max(axis=1) > 1e-6] = -1.0
        coordinates[bent] = guess
    return coordinates, _outside(coordinates)


def _outside(coordinates: Array) -> Array:
    return np.maximum(-coordinates.min(axis=1), coordinates.sum(axis=1) - 1)
