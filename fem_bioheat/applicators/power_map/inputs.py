"""Heat computed elsewhere, as for microwaves and ultrasound."""

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from fem_bioheat.applicators.base import Applicator
from fem_bioheat.applicators.power_map.voxels import InMesh, Section, Voxels
from fem_bioheat.errors import InputError
from fem_bioheat.physics.affine import untransform
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.laws import baseline
from fem_bioheat.physics.resolution import Refinement
from fem_bioheat.physics.signals import Signal, value_at
from fem_bioheat.problem.setting import Setting, millimetres
from fem_bioheat.problem.source import Power
from fem_bioheat.quantities import Points, Quantity

if TYPE_CHECKING:
    from fem_bioheat.applicators.site import Site
    from fem_bioheat.solver.heating import Deposition

_MUCH_OUTSIDE = 0.1


@dataclass(frozen=True, kw_only=True)
class PowerMap(Applicator):
    """A map of power density or of specific absorption rate."""

    values: Voxels | Any
    """`Voxels`, or a DOLFINx Function on the simulation's mesh. A case file gives a `file` instead."""
    quantity: Literal["power_density", "sar"] = "power_density"
    """Whether the values are in W/m^3, or in W/kg and so to be multiplied by each region's density."""
    scale: Annotated[Signal, Quantity("", "non_negative")] = 1.0
    """A factor on the values. A value or a table in time."""
    power: Power | None = None
    """If given, the map is scaled so that the tissue absorbs this much."""
    axis: Points | None = None
    """Turns a map in (r, z) about an axis of a 3-D mesh: the point at z = 0, and any at a positive z."""

    def check(self) -> None:
        super().check()
        if isinstance(self.values, Voxels):
            values = self.values.values
            if values.ndim != 3:
                raise InputError(f"must be a 3-D array, not {values.ndim}-D", "values")
            if not np.isfinite(values).all():
                raise InputError("must be finite; use 0 where there is no heat", "values")
            if values.min() < 0 or values.max() == 0:
                raise InputError("must be nowhere negative" if values.min() < 0 else "is all zero", "values")
        elif not hasattr(self.values, "function_space"):
            raise InputError("must be Voxels or a DOLFINx Function", "values")
        if self.axis is not None:
            if [len(point) for point in self.axis] != [3, 3] or np.array_equal(self.axis[0], self.axis[1]):
                raise InputError("must be two different points with three coordinates each", "axis")
            if not isinstance(self.values, Voxels):
                raise InputError("turns Voxels, not a Function", "axis")

    def check_in(self, setting: Setting) -> None:
        if isinstance(self.values, Voxels):
            self._placed(setting)
        if self.power is not None:
            setting.require_solid("power", "use scale")
        for name, material in setting.regions.items():
            if self.quantity == "sar" and material.density is None:
                raise InputError(f"a SAR map needs the density of region '{name}'", "quantity")

    def _placed(self, setting: Setting) -> InMesh:
        outline = setting.outline
        if outline.dimension == 1:
            raise InputError("a voxel map needs a 3-D mesh, or a 2-D one if it is one voxel thick")
        if self.axis is not None and outline.dimension != 3:
            raise InputError("places a map in a 3-D mesh; leave it out on this one", "axis")
        if self.axis is None and outline.dimension == 3:
            return InMesh(self.values)
        return Section(self.values, self.axis is not None or outline.symmetry == "axisymmetric", self.axis)

    def refinements(self, setting: Setting) -> list[Refinement]:
        """Cover the hot part of the map with a few balls, sized by how fast the map changes there."""
        if not isinstance(self.values, Voxels):
            return []
        placed = self._placed(setting)
        values = placed.voxels.values
        steepest = max(placed.steepest, values.max() / setting.extent)
        size = max(0.4 * values.max() / steepest, 0.25 * setting.thinnest_layer(self))
        points = placed.voxels.positions(np.argwhere(values > 0.2 * values.max()))
        for pitch in (size * 2.0**power for power in itertools.count(1)):
            centres = (np.unique(np.floor(points / pitch), axis=0) + 0.5) * pitch
            if len(centres) <= 40:
                break
        balls = (placed.covered(centre, 0.7 * pitch) for centre in centres)
        return [
            Refinement(path=[centre.tolist()], size=max(size, pitch / 4), radius=reach)
            for centre, reach in balls
        ]

    def strength(self, time: float) -> float:
        return value_at(self.scale, time) * (1.0 if self.power is None else value_at(self.power, time))

    def deposition(self, site: "Site") -> "Deposition":
        regions = site.setting.regions
        factors = {
            name: baseline(m.density or 0.0) if self.quantity == "sar" else 1.0 for name, m in regions.items()
        }
        placed = self._placed(site.setting) if isinstance(self.values, Voxels) else None
        if placed:
            deposition = site.fixed_deposition(
                lambda points: placed.voxels.sample(placed.from_mesh(points)),
                _smooth_length(placed),
                within=placed.ball,
            )
        else:
            deposition = site.function_deposition(self.values)
        places = _places(placed, site.setting) if placed else ""
        if deposition.absorbed <= 0:
            raise InputError(f"the map is zero all over the mesh; check its unit and orientation{places}")
        outside = max(1 - deposition.absorbed / placed.integral, 0.0) if placed else 0.0
        if outside > _MUCH_OUTSIDE:
            fate = "is lost" if self.power is None else "the rest is scaled up to the whole power"
            site.warn(
                f"{100 * outside:.4g} % of a map lies outside the mesh, and {fate}. "
                f"Check its unit and orientation{places}."
            )
        deposition.set(site.per_cell(factors, deposition.cells)[:, None] * deposition.moments)
        deposition = deposition if self.power is None else deposition.normalised()
        deposition.facts["share_outside_mesh"] = outside
        return deposition


def _places(placed: InMesh, setting: Setting) -> str:
    voxels, count = placed.voxels, 2 if isinstance(placed, Section) else 3
    values = voxels.values
    corners = voxels.positions(np.array([*itertools.product(*((0, n - 1) for n in values.shape))]))[:, :count]
    peak = voxels.positions(np.array([np.unravel_index(values.argmax(), values.shape)]))[0, :count]
    points = corners.min(axis=0), corners.max(axis=0), peak, *setting.outline.bounds
    text = ": the map spans {} to {}, with its peak at {}, and the mesh {} to {}"
    return text.format(*(millimetres(point.round(6) + 0.0) for point in points))


def _smooth_length(placed: InMesh) -> Any:
    """Cells near any heat are integrated in pieces of about two voxels."""
    from scipy.ndimage import distance_transform_edt

    voxels = placed.voxels
    gaps = distance_transform_edt(voxels.values < 1e-3 * voxels.values.max(), sampling=voxels.spacing)
    # A fine section, once turned, would stand for far more voxels than any volume has.
    turned = isinstance(placed, Section) and placed.axis is not None

    def smooth_length(centres: Array, reach: Array) -> Array:
        points = placed.from_mesh(centres)
        indices = untransform(voxels.affine, points)
        nearest = np.clip(np.rint(indices), 0, np.array(gaps.shape) - 1).astype(int)
        gap = np.hypot(gaps[*nearest.T], np.linalg.norm(points - voxels.positions(nearest), axis=1))
        finest = np.maximum(3 * voxels.spacing.min(), 0.5 * points[:, 0] * turned)
        return np.maximum(finest, 4 * (gap - reach))

    return smooth_length
