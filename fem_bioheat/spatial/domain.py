"""A distributed mesh with named regions and boundaries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from dolfinx.mesh import Mesh, MeshTags
from mpi4py import MPI
from numpy.typing import ArrayLike

from fem_bioheat.display import Shown, listed, plots
from fem_bioheat.physics.geometry import Array, Outline, Symmetry, Tube
from fem_bioheat.physics.resolution import ACCURACY
from fem_bioheat.spatial.geometry import labels_by_boundary
from fem_bioheat.versions import adopt_dolfinx

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyvista import UnstructuredGrid

adopt_dolfinx()


@dataclass(frozen=True, eq=False)
class Domain(Shown):
    """A DOLFINx mesh of simplices in metres, whose geometric and topological dimensions agree.

    Every cell has a region's tag. Boundaries are tags of exterior facets.
    """

    mesh: Mesh
    cell_tags: MeshTags
    facet_tags: MeshTags
    regions: Mapping[str, int]
    boundaries: Mapping[str, int]
    symmetry: Symmetry = "planar"
    tubes: Mapping[str, Tube] = field(default_factory=dict)
    """The vessels by name, whether cut out or filled."""
    quality: Mapping[str, Any] = field(default_factory=dict)
    """What the mesher measured, as JSON-ready values for the summary."""
    warnings: Sequence[str] = ()
    lumped: bool = False
    """Whether its cells were sized for linear elements with lumped mass, as a boiling front needs."""
    accuracy: float = ACCURACY
    """What is wanted of a temperature. The default tolerance of a time step is in proportion."""
    strictness: float = 1.0
    """By how much that tolerance has proved too loose."""
    spaces: dict[tuple[int, bool], Any] = field(default_factory=dict, init=False, repr=False)
    """The solver's operators by kind of element, kept for the next simulation on this domain."""

    @property
    def comm(self) -> MPI.Comm:
        return self.mesh.comm

    @property
    def dimension(self) -> int:
        return self.mesh.topology.dim

    @cached_property
    def _labels(self) -> dict[str, list[int]]:
        return labels_by_boundary(self.boundaries)

    def plot(self, *, through: ArrayLike | None = None) -> "Figure":
        """The regions; in 3-D on the planes `through` a point. Collective, and needs Matplotlib."""
        return plots("fields").domain_figure(self, through)

    def to_pyvista(self) -> "UnstructuredGrid":
        """Collective. Rank 0 gets the whole mesh with its regions, and the others an empty grid."""
        return plots("grids").domain_grid(self)

    def _facts(self) -> dict[str, str]:
        return {
            "mesh": f"{self.dimension}-D" + f" {self.symmetry}" * (self.dimension < 3),
            "cells": f"{self.mesh.topology.index_map(self.dimension).size_global:,}",
            "regions": listed(self.regions),
            "boundaries": listed(self._labels),
        }

    def facets_of(self, boundary: str | tuple[str, ...]) -> np.ndarray:
        """The rank's own and its ghosts. Boundaries along a track overlap, but each facet comes once."""
        names = [boundary] if isinstance(boundary, str) else boundary
        labels = [label for name in names for label in self._labels.get(name, [])]
        return self.facet_tags.indices[np.isin(self.facet_tags.values, labels)]

    def bounds(self, points: Array | None = None) -> Array:
        """(2, dimension): the box round all ranks' `points`, or round the mesh. Collective."""
        points = self.mesh.geometry.x[:, : self.dimension] if points is None else points
        corners = self.comm.allgather(
            (points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf))
        )
        return np.array([np.min(corners, axis=0)[0], np.max(corners, axis=0)[1]])

    def outline(self) -> Outline:
        """Collective."""
        return Outline(self.bounds(), list(self.regions), list(self._labels), self.symmetry, self.tubes)


def facets_of_cells(mesh: Mesh) -> np.ndarray:
    dimension = mesh.topology.dim
    mesh.topology.create_connectivity(dimension, dimension - 1)
    return mesh.topology.connectivity(dimension, dimension - 1).array.reshape(-1, dimension + 1)
