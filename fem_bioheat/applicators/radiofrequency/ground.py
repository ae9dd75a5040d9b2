"""A warning that the heating hangs on where the mesh happens to end, as that is the ground."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fem_bioheat.applicators.needle_wall import wall_points
from fem_bioheat.physics.geometry import Array
from fem_bioheat.problem.setting import MORE_TISSUE, millimetres
from fem_bioheat.solver.space import Space
from fem_bioheat.spatial.geometry import OUTER

_CLEAR_RADII = 4.5
"""A ground at this many radii from a ball leaves out a fifth of an endless body's resistance."""


def of_near_ground(space: Space, electrodes: Sequence[str]) -> Iterator[str]:
    """Collective. Current crowds towards a near ground, and heats the tissue on the way."""
    from scipy.spatial import KDTree

    live, outer = (wall_points(space, *names, only_corners=False) for names in (electrodes, [OUTER]))
    if len(live) == 0 or len(outer) == 0 or _is_plate(space, electrodes, live):
        return
    gaps = KDTree(outer).query(live)[0]
    gap, place = gaps.min(), live[gaps.argmin()].round(5) + 0.0
    walls = [wall for electrode in electrodes for wall in space.walls(electrode).values()]
    area = space.total(sum(float(wall.row_sums.sum()) for wall in walls))
    # That of the ball, or in a section the circle, with the same surface.
    radius = math.sqrt(area / (4 * math.pi)) if space.outline.is_solid else area / (2 * math.pi)
    if gap < _CLEAR_RADII * radius:
        yield (
            f"The ground is the mesh's surface '{OUTER}', only {1e3 * gap:.2g} mm from electrode "
            f"'{electrodes[0]}' at {millimetres(place)}, so the heating hangs on where the mesh ends. "
            f"Unless a pad really lies there, put {math.ceil(1.1e3 * _CLEAR_RADII * radius)} mm of "
            f"tissue or more round the electrode: {MORE_TISSUE}. Or name the pad's boundary as ground."
        )


def _is_plate(space: Space, electrodes: Sequence[str], points: Array) -> bool:
    """Flat layers lie between two plates, `inner` and `outer`, and are as thick as they are meant to be."""
    if space.dimension == 1:
        return space.outline.symmetry == "planar"
    return list(electrodes) == ["inner"] and bool(np.ptp(points[:, -1]) < 1e-9 * np.ptp(points))
