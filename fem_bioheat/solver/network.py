"""Linear elements as a network of resistors, one on each edge, whose assembly is one sparse product."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.galerkin import stiffness_blocks
from fem_bioheat.solver.operators import Operator
from fem_bioheat.solver.space import Space

_SHELLS = 12


class Network:
    """A conductivity is given at each region's nodes in turn, and a cell has a mean of its corners'.

    The corners count by their stiffness. So a thin cell takes the two between which its current flows,
    and not those far along the wall, which would carry a front along too fast.
    """

    def __init__(self, space: Space) -> None:
        """Collective."""
        regions, corners = list(space.regions.values()), space.dimension + 1
        self.nodes = np.concatenate([region.dofs for region in regions])
        """The node of each value of a conductivity."""
        self.parts, values, count = {}, np.zeros(space.cell_dofs.shape, dtype=np.int32), 0
        for region in regions:
            self.parts[region] = slice(count, count + len(region.dofs))
            values[region.cells], count = count + region.cell_nodes, count + len(region.dofs)
        self._pattern, self._ones = space.pattern, np.ones(space.size)
        self.ends = self._pattern.rows.astype(np.intp), self._pattern.indices.astype(np.intp)
        """Of each entry. Those on the diagonal have no conductance."""
        first, second = np.tril_indices(corners, -1)
        edges = self._pattern.places(space.cell_dofs[:, first], space.cell_dofs[:, second])
        stiffness = _cell_stiffness(space)
        weights = np.einsum("cii->ci", stiffness) / np.einsum("cii->c", stiffness)[:, None]
        shares = -stiffness[:, first, second, None] * weights[:, None]
        entries = np.broadcast_arrays(shares, edges[..., None], values[:, None])
        data, rows, columns = (entry.ravel() for entry in entries)
        self.conductances = csr_array((data, (rows, columns)), shape=(len(self.ends[0]), count))

    def operator(self, conductivity: Array) -> Operator:
        made = Operator(self._pattern, self.conductances @ -conductivity)
        made.data[self._pattern.diagonal] = -(made @ self._ones)
        return made

    def dissipation(self, potential: Array) -> Array:
        """The heat of each value of a conductivity, per unit of it."""
        drops = potential.take(self.ends[0])
        drops -= potential.take(self.ends[1])
        return self.conductances.T @ np.square(drops, out=drops)


class Shells:
    """Functions of a given potential, which lie like shells round its electrode.

    When a layer at the electrode dries, the whole field changes by such a function. Sweeps over the
    nodes take long to find that, and a system of a dozen unknowns finds it at once.
    """

    def __init__(self, space: Space, network: Network, potential: Array) -> None:
        self._space, count = space, _SHELLS + 1
        height = np.clip(potential, 0, 1) * _SHELLS
        below = np.minimum(height.astype(np.int32), _SHELLS - 1)
        shells, weights = np.c_[below, below + 1], np.c_[below + 1 - height, height - below]
        starts = np.arange(0, shells.size + 1, 2)
        self._hats = csr_array((weights.ravel(), shells.ravel(), starts), shape=(space.size, count))[:, 1:-1]
        across = self._hats[network.ends[0]] - self._hats[network.ends[1]]
        rows = [across.multiply(across[:, [shell]]).T for shell in range(count - 2)]
        self._entries = csr_array(vstack(rows)) @ network.conductances

    def correction(self, conductivity: Array, currents: Array, further: Sequence[Operator] = ()) -> Array:
        """Collective. What best removes the ranks' parts of the currents that leave the nodes.

        `further` operators act besides the network.
        """
        entries = self._entries @ conductivity
        for operator in further:
            hats = self._hats[operator.pattern.dofs].toarray()
            entries = entries + (hats.T @ (operator @ hats)).ravel()
        sums = self._space.total(np.concatenate([entries, currents @ self._hats]))
        *matrix, right = sums.reshape(-1, self._hats.shape[1])
        return self._hats @ np.linalg.lstsq(np.array(matrix), -right, rcond=1e-12)[0]


def _cell_stiffness(space: Space) -> Array:
    """(cells, corners, corners)."""
    cells, degree, corners = space.cells, space.rule_for(space.stiffness_degree), space.dimension + 1
    blocks = stiffness_blocks(cells, space.reference, degree, np.eye(space.dimension))
    return blocks(cells.shape(np.arange(cells.count))).reshape(-1, corners, corners)
