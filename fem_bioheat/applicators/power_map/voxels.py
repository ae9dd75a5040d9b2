"""A map's voxels, and how they lie in a mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fem_bioheat.errors import InputError
from fem_bioheat.physics.affine import Placed, transform, untransform
from fem_bioheat.physics.geometry import Array, about_axis


@dataclass(frozen=True, eq=False)
class Voxels(Placed):
    """A 3-D array, and the 4 x 4 matrix from its indices to the mesh's coordinates in metres."""

    values: Array
    affine: Array

    @property
    def integral(self) -> float:
        return float(self.values.sum(dtype=float)) * self.voxel_volume

    def positions(self, indices: np.ndarray) -> Array:
        return transform(self.affine, indices)

    def sample(self, points: Array) -> Array:
        """Trilinear between voxel centres, falling to zero one voxel beyond the outermost."""
        from scipy.ndimage import map_coordinates

        indices = untransform(self.affine, points).T
        return map_coordinates(self.values, indices, output=float, order=1, mode="grid-constant")


class InMesh:
    """Voxels in the coordinates of a 3-D mesh."""

    def __init__(self, voxels: Voxels) -> None:
        self.voxels = voxels

    @property
    def integral(self) -> float:
        return self.voxels.integral

    @property
    def steepest(self) -> float:
        """The largest slope, that at the map's edge included."""
        return _steepest(np.pad(self.voxels.values, 1), self.voxels.spacing)

    @property
    def ball(self) -> tuple[Array, float]:
        """In the mesh: there is no heat outside it."""
        corners = self.voxels.positions(np.array([*product(*((-1, n) for n in self.voxels.values.shape))]))
        centre = corners.mean(axis=0)
        return self.covered(centre, float(np.linalg.norm(corners - centre, axis=1).max()))

    def from_mesh(self, points: Array) -> Array:
        return points

    def covered(self, centre: Array, radius: float) -> tuple[Array, float]:
        """A ball in the mesh that holds one in the map."""
        return centre, radius


class Section(InMesh):
    """A map that is one voxel thick: that of a 2-D mesh, or one in (r, z) turned about an `axis` in 3-D."""

    def __init__(self, voxels: Voxels, radial: bool, axis: Sequence[Sequence[float]] | None) -> None:
        shape = voxels.values.shape
        wide = [index for index, count in enumerate(shape) if count > 1]
        if len(wide) != 2:
            cause = f"has {' x '.join(map(str, shape))} voxels, but a section's is one voxel thick"
            raise InputError(f"the map {cause}; a volume needs a 3-D mesh, and no axis")
        steps = voxels.affine[:3, wide]
        spanned = np.flatnonzero(np.abs(steps).max(axis=1) > 1e-6 * np.abs(steps).max())
        if len(spanned) != 2:
            raise InputError("the map is oblique, but a section's must span just two of its coordinates")
        affine = np.eye(4)
        affine[:2, :2], affine[:2, 3] = steps[spanned], voxels.affine[spanned, 3]
        affine[2, 2] = np.linalg.norm(steps, axis=0).max()
        super().__init__(Voxels(voxels.values.reshape(*(shape[index] for index in wide), 1), affine))
        self.radial, self.axis = radial, None if axis is None else np.array(axis, dtype=float)
        self._radii = self.voxels.positions(np.indices(self.voxels.values.shape).reshape(3, -1).T)[:, 0]
        self._step = np.abs(affine[0, :2]).max()
        if radial and self._radii.max() < 0.5 * self._step:
            cause = "lies at a negative r, as when its header is in LPS or states no orientation"
            raise InputError(f'the map {cause}; give frame = "LPS"')

    @property
    def integral(self) -> float:
        weights: Array | float = 1.0
        if self.radial:
            # The part of each voxel that lies at a positive r, as a ring.
            inner, outer = (np.maximum(self._radii + side * self._step / 2, 0.0) for side in (-1, 1))
            weights = math.pi * (outer**2 - inner**2) / self._step
        area = abs(np.linalg.det(self.voxels.affine[:2, :2]))
        return float((self.voxels.values.ravel() * weights).sum() * area)

    @property
    def steepest(self) -> float:
        """Without the map's edge, as the axis is one."""
        return _steepest(self.voxels.values[..., 0], self.voxels.spacing[:2])

    def from_mesh(self, points: Array) -> Array:
        first, second = points.T if self.axis is None else about_axis(points, *_ray(self.axis))
        if self.radial and 0 < (nearest := self._radii.min()) < 1.001 * self._step:
            first = np.maximum(first, nearest)  # The heat does not fade between there and the axis.
        return np.column_stack([first, second, np.zeros(len(points))])

    def covered(self, centre: Array, radius: float) -> tuple[Array, float]:
        if self.axis is None:
            return centre[:2], radius
        origin, direction = _ray(self.axis)
        return origin + centre[1] * direction, radius + abs(centre[0])


def _ray(axis: Array) -> tuple[Array, Array]:
    return axis[0], (axis[1] - axis[0]) / math.dist(*axis)


def _steepest(values: Array, spacing: Array) -> float:
    return float(np.sqrt(sum(slope**2 for slope in np.gradient(values, *spacing))).max())
