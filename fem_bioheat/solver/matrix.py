"""One distributed matrix made of scaled operators, with its solver."""

from collections.abc import Iterable, Mapping

import numpy as np
from petsc4py import PETSc

from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.krylov import LinearSolver, linear_interpolation
from fem_bioheat.solver.linear import LinearChoice
from fem_bioheat.solver.native import call, doubles
from fem_bioheat.solver.operators import Operator, Pattern
from fem_bioheat.solver.space import Space
from fem_bioheat.solver.terms import Tangent

Block = tuple[Pattern, int, int]
"""A pattern, in the rows of one phase and the columns of another."""
Part = tuple[Array, Array, Array]
"""An operator's data, with factors on its rows and on its columns."""
_ROWS_IN_CACHE = 1000
_MUCH = 0.4
"""A mean change of the diagonal's logarithm that no kept preconditioner survives."""
Merged = dict[tuple[Operator, int, int], Values]


def merge(tangents: Iterable[Tangent]) -> Merged:
    merged: Merged = {}
    for operator, row, column, coefficient in tangents:
        key = operator, row, column
        merged[key] = merged[key] + coefficient if key in merged else coefficient
    return merged


class Matrix:
    """The sum of tangents, with the rows and columns of `held` unknowns replaced by the identity's."""

    def __init__(self, space: Space, held: np.ndarray, choice: LinearChoice) -> None:
        self.space, self.held, self.choice = space, held, choice
        self.phases = held.shape[1]
        self.size = space.index_map.size_global * self.phases
        self.method = choice.resolve(space.dimension, space.degree, self.size)
        self.is_direct = self.method == "direct"
        self._symmetrise = choice.symmetric and not self.is_direct
        self._held_here = np.flatnonzero(held[: space.owned])
        self._allocated = False
        self._scale_at_set_up: Array | None = None

    def update(self, tangents: Iterable[Tangent]) -> None:
        """Collective. Every call must bring the same operators."""
        self._fill(self._blocks(merge(tangents)))

    def _blocks(self, merged: Merged) -> dict[Block, list[Part]]:
        blocks: dict[Block, list[Part]] = {}
        for (operator, row, column), coefficient in merged.items():
            blocks.setdefault((operator.pattern, row, column), []).append(
                self._factors(operator, coefficient, row == column)
            )
        return blocks

    def _fill(self, blocks: Mapping[Block, list[Part]]) -> None:
        blocks = {(pattern.whole, row, column): parts for (pattern, row, column), parts in blocks.items()}
        if not self._allocated:
            self._allocate(blocks)
        if self.choice.lumped:
            values = [
                self._values(block, parts, slice(0, len(block[0].dofs))) for block, parts in blocks.items()
            ]
            self.matrix.setValuesCOO(np.concatenate([*values, np.ones(len(self._identity))]))
        else:
            self._fill_by_rows(blocks)
        self._changed()

    def _changed(self) -> None:
        if self._keeps_inverses:
            # Changes nothing, but only this makes PETSc 3.25 invert a block matrix's diagonal again.
            self.matrix.zeroRows([], 0.0)
        self.matrix.getDiagonal(self._diagonal)
        self.scale = 1 / np.maximum(np.abs(self._diagonal.array_r), 1e-300).reshape(-1, self.phases)
        self.solver.matrix_changed(much=not self.solver.keeps or self._has_changed(_MUCH))
        if self.solver.will_renew:
            self._scale_at_set_up = self.scale

    def _factors(self, operator: Operator, coefficient: Values, is_own_phase: bool) -> Part:
        size = len(operator.pattern.dofs)
        if not (self._symmetrise and np.ndim(coefficient)) or operator.pattern.is_diagonal:
            return operator.data, np.ones(size), doubles(coefficient, size)
        # Splitting the coefficient between rows and columns keeps the matrix symmetric.
        root = doubles(np.sqrt(np.abs(coefficient)), size)
        return operator.data, root if is_own_phase else -root, root

    def _values(self, block: Block, parts: list[Part], rows: slice) -> Array:
        pattern = block[0]
        total = np.zeros(pattern.indptr[rows.stop] - pattern.indptr[rows.start])
        for part in parts:
            call("add_scaled", rows.start, rows.stop, *pattern.layout[1:], pattern.sources, *part, total)
        return total

    def _fill_by_rows(self, blocks: Mapping[Block, list[Part]]) -> None:
        """A few rows at a time, which stay in the cache and need no array of the matrix's size."""
        if self.matrix.assembled:
            self.matrix.zeroEntries()
        for block, parts in blocks.items():
            pattern = block[0]
            rows, columns = (self._unknowns[pattern.dofs, phase] for phase in block[1:])
            for first in range(0, len(rows), _ROWS_IN_CACHE):
                some = slice(first, min(first + _ROWS_IN_CACHE, len(rows)))
                starts = pattern.indptr[some.start : some.stop + 1]
                indices = columns.take(pattern.indices[starts[0] : starts[-1]])
                self._insert(rows[some], starts - starts[0], indices, self._values(block, parts, some))
        count = len(self._identity)
        self._insert(self._identity, np.arange(count + 1), self._identity, np.ones(count))
        self.matrix.assemble()

    def _insert(self, rows: np.ndarray, starts: np.ndarray, columns: np.ndarray, values: Array) -> None:
        self.matrix.setValuesIJV(starts.astype(PETSc.IntType), columns, values, PETSc.InsertMode.ADD, rows)

    def _has_changed(self, much: float) -> bool:
        if self._scale_at_set_up is None:
            return True
        change = float(np.abs(np.log(self.scale / self._scale_at_set_up)).sum())
        return not self.space.total(change) < much * self.size

    def _row_lengths(self, blocks: Iterable[Block], width: int) -> tuple[np.ndarray, np.ndarray]:
        """Upper bounds on each own row's entries in this rank's columns, and in other ranks'.

        Rows and columns are counted in groups of `width`.
        """
        space = self.space
        lengths = np.zeros((space.size, self.phases, 2))
        for pattern, row, _ in blocks:
            is_ghost = pattern.dofs >= space.owned
            foreign = np.zeros(len(is_ghost))
            if is_ghost.any():
                foreign = np.add.reduceat(is_ghost[pattern.indices], pattern.indptr[:-1], dtype=np.int32)
            lengths[pattern.dofs, row, 0] += pattern.lengths
            lengths[pattern.dofs, row, 1] += np.where(is_ghost, pattern.lengths, foreign)
        own, other = space.summed(lengths, share=False)[: space.owned].reshape(-1, width, 2).max(axis=1).T
        bounds = np.minimum(np.maximum(own, 1), len(own)), np.minimum(other, self.size // width - len(own))
        return bounds[0].astype(PETSc.IntType), bounds[1].astype(PETSc.IntType)

    def _allocate(self, blocks: Iterable[Block]) -> None:
        space, phases = self.space, self.phases
        nodes = space.index_map.local_to_global(np.arange(space.size, dtype=np.int32))
        self._unknowns = (nodes[:, None] * phases + np.arange(phases)).astype(PETSc.IntType)
        self._identity = self._unknowns.ravel()[self._held_here]
        self._unknowns[self.held] = -1  # PETSc skips negative indices.
        self._allocated = True
        PETSc.garbage_cleanup(space.comm)
        sizes = (space.owned * phases, self.size)
        self.matrix = PETSc.Mat().create(space.comm)
        self.matrix.setSizes((sizes, sizes), phases)
        in_blocks = self.choice.in_blocks(self.method, phases)
        self.matrix.setType("baij" if in_blocks else "aij")
        if self.choice.lumped:
            # Filled at every solve, so worth the memory of a map from each value to its place.
            rows = [self._unknowns[pattern.dofs, row].repeat(pattern.lengths) for pattern, row, _ in blocks]
            columns = [self._unknowns[pattern.dofs[pattern.indices], column] for pattern, _, column in blocks]
            self.matrix.setPreallocationCOO(
                *(np.concatenate([*own, self._identity]) for own in (rows, columns))
            )
        else:
            self.matrix.setPreallocationNNZ(self._row_lengths(blocks, phases if in_blocks else 1))
            # PETSc sets this itself, but not on a rank without rows, and the ranks then wait for each other.
            self.matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        self._diagonal = self.matrix.createVecLeft()
        options = self.choice.petsc_options(
            self.method, space.dimension, space.degree, phases, self.size, space.comm.size
        )
        # PETSc's limit is absolute, and a cell of a micrometre holds less heat than that.
        options = {f"{inner}pc_factor_zeropivot": 1e-100 for inner in ("", "sub_", "redundant_")} | options
        if phases > 1 and not in_blocks:
            self.matrix.setVariableBlockSizes(np.full(space.owned, phases, dtype=PETSc.IntType))
        self._keeps_inverses = in_blocks and options["pc_type"] == "pbjacobi"
        self.solver = LinearSolver(self.matrix, options, self.choice.options)
        if self.method == "multigrid" and space.degree > 1:
            self.solver.coarsen_by(
                space.keep(("coarse", phases), lambda: linear_interpolation(space, phases))
            )

    def solve(self, right: Array, tolerance: float) -> Array | None:
        """From a right side on the rank's own nodes to a solution with ghosts, or None on breakdown."""
        solution = self.solver.solve(right, tolerance)
        if solution is None:
            return None
        solution.ravel()[self._held_here] = 0.0
        if self.space.comm.size == 1:
            return solution
        ghosts = np.zeros((self.space.size - len(solution), self.phases))
        return self.space.shared(np.concatenate([solution, ghosts]))

    def norm(self, residual: Array) -> float:
        """The length of a residual scaled by the diagonal."""
        scaled = (residual * self.scale).ravel()
        return float(np.sqrt(self.space.total(float(scaled @ scaled))))

    def gathered(self, parts: Array) -> Array:
        """A right side on the rank's own nodes, from the ranks' parts."""
        owned = self.space.owned
        return np.where(self.held[:owned], 0.0, self.space.summed(parts, share=False)[:owned])

    @property
    def iterations(self) -> int:
        return self.solver.iterations if self._allocated else 0
