"""Conduction by a tensor that varies in space, and not in time."""

from collections.abc import Callable, Iterator

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from fem_bioheat import forms
from fem_bioheat.parallel import together
from fem_bioheat.physics.geometry import Array
from fem_bioheat.quantities import BODY_TEMPERATURE
from fem_bioheat.solver.operators import assemble
from fem_bioheat.solver.space import Region
from fem_bioheat.solver.state import State
from fem_bioheat.solver.terms import Tangent, Term


class VaryingConduction(Term):
    """Collective. `tensors` maps (n, dimension) points to (n, dimension, dimension) conductivities."""

    def __init__(self, region: Region, phase: int, tensors: Callable[[Array], Array]) -> None:
        self.region, self.phase, self.nodes, space = region, phase, region.nodes, region.space
        dx, shape = region.dx(2 * space.degree), (space.dimension,) * 2
        plain: ufl.Measure = getattr(dx, "plain", dx)
        degree = plain.metadata()["quadrature_degree"]
        element = basix.ufl.quadrature_element(space.reference.cell, value_shape=shape, degree=degree)
        field = fem.Function(fem.functionspace(space.mesh, element))
        self.points = space.cells.quadrature(space.cells.shape(region.cells), degree)[0]
        with together(space.comm):
            places = field.function_space.dofmap.list[region.cells].ravel()
            field.x.array.reshape(-1, *shape)[places] = tensors(self.points)
        form = forms.conduction(space.trial, space.test, field, dx)
        (self.stiffness,) = assemble([form], region.dofs)

    def vector(self, state: State) -> Array:
        return np.asarray(self.stiffness @ (BODY_TEMPERATURE - state.temperature(self.region, self.phase)))

    def tangents(self, state: State) -> Iterator[Tangent]:
        yield Tangent(self.stiffness, self.phase, self.phase, 1.0)
