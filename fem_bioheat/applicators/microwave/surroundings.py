"""Warnings that the antenna's surroundings are not what its (r, z) field takes them for."""

from collections.abc import Iterator

import numpy as np

from fem_bioheat.applicators.microwave.field import MicrowaveHeat
from fem_bioheat.applicators.needle_wall import wall_points
from fem_bioheat.physics.geometry import nearest_on_path
from fem_bioheat.problem.setting import MORE_TISSUE

_UNEVEN = 0.2
_MUCH_OUTSIDE = 0.1
_MISMATCHED = 0.5


def of_surroundings(heat: MicrowaveHeat, needle: str, depth: float) -> Iterator[str]:
    """Collective. `depth` is that at which a plane wave's amplitude has fallen to 1/e."""
    field, subject = heat.field, f"The antenna in '{needle}'"
    if field.reflected > _MISMATCHED:
        yield (
            f"{subject} reflects {100 * field.reflected:.0f} % of the forward power at 37 C. "
            "Check its slots, its catheter and the frequency."
        )
    if (lost := 1 - field.reflected - heat.absorbed) > _MUCH_OUTSIDE:
        yield (
            f"{subject} sends {100 * lost:.0f} % of the forward power beyond the meshed tissue, where it is "
            f"lost. Unless that is meant, {MORE_TISSUE}."
        )
    if heat.space.dimension == 3:
        for neighbour in _neighbours(heat, needle, depth):
            yield f"{subject} has a field that is the same all round its axis, {neighbour}."


def _neighbours(heat: MicrowaveHeat, needle: str, depth: float) -> Iterator[str]:
    space, shank, outline = heat.space, heat.rings.shank, heat.space.outline
    radiating = shank.centre + np.outer(np.linspace(0, heat.rings.grid.antenna.edges[-1], 9), shank.backwards)
    for name, tube in outline.tubes.items():
        gap = max(nearest_on_path(radiating, tube.path)[0].min() - tube.radius - shank.radius, 0.0)
        if gap < depth / 2:
            yield (
                f"so it leaves out what the vessel '{name}', {1e3 * gap:.2g} mm away, scatters. The blood "
                "still cools, but the heat at its wall is uncertain"
            )
    for name in outline.boundaries:
        if name != needle and f"{name}_shaft" in outline.boundaries:
            wall = wall_points(space, name, f"{name}_shaft")
            gap = nearest_on_path(wall, radiating[[0, -1]])[0].min(initial=np.inf) - shank.radius
            if shank.radius < gap < 2 * depth:  # Any nearer is a place on its own track.
                yield (
                    f"so it leaves out what the needle '{name}', {1e3 * gap:.2g} mm away, scatters. The "
                    "heats of two antennas add without interference, as if they were not in phase"
                )
    squares = heat.rings.mean({name: np.abs(values) ** 2 for name, values in heat.permittivities.items()})
    spread = np.sqrt(np.maximum(squares / np.abs(heat.ring_means) ** 2 - 1, 0.0))
    weights = -heat.ring_means.imag * (heat.field.squared * heat.volumes)[heat.rings.grid.tissue]
    if weights.any() and (uneven := float(np.average(spread, weights=weights))) > _UNEVEN:
        yield (
            f"but where it heats, the permittivity varies by {100 * uneven:.0f} % round that axis. It sees "
            "the mean, and leaves out what the interfaces reflect"
        )
