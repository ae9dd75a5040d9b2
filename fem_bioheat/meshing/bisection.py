"""Refines any mesh by halving edges. Only those that ask for it are halved, so cells stretch along layers."""

from dataclasses import replace

import numpy as np

from fem_bioheat.meshing.stretched.draft import Draft, edge_keys
from fem_bioheat.physics.geometry import Array
from fem_bioheat.spatial.geometry import MeshArrays
from fem_bioheat.spatial.simplices import EDGES, barycentric_slopes

_LONG = 0.75
"""Of the longest edge. Halving the long ones first keeps the cells in shape."""


def bisected(arrays: MeshArrays, pieces: Array, most: float) -> MeshArrays | None:
    """`pieces` is (cells, edges): into how many each edge should be cut. None past `most` cells.

    The shape of the mesh, its regions and its boundaries stay exactly as they are.
    """
    ends = np.transpose(EDGES[arrays.points.shape[1]])
    draft = Draft.of(replace(arrays, cell_labels=np.arange(len(arrays.cells), dtype=np.int32)))
    # Lengths are measured as if the cells were straight.
    straight, wanting = arrays.points, pieces.max(axis=1) > 1
    roots, metrics = np.cumsum(wanting) - 1, _metrics(straight[draft.cells[wanting]], pieces[wanting], ends)
    while len(draft.cells) <= most:
        active = wanting[draft.labels]
        cells, metric = draft.cells[active], metrics[roots[draft.labels[active]]]
        pairs = np.stack([cells[:, ends[0]], cells[:, ends[1]]], axis=2)
        spans = straight[pairs[..., 1]] - straight[pairs[..., 0]]
        squares = ((spans @ metric) * spans).sum(axis=2)
        if (longest := squares.max(initial=0)) <= 1 + 1e-6:
            draft.labels = arrays.cell_labels[draft.labels]
            return draft.finished(arrays)
        chosen = pairs[squares > max(_LONG**2 * longest, 1 + 1e-6)]
        edges = np.sort(chosen[np.unique(edge_keys(chosen), return_index=True)[1]], axis=1)
        draft.split(edges, np.full(len(edges), 0.5))
        straight = np.vstack([straight, straight[edges].mean(axis=1)])
    return None


def _metrics(corners: Array, lengths: Array, ends: np.ndarray) -> Array:
    """For each cell, the quadratic form that gives its edges these lengths."""
    slopes = barycentric_slopes(corners)
    return -np.einsum("ce,cea,ceb->cab", lengths**2, slopes[:, ends[0]], slopes[:, ends[1]])
