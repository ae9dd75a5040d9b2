"""The case on saved meshes of 100,000 unknowns and more, at a fixed step."""

from functools import partial

from benchmarks.accuracy import errors_of
from benchmarks.bench import Bench
from benchmarks.contenders import DOLFINX_CONVERGED, DOLFINX_ON_LARGE_MESHES, OURS_ON_LARGE_MESHES
from benchmarks.machine import triad
from benchmarks.meshes import mesh_with
from benchmarks.tables import Findings, at_least, at_most

STEP = 30.0
HEATING = {"step": STEP, "end": 300.0}
_BYTES = {"residuals": (10, 76), "iterations": (6, 146), "jacobians": (14, 56)}
"""The least traffic of each, per entry of the whole matrix and per row.

All matrices are halves. A residual reads mass, stiffness and the column, and touches nine vectors. An
iteration reads values and columns, touches twelve vectors, and five to and from the coarse level. A Jacobian
reads what a residual does, and writes its values.
"""
_COARSE_BYTES = (6, 106)
"""The same for each product on the coarse level."""
_MODELS = {"pennes": "Pennes", "dual_phase_lag": "Dual-phase-lag", "two_temperature": "Two-temperature"}


def shared_settings(bench: Bench) -> dict:
    """The mesh and step on which contenders are compared. At 30 s the peer is just on the tolerance."""
    return {"mesh_file": mesh_with(bench, 100_000), "step": 25.0}


def step(bench: Bench) -> Findings:
    """A step at 100,000 unknowns, on the same mesh and of the same length."""
    shared = shared_settings(bench)
    jobs = {
        "fem-bioheat": partial(bench.solve, "ours", OURS_ON_LARGE_MESHES | shared),
        "DOLFINx script": partial(bench.solve, "dolfinx", DOLFINX_ON_LARGE_MESHES | shared),
    }
    runs = bench.in_turn(jobs, min(bench.repeats, 2))
    ours, peer = map(bench.step_seconds, runs.values())
    runs["DOLFINx script, converged Newton"] = bench.solve("dolfinx", DOLFINX_CONVERGED | shared)
    table = [["Contender", "Unknowns", "Worst probe", "Ablated volume", "Mean step"]]
    for name, run in runs.items():
        table.append(
            [name, f"{run['unknowns']:,}", *errors_of(run).cells, f"{bench.step_seconds(run):.3f} s"]
        )
    accurate = all(errors_of(run).within_tolerance for run in runs.values())
    measure = "A step at 100,000 unknowns: speed against the DOLFINx script"
    return Findings(table, [at_least(measure, peer / ours, 3, "times", accurate)])


def growth(bench: Bench) -> Findings:
    """Time, memory and memory traffic from 100,000 to 1,000,000 unknowns."""
    small, large = (
        bench.solve("ours", HEATING | {"mesh_file": mesh_with(bench, unknowns), "count_entries": True})
        for unknowns in (100_000, 1_000_000)
    )
    long = bench.solve("ours", {"mesh_file": mesh_with(bench, 100_000), "step": STEP / 10})
    bandwidth = triad(bench)
    columns = [_column(bench, run, bandwidth) for run in (small, large, long)]
    table = [[name, *(column[name] for column in columns)] for name in columns[0]]
    costs = [bench.step_seconds(run) / run["unknowns"] for run in (small, large)]
    accurate = all(errors_of(run).within_tolerance for run in (small, large, long))
    measure = "Time per unknown and step, 1,000,000 against 100,000 unknowns"
    verdicts = [
        at_most(measure, costs[1] / costs[0], 1.5, "times", accurate),
        at_least(
            "A step at a million unknowns: share of the triad",
            100 * _traffic(bench, large) / bandwidth,
            35,
            "%",
            accurate,
        ),
        at_most("Peak memory at 1,000,000 unknowns", large["rank_peak_bytes"][0] / 1e9, 3, "GB"),
        at_most("Rise of peak memory from step 100 to step 200", 100 * _creep(long), 2, "%"),
    ]
    return Findings(table, verdicts)


def _creep(run: dict) -> float:
    peaks = run["step_peak_bytes"]
    return peaks[-1] / peaks[len(peaks) // 2 - 1] - 1


def _traffic(bench: Bench, run: dict) -> float:
    """Necessary bytes per second of stepping."""
    counts = run | {"iterations": sum(run["step_iterations"])}
    total = sum(
        counts[work] * (entry * run["entries"] + row * run["unknowns"])
        for work, (entry, row) in _BYTES.items()
    )
    coarse, (entry, row) = run["coarse"], _COARSE_BYTES
    total += (
        counts["iterations"] * coarse["products"] * (entry * coarse["entries"] + row * coarse["unknowns"])
    )
    return total / run["steps"] / bench.step_seconds(run)


def _column(bench: Bench, run: dict, bandwidth: float) -> dict[str, str]:
    seconds, iterations = bench.step_seconds(run), sum(run["step_iterations"]) / run["steps"]
    peaks = run["step_peak_bytes"]
    traffic = "-"
    if run["entries"]:
        rate = _traffic(bench, run)
        traffic = f"{rate / 1e9:.1f} of {bandwidth / 1e9:.1f} GB/s ({100 * rate / bandwidth:.0f} %)"
    return {
        "Unknowns": f"{run['unknowns']:,}",
        "Steps": str(run["steps"]),
        "Worst probe": errors_of(run).cells[0],
        "Assembly": f"{bench.seconds(run) - seconds * run['steps']:.1f} s",
        "Mean step": f"{seconds:.3f} s",
        "Per unknown and step": f"{1e6 * seconds / run['unknowns']:.2f} µs",
        "Residuals a step": f"{run['residuals'] / run['steps']:.1f}",
        "Linear iterations a step": f"{iterations:.0f}",
        "Necessary traffic, against the triad": traffic,
        "Peak memory halfway": f"{peaks[len(peaks) // 2 - 1] / 1e9:.3f} GB",
        "Peak memory after the last step": f"{peaks[-1] / 1e9:.3f} GB",
    }


def models(bench: Bench) -> Findings:
    """Dual-phase-lag and two-temperature against Pennes, on the default mesh with default settings."""

    jobs = {model: partial(bench.solve, "ours", {"model": model}) for model in _MODELS}
    runs = bench.in_turn(jobs, min(bench.repeats, 2))
    table = [["Model", "Unknowns", "Steps", "Linear iterations", "Energy balance error", "Time"]]
    for model, run in runs.items():
        counts = [f"{count:,}" for count in (run["unknowns"], run["steps"], sum(run["step_iterations"]))]
        table.append([_MODELS[model], *counts, f"{run['energy_error']:.0e}", f"{bench.seconds(run):.2f} s"])
    pennes = runs.pop("pennes")
    verdicts = [
        at_most(
            f"{_MODELS[model]}: time against Pennes",
            bench.seconds(run) / bench.seconds(pennes),
            3,
            "times",
            errors_of(pennes).within_tolerance and run["energy_error"] <= 1e-3,
        )
        for model, run in runs.items()
    ]
    return Findings(table, verdicts)
