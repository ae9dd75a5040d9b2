"""The terms of a problem's regions, boundaries and sources."""

from fem_bioheat.applicators.base import Applicator
from fem_bioheat.applicators.relocation import deposition_through
from fem_bioheat.applicators.site import Site
from fem_bioheat.errors import located
from fem_bioheat.problem.moves import boundaries_by_place
from fem_bioheat.problem.problem import Problem
from fem_bioheat.problem.setting import Setting
from fem_bioheat.problem.source import Source
from fem_bioheat.simulation.assembly.equations import Equations
from fem_bioheat.simulation.assembly.fractional import cusp_warnings
from fem_bioheat.simulation.assembly.pairs import add_pairs
from fem_bioheat.simulation.assembly.walls import Walls
from fem_bioheat.solver.heating import FixedDeposition, Heating, Load
from fem_bioheat.solver.lumens import lumen_shares
from fem_bioheat.solver.space import Space


class Builder(Site):
    def __init__(self, space: Space, problem: Problem, setting: Setting) -> None:
        self.heatings: list[Heating] = []
        if problem.trees:  # SciPy, which only they need, is slow to import.
            from fem_bioheat.simulation.assembly.trees import Tree, segments_of
        lines = {name: segments_of(space, tree) for name, tree in problem.trees.items()}
        self.equations = Equations(
            space, problem, lumen_shares(space, list(lines.values())) if lines else None
        )
        super().__init__(space, setting, self.equations.system)
        self.problem, self.phases = problem, self.equations.phases
        self.warn(*add_pairs(self.equations))
        self.walls = Walls(self.equations)
        for name, wall, boundary in boundaries_by_place(problem.boundaries, problem.stays):
            with located(f"boundaries.{name}"):
                self.warn(*self.walls.add(wall, boundary, setting))
        self.warn(*cusp_warnings(problem, setting))
        for index, (name, source) in enumerate(zip(problem.source_names, problem.sources, strict=True)):
            with located(f"sources.{index}"):
                self._add_source(name, source)
        self.trees: dict[str, Tree] = {}
        for name, tree in problem.trees.items():
            with located(f"trees.{name}"):
                self.trees[name] = Tree(self.equations, name, tree, lines[name])
            self.warn(*self.trees[name].warnings())

    def _add_source(self, name: str, source: Source) -> None:
        def strength(time: float) -> float:
            return source.strength(time) if source.is_on(time) else 0.0

        assert isinstance(source, Applicator)
        deposition = deposition_through(self.problem.stays, source, self)
        accounts = [self.system.open_account((fate, name)) for fate in ("emitted", *deposition.losses)]
        heating = Heating(name, deposition, strength, accounts)
        self.heatings.append(heating)
        self.system.couplers.append(heating)
        self.system.open_account(account := ("sources", name))
        reached = deposition.regions() if isinstance(deposition, FixedDeposition) else None
        for equation in self.equations:
            # Checkpoints keep a lag's memory at all nodes of every region.
            is_whole = reached is None or equation.phase.source_lag is not None
            if is_whole or equation.region.name in (reached or ()):
                load = Load(heating, equation.region, equation.index, equation.phase.share, account)
                if not is_whole:
                    load.narrow()
                self.equations.add(load, equation, equation.phase.source_lag)
