"""Light in the diffusion approximation, solved on the mesh of the heat equation."""

import numpy as np

from fem_bioheat.applicators.fibre.fluence import LumpedFluence, SmoothFluence
from fem_bioheat.applicators.light import USE_MONTE_CARLO, needle_walls
from fem_bioheat.applicators.optics import lit_optics, watch_optics
from fem_bioheat.applicators.site import Site
from fem_bioheat.solver.heating import Deposition
from fem_bioheat.solver.state import State
from fem_bioheat.solver.terms import Tangent

_DIFFUSE = 3.0
"""The least reduced scattering, in absorptions, at which light diffuses."""


class DiffusionDeposition(Deposition):
    """The light of one watt that is absorbed; the rest escapes through the mesh's surface."""

    def __init__(self, site: Site, emission: Deposition | str, reflectance: float) -> None:
        """The light comes from a pattern of one watt, or through a needle's wall."""
        space = site.space
        super().__init__(space, emitted=1.0)
        self._watch = watch_optics(site)
        if space.dimension == 3 and not all(law.is_constant for law in self._watch.laws.values()):
            self.effort = 1.0 if space.lumped else 3.0
        escape = (1 - reflectance) / (2 * (1 + reflectance))
        walls = [Tangent(wall, 0, 0, escape) for wall in space.walls(None).values()]
        self._site, self._emission, self._load = site, emission, np.zeros(space.size)
        self._sent: object = None
        if isinstance(emission, str):
            needles = tuple(needle_walls(space.outline.boundaries))
            walls += [Tangent(wall, 0, 0, -escape) for wall in space.walls(needles).values()]
            for wall in space.walls(emission).values():
                self._load[wall.pattern.dofs] += wall.row_sums
            self._load /= space.total(self._load.sum())
        self._fluence = (LumpedFluence if space.lumped else SmoothFluence)(space, self._watch, walls)

    def update(self, state: State) -> None:
        is_first = not self._watch.values
        if self._has_moved(state) | self._watch.changed(state):
            self.set(self._fluence.absorbed(state, self._load))
        for name, (absorption, scattering) in lit_optics(self._site, self).items() if is_first else ():
            if scattering < _DIFFUSE * absorption:
                self._site.warn(
                    f"Region '{name}' scatters too little for its absorption to diffuse light, so the "
                    f"fibre's heat is misplaced. {USE_MONTE_CARLO}"
                )

    def _has_moved(self, state: State) -> bool:
        if isinstance(self._emission, str):
            return False
        self._emission.update(state)
        sent, self._sent = self._sent, self._emission.moments
        if sent is not self._sent:
            nodes = self.space.cell_dofs[self._emission.cells]
            self._load = np.bincount(nodes.ravel(), self._emission.moments.ravel(), self.space.size)
        return sent is not self._sent
