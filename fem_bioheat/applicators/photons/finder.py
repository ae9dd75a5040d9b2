"""Which of many simplices holds each of many points."""

import numpy as np

from fem_bioheat.applicators.photons.kernel import kernel, pointer
from fem_bioheat.physics.geometry import Array
from fem_bioheat.spatial.simplices import barycentric_slopes


def barycentric_planes(corners: Array) -> Array:
    """From (n, k + 1, k) corners, (n, k + 1, k + 1): each corner's coordinate as factors of a point and 1."""
    slopes = barycentric_slopes(corners)
    offsets = np.eye(corners.shape[1])[0] - np.einsum("nij,nj->ni", slopes, corners[:, 0])
    return np.concatenate([slopes, offsets[..., None]], axis=2)


class Finder:
    """A tree of boxes. Where simplices overlap, the one whose corners' `depths` give the least is found."""

    def __init__(self, corners: Array, depths: Array | None = None) -> None:
        count, _, self._dimension = corners.shape
        self._order = _by_halving(corners.mean(axis=1))
        corners, own = corners[self._order], slice(self._dimension)
        planes = barycentric_planes(corners)
        self._planes = np.zeros((count, 5, 4))
        self._planes[:, : self._dimension + 1, [*range(self._dimension), 3]] = planes
        if depths is not None:
            self._planes[:, 4] = np.einsum(
                "ni,nij->nj", depths[self._order], self._planes[:, : len(planes[0])]
            )
        self._leaves = width = 1 << (count - 1).bit_length()
        self._boxes = boxes = np.zeros((2 * width, 2, 3))
        boxes[width + count :] = [[np.inf], [-np.inf]]
        boxes[width : width + count, :, own] = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)
        while width := width // 2:
            pairs = boxes[2 * width : 4 * width].reshape(width, 2, 2, 3)
            boxes[width : 2 * width] = np.stack(
                [pairs[:, :, 0].min(axis=1), pairs[:, :, 1].max(axis=1)], axis=1
            )

    def __call__(self, points: Array) -> tuple[np.ndarray, Array]:
        """Each point's simplex, or -1, and its depth there."""
        padded, found = np.zeros((len(points), 3)), np.empty(len(points), dtype=np.int64)
        padded[:, : self._dimension] = points
        boxes, planes, places = (pointer("double", each) for each in (self._boxes, self._planes, padded))
        kernel().lib.find(boxes, self._leaves, planes, places, len(points), pointer("int64_t", found))
        depth = self._planes[found, 4]
        return np.where(found < 0, -1, self._order[found]), (depth[:, :3] * padded).sum(axis=1) + depth[:, 3]


def _by_halving(centres: Array) -> np.ndarray:
    """An order in which each aligned run of 2^k centres is split across its longest side."""
    order, width = np.arange(len(centres)), 1 << (len(centres) - 1).bit_length()
    while width > 2:
        points, starts, runs = centres[order], np.arange(0, len(order), width), np.arange(len(order)) // width
        longest = (np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)).argmax(axis=1)
        order, width = order[np.lexsort((points[np.arange(len(order)), longest[runs]], runs))], width // 2
    return order
