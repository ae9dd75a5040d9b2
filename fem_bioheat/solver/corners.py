"""The coarse level of quadratic elements."""

import math

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.lower import summing
from fem_bioheat.solver.native import call, kernel, pointers
from fem_bioheat.solver.operators import Pattern
from fem_bioheat.solver.space import Space

_LOWEST, _UP_TO = 0.15, 500_000
"""The least eigenvalue that the coarse sweeps aim at, up to so many unknowns; it falls as the cells' area."""
_HIGHEST = 2.5
"""About the largest, for each phase."""
_FEW = 200_000
"""Up to so many unknowns, more than three sweeps save no iterations."""


class Corners:
    """The linear elements within quadratic ones, solved roughly by Chebyshev's iteration.

    Fixed bounds make it the same on any number of ranks, and an odd degree positive whatever they miss.
    """

    def __init__(self, space: Space, held: np.ndarray) -> None:
        phases, corners = held.shape[1], space.cell_dofs[:, : space.dimension + 1]
        is_corner = space.holders(corners.ravel()) > 0
        self._add_up = summing(space, np.flatnonzero(is_corner).astype(np.int32), phases)
        # Each node lies midway between two corners, which may be the same one.
        parents, count = np.full((space.size, 2), -1, dtype=np.int32), phases * int(is_corner.sum())
        numbered = (np.cumsum(is_corner, dtype=np.int32) - 1)[corners]
        ends = np.array([np.flatnonzero(shares > 0.1)[[0, -1]] for shares in space.reference.barycentric])
        pairs = numbered.take(ends.ravel(), axis=1).view(np.int64)  # As one number, a pair moves far quicker.
        np.put(parents.view(np.int64), space.cell_dofs, pairs)
        self._parents = parents[:, None, :] * phases + np.arange(phases, dtype=np.int32)[:, None]
        # Held unknowns, and ghosts outside the rank's cells, get a spare place that stays zero.
        self._parents[held | (parents[:, :1] < 0)] = self._size = count
        unknowns = (numbered[..., None] * phases + np.arange(phases)).reshape(-1, corners.shape[1] * phases)
        self._pattern = Pattern.coupling(np.arange(count, dtype=np.int32), unknowns)
        size = space.index_map.size_global * phases
        fineness = max(size / _UP_TO, 1.0) ** (1 / 3)
        self._bounds = _LOWEST / fineness**2, _HIGHEST * phases
        self.degree = 3 if size <= _FEW else 1 + 2 * math.ceil(2 * fineness)

    def take(self, pattern: Pattern, lower: Array) -> None:
        """Collective."""
        whole, size = self._pattern.whole, self._size
        assert whole.sources is not None
        values = np.zeros(len(whole.indices))
        fine = *pattern.layout[:1], lower.shape[1], *pattern.layout[1:], lower, self._parents
        call("coarsen", *fine, *whole.layout, values, np.zeros(size + 1))
        self._lower = np.bincount(whole.sources, values, len(self._pattern.indices)).astype(float)
        self._lower[self._pattern.diagonal] *= 2
        self._add_up(diagonal := self._lower[self._pattern.diagonal])
        self._inverses = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)

    def correct(self, own_residual: Array, fine: Array) -> None:
        """Collective. Adds the coarse level's solution to `fine`."""
        size, (low, high) = self._size, self._bounds
        solution, residual, product, scaled = np.zeros((4, size + 1))
        call("collect", len(own_residual), self._parents, own_residual, residual)
        self._add_up(residual)
        centre, radius = (high + low) / 2, (high - low) / 2
        change, ratio = np.append(self._inverses * residual[:-1] / centre, 0.0), radius / centre
        lib, vectors = kernel().lib, pointers(change, product, self._inverses, solution, residual, scaled)
        factors = pointers(*self._pattern.layout, self._lower, *vectors[:2])
        for _ in range(self.degree - 1):
            lib.multiply_lower(*factors)
            self._add_up(product)
            lib.descend(size, 1, 1.0, *vectors)
            earlier, ratio = ratio, 1 / (2 * centre / radius - ratio)
            lib.turn(size, ratio * earlier, 2 * ratio / radius, vectors[5], vectors[0])
        call("spread", len(fine), self._parents, solution + change, fine)
