"""The finite-element space of a domain, with the operators of its regions and boundaries."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import exterior_facet_indices
from mpi4py import MPI

from fem_bioheat import forms
from fem_bioheat.forms.measures import Measure
from fem_bioheat.parallel import together
from fem_bioheat.physics.algebra import Values
from fem_bioheat.physics.geometry import Array
from fem_bioheat.solver import galerkin
from fem_bioheat.solver.cells import Cells, reference
from fem_bioheat.solver.native import kernel
from fem_bioheat.solver.operators import Indices, Operator, Pattern
from fem_bioheat.spatial.domain import Domain
from fem_bioheat.versions import exterior_facet_pairs

Part = str | tuple[str, ...] | None
"""Of the surface: a boundary, several, or all of it."""
_WEIGHT_DEGREE = {"planar": 0, "cylindrical": 1, "axisymmetric": 1, "spherical": 2}


class Space:
    """Continuous Lagrange elements. Nodal arrays hold the rank's own nodes and then its ghosts."""

    def __init__(self, domain: Domain, degree: int, lumped: bool = False) -> None:
        self.domain, self.degree, self.lumped = domain, degree, lumped
        """`lumped` makes the mass of linear elements diagonal, so that a front does not ring."""
        self.mesh, self.comm, self.dimension = domain.mesh, domain.comm, domain.dimension
        self._is_alone = self.comm.size == 1
        with together(self.comm):
            kernel()
        self.outline = domain.outline()
        self.power_unit = "w" + self.outline.per_extent.replace("/", "_per_").replace("^", "")
        """As it ends the name of a reading."""
        self.function_space = fem.functionspace(self.mesh, ("Lagrange", degree))
        self.index_map = self.function_space.dofmap.index_map
        self.owned = self.index_map.size_local
        self.size = self.owned + self.index_map.num_ghosts
        self.cells = Cells(self.mesh, domain.symmetry)
        self.cell_dofs = self.function_space.dofmap.list[: self.cells.count]
        self.reference = reference(self.dimension, degree, basix.LagrangeVariant.gll_warped)
        self._kept: dict[Hashable, Any] = {}
        self.cell_regions = np.full(self.cells.count, -1, dtype=np.int32)
        self.regions: dict[str, Region] = {}
        for index, (name, tag) in enumerate(domain.regions.items()):
            cells = domain.cell_tags.find(tag)
            self.regions[name] = Region(self, name, cells[cells < self.cells.count])
            self.cell_regions[self.regions[name].cells] = index

    @classmethod
    def of(cls, domain: Domain, degree: int, lumped: bool = False) -> "Space":
        """The space of a domain, made once, so that later simulations reuse its operators."""
        key = (1 if lumped else degree, lumped)
        if key not in domain.spaces:
            domain.spaces[key] = cls(domain, *key)
        return domain.spaces[key]

    def keep[T](self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    @cached_property
    def trial(self) -> Values:
        return ufl.TrialFunction(self.function_space)

    @cached_property
    def test(self) -> Values:
        return ufl.TestFunction(self.function_space)

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern.coupling(np.arange(self.size, dtype=np.int32), self.cell_dofs)

    @cached_property
    def points(self) -> Array:
        """(nodes, 3)."""
        return self.function_space.tabulate_dof_coordinates()

    def rule_for(self, degree: int) -> int:
        """The degree of the rule that is exact for polynomials of a degree, with the symmetry's weight."""
        return max(degree + _WEIGHT_DEGREE[self.domain.symmetry], 1)

    def measure(self, kind: str, entities: np.ndarray, degree: int) -> Measure:
        """Exact for polynomials of a degree. It always has the tag 1, so all regions share compiled code."""
        symmetry = self.domain.symmetry
        plain = ufl.Measure(
            kind,
            self.mesh,
            subdomain_id=1,
            subdomain_data=[(1, entities.ravel().astype(np.int32))],
            metadata={"quadrature_degree": self.rule_for(degree)},
        )
        return forms.measure(plain, symmetry)

    def constant(self, value: Any) -> fem.Constant:
        return fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def total(self, local: Any) -> Any:
        return local if self._is_alone else self.comm.allreduce(local, op=MPI.SUM)

    def largest(self, values: Array) -> float:
        """The global maximum, which is not a number if any value is not."""
        local = float(values.max(initial=-np.inf))
        return local if self.comm.size == 1 else float(np.max(self.comm.allgather(local)))

    def summed(self, parts: Array, share: bool = True) -> Array:
        """Sum the ranks' parts of (nodes, ...) values on the owners, and on the ghosts too if `share`."""
        return self._exchange(parts, add=True, share=share)

    def shared(self, values: Array) -> Array:
        """Nodal values with the owners' copied to the ghosts."""
        return self._exchange(values, add=False, share=True)

    def holders(self, nodes: Indices | slice) -> Array:
        """For every node, how many ranks have it among their `nodes`."""
        marks = np.zeros(self.size)
        marks[nodes] = 1
        return self.summed(marks)

    def spread(self, nodes: Indices | slice, values: Array) -> Array:
        """A whole nodal array, zero but for values that the ranks agree on at some nodes."""
        whole = np.zeros(self.size)
        whole[nodes] = values
        return self.summed(whole) / np.maximum(self.holders(nodes), 1)

    def _exchange(self, values: Array, add: bool, share: bool) -> Array:
        if self.comm.size == 1:
            return values
        width = int(np.prod(values.shape[1:]))
        vector = self.keep(("exchange", width), lambda: la.vector(self.index_map, width))
        vector.array[:] = values.ravel()
        if add:
            vector.scatter_reverse(la.InsertMode.add)
        if share:
            vector.scatter_forward()
        return vector.array.reshape(values.shape).copy()

    def facets(self, boundary: Part = None) -> Indices:
        """(cell, local facet) pairs of a boundary, or of the whole surface. Collective."""

        def find() -> Indices:
            topology = self.mesh.topology
            topology.create_connectivity(self.dimension - 1, self.dimension)
            topology.create_connectivity(self.dimension, self.dimension - 1)
            facets = self.keep("surface", lambda: exterior_facet_indices(topology))
            if boundary is not None:
                facets = np.intersect1d(facets, self.domain.facets_of(boundary))
            pairs = exterior_facet_pairs(topology, facets)
            pairs = pairs.reshape(-1, 2)
            if self.dimension > 1:
                return pairs
            # In 1-D, DOLFINx takes the points where two ranks meet for a part of the surface.
            return pairs[self.holders(slice(None))[self.cell_dofs[*pairs.T]] == 1]

        return self.keep(("facets", boundary), find)

    def _facet_nodes(self, facets: Indices) -> Indices:
        closure = np.array(self.reference.element.entity_closure_dofs[self.dimension - 1])
        return self.cell_dofs[facets[:, :1], closure[facets[:, 1]]]

    def facet_dofs(self, facets: Indices) -> Indices:
        return np.unique(self._facet_nodes(facets))

    def _wall(self, facets: Indices) -> Operator:
        dofs = self.facet_dofs(facets)
        nodes = np.searchsorted(dofs, self._facet_nodes(facets)).astype(np.int32)
        degree = self.rule_for(2 * self.degree + self.curved)
        blocks = galerkin.wall_blocks(self.cells, self.reference, facets, degree)
        return galerkin.summed(Pattern.coupling(dofs, nodes), nodes, 1, lambda some: [blocks[some]])[0]

    def on_boundary(self, boundary: str) -> Indices:
        """All the rank's nodes on a boundary, also those whose facets are another rank's."""
        return np.flatnonzero(self.holders(self.facet_dofs(self.facets(boundary)))).astype(np.int32)

    def walls(self, boundary: Part) -> dict[str, Operator]:
        """The mass matrix of a boundary's part in each region that it touches."""

        def make() -> dict[str, Operator]:
            walls = {}
            for name, region in self.regions.items():
                facets = region.own_facets(boundary)
                if self.total(len(facets)):
                    wall = self._wall(facets)
                    walls[name] = wall.lumped() if self.lumped else wall
            return walls

        return self.keep(("walls", boundary), make)

    @property
    def curved(self) -> bool:
        return self.cells.reference.degree > 1

    @property
    def stiffness_degree(self) -> int:
        """Exact on straight cells, which is enough to keep the order on curved ones (Ciarlet)."""
        return 2 * self.degree - 2

    @cached_property
    def volumes(self) -> Array:
        """Collective. Of each node, which only lumped mass makes positive."""
        parts = np.zeros(self.size)
        for region in self.regions.values():
            parts[region.nodes] += region.mass.row_sums
        return self.summed(parts)


class Region:
    """A region's cells on this rank, perhaps none, and its Galerkin operators."""

    def __init__(self, space: Space, name: str, cells: Indices) -> None:
        self.space, self.name, self.cells = space, name, cells
        used = np.zeros(space.size, dtype=bool)
        used[space.cell_dofs[cells]] = True
        self.dofs = np.flatnonzero(used).astype(np.int32)
        self.cell_nodes = (np.cumsum(used, dtype=np.int32) - 1)[space.cell_dofs[cells]]
        """Each cell's nodes, as positions in `dofs`."""
        self.nodes: np.ndarray | slice = slice(None) if used.all() else np.flatnonzero(used)
        """Selects `dofs` from a nodal array, without a copy if it can."""

    @cached_property
    def test(self) -> Values:
        return self.space.test

    def dx(self, degree: int) -> Measure:
        return self.space.measure("dx", self.cells, degree)

    def own_facets(self, boundary: Part) -> Indices:
        facets = self.space.facets(boundary)
        return facets[self.space.cell_regions[facets[:, 0]] == list(self.space.regions).index(self.name)]

    def conduction(self, temperature: Values, conductivity: Values, degree: int) -> ufl.Form:
        return forms.conduction(temperature, self.space.test, conductivity, self.dx(degree))

    def _summed(self, pattern: Pattern, *kinds: Callable[[Array], Array]) -> list[Operator]:
        def blocks(some: slice) -> list[Array]:
            shape = self.space.cells.shape(self.cells[some])
            return [kind(shape) for kind in kinds]

        return galerkin.summed(pattern, self.cell_nodes, len(kinds), blocks)

    def _stiffness_blocks(self, tensor: Array) -> Callable[[Array], Array]:
        space, tensor = self.space, np.ascontiguousarray(tensor, dtype=float)
        assert tensor.shape == (space.dimension,) * 2
        degree = space.rule_for(space.stiffness_degree)
        return galerkin.stiffness_blocks(space.cells, space.reference, degree, tensor)

    @cached_property
    def _operators(self) -> list[Operator]:
        space = self.space
        is_all = (len(self.cells), len(self.dofs)) == (space.cells.count, space.size)
        mass, stiffness = self._summed(
            space.pattern if is_all else Pattern.coupling(self.dofs, self.cell_nodes),
            galerkin.mass_blocks(
                space.cells, space.reference, space.rule_for(2 * space.degree + space.curved)
            ),
            self._stiffness_blocks(np.eye(space.dimension)),
        )
        return [mass.lumped() if space.lumped else mass, stiffness]

    @property
    def mass(self) -> Operator:
        return self._operators[0]

    def stiffness(self, tensor: Array | None = None) -> Operator:
        if tensor is None:
            return self._operators[1]
        return self._summed(self.stiffness().pattern, self._stiffness_blocks(tensor))[0]

    def load(self, moments: Array) -> Array:
        """The load vector from each cell's integrals of a density against its basis functions."""
        return np.bincount(self.cell_nodes.ravel(), moments[self.cells].ravel(), len(self.dofs)).astype(float)

    @cached_property
    def volume(self) -> float:
        """Collective."""
        return self.space.total(float(self.mass.row_sums.sum()))
