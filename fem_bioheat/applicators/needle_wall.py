"""Where a needle lies in a finished mesh, which may come from a file and so has only its wall."""

import numpy as np

from fem_bioheat.errors import InputError
from fem_bioheat.physics.geometry import Array, Shank, about_axis, in_space
from fem_bioheat.solver.space import Space

_ROUGHEST = 0.1
"""Of the radius: the most by which a wall may depart from a needle's, as a root mean square."""


def wall_points(space: Space, *boundaries: str, only_corners: bool = True) -> Array:
    """Collective. All ranks' nodes on some boundaries, in an order that does not depend on the ranks."""
    nodes = np.concatenate([space.on_boundary(name) for name in boundaries])
    if only_corners:
        nodes = np.intersect1d(nodes, space.cell_dofs[:, : space.dimension + 1])
    points = np.vstack(space.comm.allgather(space.points[nodes, : space.dimension]))
    return np.unique(points.round(12), axis=0)


def shank_in(space: Space, name: str) -> Shank:
    """Collective. The round-tipped cylinder that fits the boundaries `name` and `name_shaft` best."""
    return space.keep(("shank", name), lambda: _fitted(space, name))


def _fitted(space: Space, name: str) -> Shank:
    bare, shaft = wall_points(space, name), wall_points(space, f"{name}_shaft")
    refusal = InputError(
        f"the boundaries '{name}' and '{name}_shaft' are not a straight, round-tipped needle"
    )
    if len(bare) < 3 or len(shaft) < 2:
        raise refusal
    symmetry = space.outline.symmetry
    bare, shaft = in_space(bare, symmetry), in_space(shaft, symmetry)
    points = np.vstack([bare, shaft])
    if space.dimension == 3:
        middle = points.mean(axis=0)
        axes = np.linalg.svd(points - middle, full_matrices=False)[2]
    else:
        middle, axes = np.zeros(3), np.eye(3)[::-1]
    guess = axes[0] * np.sign((shaft.mean(axis=0) - bare.mean(axis=0)) @ axes[0])
    across, along = about_axis(points, middle, guess)
    width = float(np.median(across) if space.dimension == 3 else across.max())
    start = middle + (along.min() + width) * guess
    # Pulled back along its track, a needle's bare end is a band without a tip.
    is_band = across[along < along.min() + 0.1 * width].min() > 0.7 * width

    def placed(changes: Array) -> tuple[Array, Array, float]:
        backwards = guess + 0.1 * changes[3:5] @ axes[1:]
        return start + width * changes[:3], backwards / np.linalg.norm(backwards), width * (1 + changes[5])

    def gaps(changes: Array) -> Array:
        centre, backwards, radius = placed(changes)
        across, along = about_axis(points, centre, backwards)
        return (np.hypot(across, np.minimum(along, 0.0) * ~is_band) - radius) / width

    changes = np.zeros(6)
    if space.dimension == 3:
        from scipy.optimize import least_squares

        changes = least_squares(gaps, changes, loss="soft_l1", f_scale=0.02).x
    if not np.sqrt(np.mean(gaps(changes) ** 2)) < _ROUGHEST:
        raise refusal
    centre, backwards, radius = placed(changes)
    if is_band:
        centre = centre + (((bare - centre) @ backwards).min() + radius) * backwards
    tip, own = centre - radius * backwards, slice(None, None, 1 if space.dimension == 3 else 2)
    return Shank(tip[own], backwards[own], radius, float(((bare - tip) @ backwards).max()))
