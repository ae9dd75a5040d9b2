"""Topology and measures of simplex meshes held in NumPy arrays. Nodes are in Gmsh's order."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem_bioheat.physics.geometry import Array, determinant

Indices = NDArray[np.int64]

EDGES = {1: [(0, 1)], 2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}
"""The corners between which a quadratic cell's further nodes lie."""

_MIRRORED = {1: [1, 0, 2], 2: [0, 2, 1, 5, 4, 3], 3: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]}
_CHUNK = 50_000


def expanded(counts: Indices) -> tuple[Indices, Indices]:
    """For lists of these lengths, laid end to end: the list that each item is in, and its place there."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)


def row_ids(rows: Indices) -> Indices:
    """A number for each row, equal for rows that hold the same nodes in any order."""
    ordered = np.sort(rows, axis=1)
    ids, base = ordered[:, 0].astype(np.int64), int(ordered.max(initial=0)) + 1
    for column in ordered.T[1:]:
        if (int(ids.max(initial=0)) + 1) * base >= 2**63:
            ids = np.unique(ids, return_inverse=True)[1]
        ids = ids * base + column
    return ids


def find_rows(table: Indices, rows: Indices) -> Indices:
    """Where each row is in a table that is not empty, whatever the order of its nodes; -1 if nowhere."""
    ids = row_ids(np.vstack([table, rows]))
    known, wanted = ids[: len(table)], ids[len(table) :]
    order = np.argsort(known)
    found = order[np.minimum(np.searchsorted(known, wanted, sorter=order), len(table) - 1)]
    return np.where(known[found] == wanted, found, -1)


def exterior_facets(cells: Indices, dimension: int) -> Indices:
    """The corners of the facets that belong to one cell only."""
    sides = list(itertools.combinations(range(dimension + 1), dimension))
    facets = cells[:, sides].reshape(-1, dimension)
    _, first, counts = np.unique(row_ids(facets), return_index=True, return_counts=True)
    return facets[first[counts == 1]]


def with_edge_nodes(facets: Indices, cells: Indices) -> Indices:
    """Facets of the same order as the cells that they bound."""
    dimension = facets.shape[1]
    if dimension == 1 or cells.shape[1] == dimension + 1:
        return facets
    near = cells[np.isin(cells[:, : dimension + 1], facets).sum(axis=1) >= dimension]
    found = find_rows(
        near[:, EDGES[dimension]].reshape(-1, 2), facets[:, EDGES[dimension - 1]].reshape(-1, 2)
    )
    return np.hstack([facets, near[:, dimension + 1 :].ravel()[found].reshape(len(facets), -1)])


def determinants(matrices: Array) -> Array:
    """Of (..., n, n) matrices up to 3 x 3."""
    return determinant(np.moveaxis(matrices, (-2, -1), (0, 1)))


def barycentric_slopes(corners: Array) -> Array:
    """From (n, k + 1, k) corners, the gradient of each corner's coordinate."""
    slopes = np.linalg.inv(corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    return np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)


def signed_volumes(points: Array, cells: Indices) -> Array:
    """Of the straight cells between the corners."""
    dimension = points.shape[1]
    spans = points[cells[:, 1 : dimension + 1]] - points[cells[:, :1]]
    return determinants(spans) / math.factorial(dimension)


def facet_areas(points: Array, facets: Indices) -> Array:
    spans = points[facets[:, 1:]] - points[facets[:, :1]]
    squares = np.linalg.det(spans @ spans.transpose(0, 2, 1))
    return np.sqrt(np.maximum(squares, 0)) / math.factorial(spans.shape[1])


def oriented(points: Array, cells: Indices) -> Indices:
    """The same cells, with the nodes of the inverted ones renumbered."""
    mirror = _MIRRORED[points.shape[1]][: cells.shape[1]]
    return np.where(signed_volumes(points, cells)[:, None] < 0, cells[:, mirror], cells)


def without_orphans(points: Array, cells: Indices, facets: Indices) -> tuple[Array, Indices, Indices]:
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    renumbered = np.cumsum(used) - 1
    return points[used], renumbered[cells], renumbered[facets]


def angles(points: Array, cells: Indices) -> Array:
    """Each triangle's three angles or each tetrahedron's six dihedral angles, in degrees."""
    x = points[cells[:, : points.shape[1] + 1]]
    if points.shape[1] == 2:
        normals = [x[:, i - 1] - x[:, i] for i in range(3)]
    else:
        sides = [(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)]
        normals = [np.cross(x[:, b] - x[:, a], x[:, c] - x[:, a]) for a, b, c in sides]
    units = [n / np.maximum(np.linalg.norm(n, axis=1, keepdims=True), 1e-300) for n in normals]
    cosines = [-np.einsum("ij,ij->i", a, b) for a, b in itertools.combinations(units, 2)]
    return np.degrees(np.arccos(np.clip(np.stack(cosines, axis=1), -1, 1)))


def quality_of(points: Array, cells: Indices) -> dict[str, Any]:
    """Figures for the summary."""
    dimension = points.shape[1]
    lengths, corners = [], []
    for start in range(0, len(cells), _CHUNK):
        chunk = cells[start : start + _CHUNK]
        ends = points[chunk[:, EDGES[dimension]]]
        edges = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)
        lengths += [edges.min(), edges.max()]
        if dimension > 1:
            found = angles(points, chunk)
            corners += [found.min(), found.max()]
    quality = {
        "cells": len(cells),
        "curved": cells.shape[1] > dimension + 1,
        "shortest_edge_m": float(min(lengths)),
        "longest_edge_m": float(max(lengths)),
    }
    if corners:
        quality |= {"smallest_angle_deg": float(min(corners)), "largest_angle_deg": float(max(corners))}
    return quality
