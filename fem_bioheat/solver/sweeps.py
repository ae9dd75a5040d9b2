"""Conjugate gradients for lumped elements, with incomplete factors: nearly exact across thin layers.

The factors differ from the matrix only on the diagonal. So their two sweeps also give the matrix's product
(Eisenstat 1981), and new ones cost less than an iteration. Nodes that ranks share come last, which keeps the
factors whole across ranks for one exchange an iteration.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.krylov import MOST_ITERATIONS
from fem_bioheat.solver.lower import LowerMatrix, summing
from fem_bioheat.solver.matrix import merge
from fem_bioheat.solver.native import call, kernel, pointers
from fem_bioheat.solver.operators import Indices
from fem_bioheat.solver.terms import Tangent

_LEAST_PIVOT = 1e-3
"""Of the diagonal entry. Obtuse cells can bring a pivot to zero."""


class SweptMatrix(LowerMatrix):
    """For one phase."""

    _others: object = None
    """What is off the diagonal."""

    @cached_property
    def _is_shared(self) -> np.ndarray:
        return (self.space.holders(slice(None)) > 1) | (np.arange(self.space.size) >= self.space.owned)

    @cached_property
    def _inner(self) -> int:
        return self.space.size - int(self._is_shared.sum())

    @cached_property
    def _order(self) -> np.ndarray | slice:
        """The node of each row. Ghosts keep their places."""
        return np.argsort(self._is_shared, kind="stable") if self.space.comm.size > 1 else slice(None)

    @cached_property
    def _numbers(self) -> Indices | None:
        return None if isinstance(self._order, slice) else np.argsort(self._order).astype(np.int32)

    @cached_property
    def _add_up_shared(self) -> Callable[[Array], None]:
        return summing(self.space, np.flatnonzero(self._is_shared).astype(np.int32), 1)

    def _by_node(self, rows: Array) -> Array:
        return (rows if self._numbers is None else rows.take(self._numbers))[:, None]

    def update(self, tangents: Iterable[Tangent]) -> None:
        """Within a step, often only the diagonal changes."""
        merged, own = merge(tangents), np.zeros(self.space.size)
        for key in [key for key in merged if key[0].pattern.is_diagonal]:
            np.add.at(own, key[0].pattern.dofs, key[0].data * merged.pop(key))
        others = {key: object() if np.ndim(value) else value for key, value in merged.items()}
        if others != self._others:
            self._add(self._blocks(merged))
            self._others, self._diagonal_of_others = others, self._lower.take(self._pattern.diagonal)
        own[self._held_anywhere] = 1.0
        self._factor(self._diagonal_of_others + own[self._order])

    def _factor(self, diagonal: Array) -> None:
        size, inner, lower = self.space.size, self._inner, self._lower.ravel()
        lower[self._pattern.diagonal], (pivots, inverses) = diagonal, np.empty((2, size))
        self._triangle = pointers(*self._pattern.layout[1:], lower)
        call("find_pivots", size, inner, *self._triangle, _LEAST_PIVOT, pivots, inverses)
        if self.space.comm.size > 1:
            for parts in (diagonal, pivots):
                self._add_up_shared(parts[inner:])
            sound = pivots[inner:] > _LEAST_PIVOT * diagonal[inner:]
            pivots[inner:] = np.where(sound, pivots[inner:], diagonal[inner:])
            inverses[inner:] = 1 / pivots[inner:]
        self._pivots, self._inverses = pivots, inverses
        self.scale = 1 / np.abs(self._by_node(diagonal)[: self.space.owned])

    def solve(self, right: Array, tolerance: float) -> Array | None:
        space, lib, pivots = self.space, kernel().lib, self._pivots
        size, inner, owned = space.size, self._inner, space.owned
        solution, (direction, swept) = np.zeros(size), np.zeros((2, size))
        product, scaled = np.empty((2, size))
        direction[:owned] = right.ravel()
        direction[self._held_anywhere] = 0.0
        direction[:] = direction[self._order]
        back = pointers(size, inner, *self._triangle, self._inverses, swept)
        forth = pointers(
            size, inner, owned, *self._triangle, pivots, self._inverses, direction, swept, product
        )
        lib.sweep_forth(*forth)
        self._add_up_shared(product[inner:])
        residual, length, earlier, goal = product.copy(), 0.0, math.inf, None
        vectors = pointers(swept, product, pivots, solution, residual, scaled)
        turned = pointers(scaled, direction)
        for _ in range(MOST_ITERATIONS):
            lib.descend(size, 1, length, *vectors)
            overlap = space.total(float(scaled[:owned] @ residual[:owned]))
            if not math.isfinite(overlap):
                break
            goal = tolerance**2 * overlap if goal is None else goal
            if overlap <= goal:
                return self._by_node(solution)
            lib.turn(size, overlap / earlier, 1.0, *turned)
            swept[:] = direction
            lib.sweep_back(*back)
            energy = space.total(lib.sweep_forth(*forth))
            self._add_up_shared(product[inner:])
            if not energy > 0:
                break
            length, earlier, self._count = overlap / energy, overlap, self._count + 1
        return None
