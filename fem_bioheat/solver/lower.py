"""A symmetric matrix that stays on its rank, and of which the lower triangle is stored.

An iteration is bound by reading the matrix, so these take half as long as PETSc's. Vectors have ghosts.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from dolfinx import cpp, la

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.matrix import Block, Matrix, Part
from fem_bioheat.solver.native import call
from fem_bioheat.solver.operators import Indices, Pattern
from fem_bioheat.solver.space import Space


def summing(space: Space, nodes: Indices, phases: int) -> Callable[[Array], None]:
    """Collective. Sums the ranks' parts of values at some nodes in place. Only the shared ones are copied."""
    if space.comm.size == 1:
        return lambda _: None
    shared = nodes[space.holders(slice(None))[nodes] > 1]
    index_map, order = cpp.common.create_sub_index_map(space.index_map, shared, False)
    vector, places = la.vector(index_map, phases), np.searchsorted(nodes, order)
    places = (phases * places[:, None] + np.arange(phases)).ravel()

    def add_up(values: Array) -> None:
        vector.array[:] = values[places]
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        values[places] = vector.array

    return add_up


class LowerMatrix(Matrix):
    """This rank's part, in blocks of phases. A solver defines `update` and `solve`."""

    _count = 0

    @cached_property
    def _numbers(self) -> Indices | None:
        """Each node's row, if not its own number."""
        return None

    @cached_property
    def _pattern(self) -> Pattern:
        space, numbers = self.space, self._numbers
        if numbers is None:
            return space.pattern
        return Pattern.coupling(np.arange(space.size, dtype=np.int32), numbers[space.cell_dofs])

    @cached_property
    def _lower(self) -> Array:
        return np.empty((len(self._pattern.indices), self.phases, self.phases))

    @cached_property
    def _places(self) -> dict[Pattern, Indices | None]:
        return {self._pattern: None}

    def _places_of(self, pattern: Pattern) -> Indices | None:
        if pattern not in self._places:
            rows = pattern.dofs if self._numbers is None else self._numbers[pattern.dofs]
            self._places[pattern] = self._pattern.places(rows.repeat(pattern.lengths), rows[pattern.indices])
        return self._places[pattern]

    def _add(self, blocks: Mapping[Block, list[Part]]) -> None:
        self._lower[:], phases = 0.0, self.phases
        for (pattern, row, column), parts in blocks.items():
            target = self._places_of(pattern), phases**2, self._lower.ravel()[row * phases + column :]
            for data, by_row, by_column in parts:
                if len(self._held_anywhere):
                    by_row = np.where(self.held[:, row][pattern.dofs], 0.0, by_row)
                    by_column = np.where(self.held[:, column][pattern.dofs], 0.0, by_column)
                call("add_to_lower", *pattern.layout, data, by_row, by_column, *target)

    @cached_property
    def _held_anywhere(self) -> np.ndarray:
        return np.flatnonzero(self.held)

    @property
    def iterations(self) -> int:
        return self._count
