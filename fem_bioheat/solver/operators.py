"""Matrices over one rank's own cells.

They are never summed across ranks: their product with a vector is that rank's part of a sum, so
a whole residual needs one exchange however many terms it has.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.compile import compile_form
from fem_bioheat.solver.native import call, doubles, pointers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sparsity pattern over some of the rank's nodes, numbered in the order of `dofs`."""

    dofs: Indices
    indptr: Indices
    indices: Indices
    is_diagonal: bool = False
    is_lower: bool = False
    """Of a symmetric matrix, only the lower triangle is kept. Every row ends with its diagonal entry."""
    sources: Indices | None = None
    """Of the `whole` of such a pattern: each entry's place in the triangle."""

    @classmethod
    def coupling(cls, dofs: Indices, nodes: np.ndarray) -> "Pattern":
        """The lower triangle of what shares an element. Each one's `nodes` are positions in `dofs`."""
        nodes, starts = np.ascontiguousarray(nodes, dtype=np.int32), np.empty(len(dofs) + 1, dtype=np.int32)
        room = np.empty(nodes.size * (nodes.shape[1] - 1) // 2 + len(dofs) + 1, dtype=np.int32)
        if not call("couple", len(dofs), *nodes.shape, nodes, starts, room):
            raise MemoryError
        return cls(dofs, starts, room[: starts[-1]].copy(), is_lower=True)

    @cached_property
    def whole(self) -> "Pattern":
        """With both triangles."""
        if not self.is_lower:
            return self
        lengths = self.lengths - 1 + np.bincount(self.indices, minlength=len(self.dofs))
        starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
        columns, sources = np.empty((2, starts[-1]), dtype=np.int32)
        cursors = starts.copy(), starts[:-1] + self.lengths - 1
        call("mirror", *self.layout, starts, *cursors, columns, sources)
        return Pattern(self.dofs, starts, columns, sources=sources)

    def places(self, rows: np.ndarray, columns: np.ndarray) -> Indices:
        """Of some entries or their mirror images, in a lower triangle."""
        wanted = (np.ascontiguousarray(own, dtype=np.int32) for own in (rows, columns))
        found = np.empty(rows.shape, dtype=np.int32)
        missing = call("find_entries", rows.size, *wanted, self.indptr, self.indices, found)
        assert not missing, "an entry ties nodes that share no cell"
        return found

    @cached_property
    def layout(self) -> list[Any]:
        """As the kernels take it."""
        return pointers(len(self.dofs), self.indptr, self.indices)

    @cached_property
    def scratch(self) -> Array:
        return np.empty(8 * len(self.dofs) + 8)

    @cached_property
    def lengths(self) -> Indices:
        return np.diff(self.indptr)

    @property
    def rows(self) -> Indices:
        return np.arange(len(self.dofs), dtype=np.int32).repeat(self.lengths)

    @cached_property
    def diagonal(self) -> np.ndarray:
        """Its places in a lower triangle."""
        return self.indptr[1:].astype(np.intp) - 1


@dataclass(frozen=True, eq=False)
class Operator:
    pattern: Pattern
    data: Array

    def __post_init__(self) -> None:
        # The kernels trust this.
        assert self.data.shape == self.pattern.indices.shape

    @cached_property
    def matrix(self) -> "csr_array":
        from scipy.sparse import csr_array

        whole = self.pattern.whole
        data = self.data if whole.sources is None else self.data[whole.sources]
        return csr_array((data, whole.indices, whole.indptr), shape=(len(whole.dofs),) * 2)

    @cached_property
    def row_sums(self) -> Array:
        return self @ np.ones(len(self.pattern.dofs))

    def __matmul__(self, values: Array) -> Array:
        return products([(self, values)])[0] if np.ndim(values) == 1 else self.matrix @ values

    def lumped(self) -> "Operator":
        """Each row's sum on the diagonal."""
        places = np.arange(len(self.pattern.dofs) + 1, dtype=np.int32)
        return Operator(Pattern(self.pattern.dofs, places, places[:-1], is_diagonal=True), self.row_sums)


Product = tuple[Operator, Array]


def products(pairs: Sequence[Product]) -> list[Array]:
    """Symmetric operators that share a pattern are applied in one pass over it."""
    found: list[Array] = []
    waiting: dict[Pattern, dict[Operator, list[tuple[Array, Array]]]] = {}
    for operator, values in pairs:
        pattern, size = operator.pattern, len(operator.pattern.dofs)
        found.append(operator.data * values if pattern.is_diagonal else np.empty(size))
        if pattern.is_lower:
            waiting.setdefault(pattern, {}).setdefault(operator, []).append(
                (doubles(values, size), found[-1])
            )
        elif not pattern.is_diagonal:
            call("multiply", *pattern.layout, operator.data, doubles(values, size), found[-1])
    for pattern, jobs in waiting.items():
        while busiest := sorted(filter(jobs.get, jobs), key=lambda operator: -len(jobs[operator])):
            one, other = busiest[0], busiest[-1]
            fourth = jobs[other].pop()
            three, jobs[one] = jobs[one][:3], jobs[one][3:]
            if three:
                lanes = [*three, *[(fourth[0], None)] * (3 - len(three)), fourth]
                vectors, results = map(list, zip(*lanes, strict=True))
                call(
                    "multiply_four", *pattern.layout, one.data, other.data, vectors, results, pattern.scratch
                )
            else:
                call("multiply_lower", *pattern.layout, other.data, *fourth)
    return found


class Assembler:
    """Assembles bilinear forms over one set of cells or facets, and keeps the rows and columns `dofs`."""

    def __init__(self, form: fem.Form, dofs: Indices, pattern: Pattern | None = None) -> None:
        self._matrix = fem.create_matrix(form)
        indptr, indices = self._matrix.indptr, self._matrix.indices
        columns = self._matrix.index_map(1)
        renumbered = np.full(columns.size_local + columns.num_ghosts, -1, dtype=np.int32)
        renumbered[dofs] = np.arange(len(dofs))
        self._kept: NDArray[np.bool_] | None = None
        if len(dofs) < len(renumbered):
            wanted = renumbered >= 0
            self._kept = np.repeat(wanted[: len(indptr) - 1], np.diff(indptr)) & wanted[indices]
            before = np.concatenate([[0], np.cumsum(self._kept, dtype=np.int32)])
            indptr, indices = np.append(before[indptr[dofs]], before[-1]), renumbered[indices[self._kept]]
        self.pattern = pattern or Pattern(dofs, indptr.astype(np.int32), indices.astype(np.int32))

    def __call__(self, form: fem.Form) -> Operator:
        self._matrix.set_value(0.0)
        fem.assemble_matrix(self._matrix, form)
        data = self._matrix.data
        return Operator(self.pattern, data.copy() if self._kept is None else data[self._kept])


def assemble(forms: Sequence[ufl.Form], dofs: Indices, pattern: Pattern | None = None) -> list[Operator]:
    """Collective. The forms must have the same integration domain."""
    compiled = [compile_form(form) for form in forms]
    assembler = Assembler(compiled[0], dofs, pattern)
    return [assembler(form) for form in compiled]
