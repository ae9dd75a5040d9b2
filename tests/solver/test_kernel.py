"""The C kernel against DOLFINx's assembly, SciPy's products, a direct solver and exact integrals."""

import numpy as np
import pytest
from bodies import layers
from scipy.integrate import quad

import fem_bioheat as fb
from fem_bioheat import forms
from fem_bioheat.solver.linear import LinearChoice
from fem_bioheat.solver.matrices import matrix_for
from fem_bioheat.solver.matrix import Matrix
from fem_bioheat.solver.operators import Operator, assemble, products
from fem_bioheat.solver.space import Space
from fem_bioheat.solver.state import MIDDLE, step_exposure
from fem_bioheat.solver.sweeps import SweptMatrix
from fem_bioheat.solver.symmetric import SymmetricMatrix
from fem_bioheat.solver.terms import Tangent


def ball(dimension, degree=2):
    shape = layers("spherical", dimension=dimension)
    space = Space.of(fb.build_domain(shape, resolution=fb.Resolution(largest=6e-3)), degree)
    return space, *space.regions.values()


@pytest.mark.parametrize(("dimension", "degree"), [(1, 2), (2, 1), (2, 2), (3, 2)])
def test_the_matrices_are_those_of_the_forms(dimension, degree):
    space, region = ball(dimension, degree)
    trial, test, exact, facets = space.trial, space.test, 2 * degree + space.curved, space.facets("outer")
    tensor = np.eye(dimension) + np.random.default_rng(0).uniform(0, 0.3, (dimension, dimension))
    tensor += tensor.T
    film = forms.convection(trial, test, 1.0, 0.0, space.measure("ds", facets, exact))
    for ours, form in (
        (region.mass, forms.storage(trial, test, 1.0, region.dx(exact))),
        (region.stiffness(tensor), region.conduction(trial, space.constant(tensor), space.stiffness_degree)),
        (*space.walls("outer").values(), film),
    ):
        (theirs,) = assemble([form], ours.pattern.dofs)
        assert abs(ours.matrix - theirs.matrix).max() < 1e-11 * abs(theirs.matrix).max()


@pytest.mark.parametrize("count", range(1, 10))
def test_products_in_one_pass_are_the_single_ones(count):
    space, region = ball(2)
    random = np.random.default_rng(count)
    other = Operator(region.mass.pattern, random.normal(size=len(region.mass.data)))
    operators = random.choice([region.mass, region.mass, region.stiffness(), other], count)
    pairs = [(operator, random.normal(size=(space.size, 2))[:, 0]) for operator in operators]
    for found, (operator, values) in zip(products(pairs), pairs, strict=True):
        expected = operator.matrix @ values
        assert abs(found - expected).max() < 1e-13 * abs(expected).max()


@pytest.mark.parametrize("method", ["iterative", "multigrid"])
@pytest.mark.parametrize("phases", [1, 2])
def test_conjugate_gradients_solve_what_a_factorisation_does(method, phases):
    space, region = ball(3)
    random = np.random.default_rng(1)
    held = random.uniform(size=(space.size, phases)) < 0.1
    tangents = [
        Tangent(operator, phase, phase, coefficient)
        for phase in range(phases)
        for operator, coefficient in ((region.mass, 4e6), (region.stiffness(), 10.0 + phase))
    ]
    tangents += [Tangent(region.mass, phase, 1 - phase, -1e6) for phase in range(2 * phases - 2)]
    right, found = np.where(held, 0.0, random.normal(size=held.shape)), []
    for matrix in (
        Matrix(space, held, LinearChoice("direct")),
        SymmetricMatrix(space, held, LinearChoice(method)),
    ):
        matrix.update(tangents)
        found.append((matrix.solve(right, 1e-12), matrix.scale))
    for expected, ours in zip(*found, strict=True):
        assert abs(ours - expected).max() < 1e-9 * abs(expected).max()
    assert matrix.solve(np.full(held.shape, np.nan), 0.1) is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_sweeps_solve_what_a_factorisation_does_as_the_matrix_changes(dimension):
    space = Space.of(ball(dimension)[0].domain, 1, lumped=True)
    (region,), random = space.regions.values(), np.random.default_rng(2)
    held = random.uniform(size=(space.size, 1)) < 0.1
    direct, swept = (
        Matrix(space, held, LinearChoice("direct")),
        matrix_for(space, held, LinearChoice(lumped=True)),
    )
    assert isinstance(swept, SweptMatrix)
    for conductivity in (0.5, 0.5, 20.0):
        capacities = random.uniform(1e3, 1e5, space.size)
        tangents = [Tangent(region.mass, 0, 0, capacities), Tangent(region.stiffness(), 0, 0, conductivity)]
        right, found = np.where(held, 0.0, random.normal(size=held.shape)), []
        for matrix in (direct, swept):
            matrix.update(tangents)
            found.append((matrix.solve(right, 1e-12), matrix.scale))
        for expected, ours in zip(*found, strict=True):
            assert abs(ours - expected).max() < 1e-9 * abs(expected).max()
    assert swept.solve(np.full(held.shape, np.nan), 0.1) is None


@pytest.mark.parametrize(("first", "last"), [(0, 0), (-3, -3 + 1e-7), (2, 1.7), (-40, 30), (90, -200)])
def test_a_rate_with_a_straight_logarithm_is_integrated_exactly(first, last):
    exact = 7 * quad(lambda share: np.exp(first + share * (last - first)), 0, 1, epsabs=0, epsrel=1e-13)[0]
    start, middle, end = (np.full(9, first + share * (last - first)) for share in (0.0, MIDDLE, 1.0))
    for inner in (middle, None):
        assert step_exposure(lambda log: log, start, inner, end, 7.0) == pytest.approx(exact, rel=1e-11)
    assert np.isnan(step_exposure(lambda log: log, start, middle, np.nan * end, 7.0)).all()
