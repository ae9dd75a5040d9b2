"""A vessel without cells still takes the place of tissue, which neither stores heat there nor gets any."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.cells import rule
from fem_bioheat.solver.locate import Located
from fem_bioheat.solver.operators import Operator
from fem_bioheat.solver.space import Region, Space

if TYPE_CHECKING:
    from fem_bioheat.solver.rings import Segments

_PER_SQUARE, _MOST = 50, 200
"""Points in a lumen's section: for a radius of one cell size, and at most."""
_FULLEST = 0.95


def lumen_shares(space: Space, trees: Sequence["Segments"]) -> Array:
    """Collective. The share of each of the rank's cells that the vessels fill."""
    filled = np.zeros(space.cells.count)
    for segments in trees:
        counts = np.clip(np.ceil(_PER_SQUARE * (segments.radii / (segments.sizes + 1e-30)) ** 2), 1, _MOST)
        owners, places, spokes = segments.spokes(counts, sunflower=True)
        reach = segments.radii[owners] * np.sqrt((places + 0.5) / counts[owners]) * (counts[owners] > 1)
        located = Located(space, segments.centres[owners] + reach[:, None] * spokes)
        volumes = (np.pi * segments.radii**2 * segments.lengths / counts)[owners]
        filled += np.bincount(located.cells, volumes[located.points], len(filled))
    cells = np.flatnonzero(filled)
    filled[cells] /= space.cells.quadrature(space.cells.shape(cells), 2)[1].sum(axis=1)
    return np.minimum(filled, _FULLEST)


class PiercedRegion(Region):
    """A region less the `shares` of its cells. Only conduction goes on across the lumens."""

    def __init__(self, whole: Region, shares: Array) -> None:
        super().__init__(whole.space, whole.name, whole.cells)
        self.whole, self._shares = whole, shares

    @cached_property
    def _operators(self) -> list[Operator]:
        space, mass, own = self.space, self.whole.mass, np.flatnonzero(self._shares[self.cells])
        cells, nodes, degree = self.cells[own], self.cell_nodes[own], 2 * space.degree + space.curved
        weights = self._shares[cells, None] * space.cells.quadrature(space.cells.shape(cells), degree)[1]
        basis = space.reference.values(rule(space.reference.cell, degree)[0])
        if space.lumped:
            places, parts = nodes, weights @ basis
        else:
            rows, columns = np.tril_indices(nodes.shape[1])
            places = mass.pattern.places(nodes[:, rows], nodes[:, columns])
            parts = weights @ (basis[:, rows] * basis[:, columns])
        data = mass.data - np.bincount(places.ravel(), parts.ravel(), len(mass.data))
        return [Operator(mass.pattern, data), self.whole.stiffness()]

    @cached_property
    def left(self) -> Array:
        """Collective. The share of tissue round each node, and so of its load."""
        space = self.space
        volumes = space.cells.quadrature(space.cells.shape(self.cells), 2)[1].sum(axis=1)
        sums, width = np.zeros((space.size, 2)), self.cell_nodes.shape[1]
        for column, values in enumerate((volumes * self._shares[self.cells], volumes)):
            sums[self.dofs, column] = np.bincount(
                self.cell_nodes.ravel(), values.repeat(width), len(self.dofs)
            )
        filled, whole = space.summed(sums)[self.dofs].T
        return np.asarray(1 - filled / whole)
