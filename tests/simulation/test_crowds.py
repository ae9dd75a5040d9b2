"""A local source is kept on its own cells and nodes, and heats as it would on all."""

import numpy as np
import pytest
from bodies import material

import fem_bioheat as fb
from fem_bioheat.applicators import site
from fem_bioheat.solver import heating
from fem_bioheat.solver.locate import cells_near
from fem_bioheat.solver.space import Space

PLACES = [[0.004 * n, 0.002] for n in range(1, 10)]
SKEW = np.array([[1e-4, 5e-5, 0, 0.02], [-5e-5, 1e-4, 0, 0.001], [0, 0, 1e-3, 0], [0, 0, 0, 1]])


@pytest.fixture(scope="module")
def strip():
    spot = fb.Inclusion(region="spot", radius=5e-4, position=PLACES[2])
    block = fb.Block(region="tissue", corners=[[0, 0], [0.04, 0.004]], inclusions=[spot])
    return fb.build_domain(block, resolution=fb.Resolution(largest=6e-4))


def test_local_sources_heat_as_they_would_on_all_nodes(strip, monkeypatch):
    sources = [fb.Gaussian(position=place, sigma=2e-4, peak=1e7) for place in PLACES]
    sources += [fb.Uniform(region="spot", power_density=1e6)]
    sources += [fb.PowerMap(values=fb.Voxels(np.full((9, 14, 1), 1e6), SKEW))]
    regions = {"tissue": material(), "spot": material()}
    case = fb.Problem(regions=regions, sources=sources, time=fb.Time(end=1), solver=fb.Solver(step=0.5))
    local = fb.Simulation(strip, case)
    # Each cell is near two or three of the eleven sources at most.
    heatings = local.builder.heatings
    assert sum(len(each.deposition.moments) for each in heatings) < 3 * local.space.cells.count
    assert sum(len(load.pattern()) for each in heatings for load in each.loads) < 3 * local.space.size

    monkeypatch.setattr(heating, "_LOCAL", -1)
    monkeypatch.setattr(site, "cells_near", lambda space, *_: np.arange(space.cells.count))
    whole = fb.Simulation(strip, case)
    assert local.run().energy.sources == pytest.approx(whole.run().energy.sources, rel=1e-12)
    assert local.fields.values("temperature") == pytest.approx(whole.fields.values("temperature"), abs=1e-9)


@pytest.mark.parametrize("radius", [0, 1e-3, 1e-2])
def test_boxes_rule_out_no_cell_that_is_near(strip, radius):
    space = Space.of(strip, 2)
    centres, reach, _ = space.cells.extents(space.cells.shape(np.arange(space.cells.count)))
    for point in np.random.default_rng(0).uniform(-0.002, [0.042, 0.006], (50, 2)):
        near = np.flatnonzero(np.linalg.norm(centres - point, axis=1) <= radius + 2 * reach)
        assert np.array_equal(cells_near(space, point, radius), near)
