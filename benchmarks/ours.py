"""The benchmark's case solved by fem-bioheat, with the peers' interface.

[mpirun -n N] python -m benchmarks.ours ['{"scale": 0.8}']
"""

import json
import resource
import sys
import time
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from mpi4py import MPI

import fem_bioheat as fb

CASE = Path(__file__).parent / "cases" / "liver_vessel.toml"
SETTINGS = {
    "scale": 1.0,
    "growth": None,
    "largest": None,
    "size": None,  # of the cells within `radius` of the source, on top of the automatic grading
    "radius": 0.0,
    "mesh_file": None,  # a saved mesh, in place of the five above
    "tolerance": None,
    "step": None,
    "linear": "auto",
    "model": "pennes",
    "end": 600.0,
    "count_entries": False,
}
# A model, and what it adds to the liver.
MODELS = {
    "pennes": (fb.Pennes, {}),
    "dual_phase_lag": (fb.DualPhaseLag, {"flux_lag": 16.0, "gradient_lag": 0.05}),
    "two_temperature": (fb.TwoTemperature, {"porosity": 0.05, "vessel_diameter": 1e-3}),
}


@cache
def _mesh(
    scale: float, growth: float, largest: float, size: float, radius: float, mesh_file: str
) -> fb.Domain:
    case = fb.read_case(CASE)
    if mesh_file:
        return fb.build_domain(fb.MeshFile(file=Path(mesh_file)))
    refine = [fb.Refinement(size=size, path=[(0.0, 0.0, 0.0)], radius=radius)] if size else []
    resolution = fb.Resolution(scale=scale, growth=growth, largest=largest, refine=refine)
    return fb.build_domain(case.geometry, case.problem, resolution)


def _problem(settings: dict) -> fb.Problem:
    problem = fb.read_case(CASE).problem
    model, additions = MODELS[settings["model"]]
    return replace(
        problem,
        model=model(),
        regions={"liver": replace(problem.regions["liver"], **additions)},
        blood=replace(problem.blood, conductivity=0.52),
        time=fb.Time(end=settings["end"]),
        solver=fb.Solver(**{key: settings[key] for key in ("tolerance", "step", "linear")}),
    )


def _peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _count(owner: object, name: str, calls: Counter) -> None:
    method = getattr(owner, name)

    def counted(*arguments: object) -> object:
        calls[name] += 1
        return method(*arguments)

    setattr(owner, name, counted)


def solve(settings: dict) -> dict:
    comm, problem, simulation_class = MPI.COMM_WORLD, _problem(settings), fb.Simulation
    loaded_bytes = _peak_bytes()
    grading = (settings[key] for key in ("scale", "growth", "largest", "size", "radius", "mesh_file"))
    domain = replace(_mesh(*grading))  # a copy, which has none of an earlier run's operators
    comm.Barrier()
    begun = time.perf_counter(), time.process_time()
    simulation = simulation_class(domain, problem)
    system, newton = simulation.builder.system, simulation.stepper.newton
    calls = Counter()
    _count(system, "evaluate", calls)
    _count(newton, "linearise", calls)
    marks = [(time.perf_counter(), time.process_time(), simulation.linear_iterations, _peak_bytes())]
    while not simulation.finished:
        simulation.step()
        marks.append((time.perf_counter(), time.process_time(), simulation.linear_iterations, _peak_bytes()))
    walls, cpus, iterations, peaks = zip(*marks, strict=True)
    result = simulation.result()
    nodes, cell_nodes = simulation.space.index_map, simulation.space.cell_dofs
    return {
        "seconds": walls[-1] - begun[0],
        "cpu_seconds": cpus[-1] - begun[1],
        "step_seconds": _gains(walls),
        "step_cpu_seconds": _gains(cpus),
        "step_iterations": _gains(iterations),
        "residuals": calls["evaluate"],
        "jacobians": calls["linearise"],
        "step_peak_bytes": peaks[1:],
        "rank_peak_bytes": comm.allgather(_peak_bytes()),
        "rank_loaded_bytes": comm.allgather(loaded_bytes),
        "rank_nodes": comm.allgather(nodes.size_local),
        "unknowns": result.unknowns,
        "steps": result.steps,
        "probes": {
            f"{moment:g}": {name: curve[row] - fb.ZERO_CELSIUS for name, curve in result.probes.items()}
            for row, moment in enumerate(result.times)
        },
        "ablated_ml": 1e6 * result.ablated_volume,
        "energy_error": result.energy.error,
        # Last, so that the memory it takes is in no figure above.
        "entries": _entries(cell_nodes) if settings["count_entries"] else None,
        "coarse": _coarse_level(newton.matrix, cell_nodes[:, :4]) if settings["count_entries"] else None,
    }


def _entries(cell_nodes: np.ndarray) -> int:
    """Of a matrix that couples the nodes of each cell."""
    from scipy.sparse import csr_array

    starts = np.arange(0, cell_nodes.size + 1, cell_nodes.shape[1])
    incidence = csr_array((np.ones(cell_nodes.size, dtype=bool), cell_nodes.ravel(), starts))
    return (incidence.T @ incidence).nnz


def _coarse_level(matrix: object, corners: np.ndarray) -> dict:
    """Its size, and its products in each iteration."""
    products = matrix.coarse.degree - 1 if matrix.coarse else 0
    return {"products": products, "entries": _entries(corners), "unknowns": len(np.unique(corners))}


def _gains(totals: tuple) -> list:
    return [after - before for before, after in pairwise(totals)]


if __name__ == "__main__":
    figures = solve(SETTINGS | json.loads(sys.argv[1] if len(sys.argv) > 1 else "{}"))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(figures))
