"""The plain mass and stiffness matrices, of all cells at once. They need no form, so nothing is compiled."""

from collections.abc import Callable

import basix
import numpy as np

from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver.cells import Cells, Reference, rule
from fem_bioheat.solver.native import call
from fem_bioheat.solver.operators import Indices, Operator, Pattern

_BATCH = 256
"""Elements whose blocks stay in the cache."""


def summed(
    pattern: Pattern, nodes: Indices, count: int, blocks: Callable[[slice], list[Array]]
) -> list[Operator]:
    """So many lower triangles, from the blocks that some of the elements have in each."""
    data = [np.zeros(len(pattern.indices)) for _ in range(count)]
    where = np.empty(len(pattern.dofs), dtype=np.int32)
    for first in range(0, len(nodes), _BATCH):
        some = slice(first, first + _BATCH)
        own = np.ascontiguousarray(nodes[some], dtype=np.int32)
        call("add_blocks", *own.shape, own, pattern.indptr, pattern.indices, count, blocks(some), data, where)
    return [Operator(pattern, values) for values in data]


def _products(basis: Array) -> Array:
    return (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)


def mass_blocks(cells: Cells, element: Reference, degree: int) -> Callable[[Array], Array]:
    """From a shape to its cells' blocks, by the rule of a degree."""
    products = _products(element.at_rule(degree)[0])
    return lambda shape: cells.quadrature(shape, degree)[1] @ products


def stiffness_blocks(
    cells: Cells, element: Reference, degree: int, tensor: Array
) -> Callable[[Array], Array]:
    slopes, table = element.at_rule(degree)[1:], cells.reference.at_rule(degree)
    products = np.einsum("q,aqi,bqj->qabij", rule(element.cell, degree)[1], slopes, slopes)
    products = products.reshape(-1, slopes.shape[2] ** 2)

    def blocks(shape: Array) -> Array:
        points, _, metrics = cells.mapped(shape, table, tensor)
        return cells.weighted(metrics, points).reshape(-1, len(products)) @ products

    return blocks


def wall_blocks(cells: Cells, element: Reference, facets: Indices, degree: int) -> Array:
    """The mass of (cell, local facet) pairs, between the nodes of each facet's closure."""
    dimension, closures = cells.dimension, element.element.entity_closure_dofs[cells.dimension - 1]
    places, weights = np.zeros((1, 0)), np.ones(1)
    if dimension > 1:
        places, weights = rule(basix.cell.subentity_types(element.cell)[dimension - 1][0], degree)
    # As long as the reference facet is large, against the facet's own reference.
    normals = np.vstack([-np.ones(dimension), np.eye(dimension)])
    blocks = np.empty((len(facets), len(closures[0]) ** 2))
    for side, vertices in enumerate(basix.topology(element.cell)[dimension - 1]):
        own, corners = facets[:, 1] == side, np.asarray(basix.geometry(element.cell))[vertices]
        at = corners[0] + places @ (corners[1:] - corners[0])
        table = cells.reference.tabulate(at)
        points, sizes, metrics = cells.mapped(cells.shape(facets[own, 0]), table, np.eye(dimension))
        areas = np.sqrt(sizes * (metrics @ normals[side] @ normals[side])) * weights
        blocks[own] = cells.weighted(areas, points) @ _products(element.values(at)[:, closures[side]])
    return blocks
