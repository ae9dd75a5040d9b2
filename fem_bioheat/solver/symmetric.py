"""Conjugate gradients for smooth elements. The iterates are the same on any number of ranks."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.corners import Corners
from fem_bioheat.solver.krylov import MOST_ITERATIONS
from fem_bioheat.solver.lower import LowerMatrix, summing
from fem_bioheat.solver.matrix import merge
from fem_bioheat.solver.native import kernel, pointers
from fem_bioheat.solver.terms import Tangent

_MUCH_FOR_CORNERS = 0.25
"""A mean change of the diagonal's logarithm that pays for a new coarse matrix."""
_LOOSER_WITH_CORNERS = 2.0
"""The residual that they leave is rough, and stands for less error than what Jacobi alone leaves."""


class SymmetricMatrix(LowerMatrix):
    """For one or two phases, with Jacobi on each node's block, and perhaps a coarse level."""

    @cached_property
    def _add_up(self) -> Callable[[Array], None]:
        return summing(self.space, self._pattern.dofs, self.phases)

    @cached_property
    def coarse(self) -> Corners | None:
        return Corners(self.space, self.held) if self.method == "multigrid" else None

    def update(self, tangents: Iterable[Tangent]) -> None:
        space, phases = self.space, self.phases
        self._add(self._blocks(merge(tangents)))
        diagonal = space.summed(self._lower[self._pattern.diagonal])
        entries = diagonal.reshape(space.size, phases**2)[:, :: phases + 1]
        entries[self.held | (entries == 0)] = 1.0
        self.scale = 1 / np.maximum(np.abs(entries[: space.owned]), 1e-300)
        self._inverses = _inverted(diagonal)
        if self.coarse is not None and self._has_changed(_MUCH_FOR_CORNERS):
            self.coarse.take(self._pattern, self._lower)
            self._scale_at_set_up = self.scale

    def solve(self, right: Array, tolerance: float) -> Array | None:
        space, phases, own = self.space, self.phases, right.size
        lib = kernel().lib
        multiply = lib.multiply_lower if phases == 1 else lib.multiply_pairs
        solution, residual, direction, product = (np.zeros(self.held.size) for _ in range(4))
        scaled, sums = np.empty(self.held.size), np.empty(2)
        residual[:own] = right.ravel()
        residual[self._held_anywhere] = 0.0
        self._add_up(residual)
        vectors = pointers(direction, product, self._inverses, solution, residual, scaled)
        factors = pointers(*self._pattern.layout, self._lower, *vectors[:2])
        overlaps = pointers(own, vectors[5], vectors[4], sums)
        length, earlier, goal = 0.0, math.inf, None
        for _ in range(MOST_ITERATIONS):
            lib.descend(space.size, phases, length, *vectors)
            lib.overlap(*overlaps)
            # Before any coarse correction, this is the norm by which Newton's method judges the change.
            square, overlap = space.total(sums).tolist()
            if not math.isfinite(square):
                break
            if goal is None:
                goal = square * (tolerance * (_LOOSER_WITH_CORNERS if self.coarse else 1)) ** 2
            if square <= goal and (length or not square):
                return space.shared(solution.reshape(self.held.shape))
            if self.coarse is not None:
                self.coarse.correct(residual[:own], scaled)
                overlap = space.total(float(scaled[:own] @ residual[:own]))
            lib.turn(len(direction), overlap / earlier, 1.0, vectors[5], vectors[0])
            energy = space.total(multiply(*factors))
            self._add_up(product)
            if not energy * overlap > 0:
                break
            length, earlier, self._count = overlap / energy, overlap, self._count + 1
        return None


def _inverted(blocks: Array) -> Array:
    if blocks.shape[1] == 1:
        return 1 / blocks
    (a, b), (c, d) = blocks.transpose(1, 2, 0)
    return np.stack([d, -b, -c, a], axis=1) / (a * d - b * c)[:, None]
