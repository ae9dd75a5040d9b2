"""Optical fibres inside the tissue."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from fem_bioheat.applicators.light import USE_MONTE_CARLO, Light
from fem_bioheat.applicators.sketch import Mark, through
from fem_bioheat.errors import InputError, require_known
from fem_bioheat.physics.geometry import (
    Array,
    Outline,
    in_space,
    mean_over_path,
    nearest_on_path,
    path_length,
)
from fem_bioheat.physics.laws import baseline, is_constant
from fem_bioheat.physics.light import TransportKernel, effective_attenuation
from fem_bioheat.physics.resolution import Refinement
from fem_bioheat.physics.signals import value_at
from fem_bioheat.problem.setting import Setting
from fem_bioheat.problem.source import Power
from fem_bioheat.quantities import Fraction, Length, Point, Points

if TYPE_CHECKING:
    from fem_bioheat.applicators.site import Site
    from fem_bioheat.solver.heating import Deposition

_GLOW = 2e-3
"""Metres: the least that scattered light spreads along a track, in all but the darkest tissue."""


@dataclass(frozen=True, kw_only=True)
class Fibre(Light):
    """Light sent evenly in all directions from the points of a path."""

    power: Power
    """Emitted power."""
    light: Literal["transport", "diffusion", "monte_carlo"] = "transport"
    """`transport` is a formula for one unbounded tissue. The others follow each region's optics."""
    radius: Length = 1e-4
    """Of the emitting core. The singular fluence is smoothed within it, keeping its power."""
    boundary_reflectance: Fraction = 0.0
    """For `diffusion`: the share of the light that the mesh's surface sends back in."""

    @property
    def emitter(self) -> Array:
        raise NotImplementedError

    @property
    def origin(self) -> Sequence[float]:
        return self.emitter[-1].tolist()

    @property
    def breadth(self) -> float:
        return max(path_length(self.emitter), 2 * self.radius, _GLOW)

    @property
    def stride(self) -> float:
        return _GLOW / 8

    def check(self) -> None:
        super().check()
        self._check_place()
        self.check_light(self.light, boundary_reflectance=self.boundary_reflectance)

    def _check_place(self) -> None:
        """Refuse keys that do not make an emitter."""

    def check_in(self, setting: Setting) -> None:
        super().check_in(setting)
        setting.require_solid("power", "a fibre needs a 3-D, axisymmetric or spherical mesh")
        if setting.outline.symmetry != "planar" and np.any(self.emitter[:, 0] != 0):
            raise InputError(f"a fibre in a {setting.outline.symmetry} mesh must lie at radius 0")
        self.check_optics(setting, self.light, "fibre")
        for name, material in setting.regions.items():
            if self.light == "diffusion" and baseline(material.transport_scattering) == 0:
                cause = (
                    f"diffusion needs a reduced_scattering in region '{name}'; give a clear one a small value"
                )
                raise InputError(cause, "light")

    def _penetration(self, setting: Setting) -> float:
        optics = setting.optics(damaged_too=self.light != "transport")
        return 1 / max(*(effective_attenuation(*pair) for pair in optics), 1 / setting.extent)

    def refinements(self, setting: Setting) -> list[Refinement]:
        penetration, spread = self._penetration(setting), setting.thinnest_layer(self)
        # However short the pulse, the heat is no narrower than the core.
        glow = min(penetration, max(spread, 1.5 * self.radius))
        path = self.swept(self.emitter, glow)
        # The temperature has a cusp on the fibre, whose height only much smaller cells get right.
        if len(path) > 1:
            size, core = 0.8 * glow, max(0.3 * glow, 3 * self.radius) * (0.4 if setting.lumped else 1.0)
        else:
            size, core = 0.4 * glow, (1.5 if self.light == "diffusion" else 0.5) * self.radius
        around = Refinement(path=path, size=size, radius=0.5 * size)
        return [around, Refinement(path=path, size=core)] if core < size else [around]

    def sketch(self, outline: Outline) -> list[Mark]:
        return [Mark("active", self.emitter, self.radius), *self.sketch_of_motion()]

    def strength(self, time: float) -> float:
        return value_at(self.power, time)

    def deposition(self, site: "Site") -> "Deposition":
        if self.light == "transport":
            return self._transport(site)
        if self.light == "monte_carlo":
            from fem_bioheat.applicators.photons.heat import TracedHeat, shared_mesh
            from fem_bioheat.applicators.photons.launch import Core

            reach = np.concatenate([self.emitter + shift for shift in self.shifts])
            return TracedHeat(site, self, Core(shared_mesh(site).medium, self.emitter, self.radius, reach))
        from fem_bioheat.applicators.fibre.diffusion import DiffusionDeposition

        width = self.radius / 2

        def spot(distance: Array) -> Array:
            return np.exp(-0.5 * (distance / width) ** 2) / (math.sqrt(2 * math.pi) * width) ** 3

        def emission(shift: Array) -> "Deposition":
            spread = self._spread(site.setting, shift, spot, 6 * width, self.radius)
            return site.fixed_deposition(*spread).normalised()

        return DiffusionDeposition(site, self.carried(emission), self.boundary_reflectance)

    def _transport(self, site: "Site") -> "Deposition":
        regions = site.setting.regions
        middle = self.emitter[(len(self.emitter) - 1) // 2 :][: 2 - len(self.emitter) % 2].mean(axis=0)
        host = site.region_at(middle) or site.region_at(self.emitter[-1]) or ""
        absorption, scattering = (
            baseline(regions[host].absorption),
            baseline(regions[host].transport_scattering),
        )
        if absorption == 0 or scattering == 0:
            cause = (
                f"transport needs absorption and reduced_scattering in region '{host}', where the fibre is"
            )
            raise InputError(cause, "light")
        kernel = TransportKernel(absorption, scattering)
        share = kernel.absorbed_within()
        if kernel.diffuse_share <= 0 or share > 2:
            cause = f"region '{host}' absorbs too much for its scattering for the transport formula"
            raise InputError(f"{cause}; use monte_carlo", "light")
        if share < 0.95:
            site.warn(
                f"The transport formula does not conserve energy at the optics of region '{host}': "
                f"it deposits {100 * share:.0f} % of the fibre's power. {USE_MONTE_CARLO}"
            )
        others = {baseline(material.absorption) for material in regions.values()} - {0.0, absorption}
        if others or not (
            is_constant(regions[host].absorption) and is_constant(regions[host].transport_scattering)
        ):
            site.warn(
                f"The transport formula takes the undamaged optics of region '{host}' for all light "
                "paths, so it misplaces heat where they differ. Use light = 'diffusion' or 'monte_carlo'."
            )
        factors = {name: baseline(material.absorption) for name, material in regions.items()}

        def heat(shift: Array) -> "Deposition":
            density, smooth_length = self._spread(
                site.setting,
                shift,
                lambda distance: kernel.smoothed_fluence(distance, self.radius),
                25 / kernel.diffuse_decay,
                2 * self.radius,
            )
            return site.fixed_deposition(density, smooth_length, factors=factors, emitted=1.0)

        return self.carried(heat)

    def _spread(
        self, setting: Setting, shift: Array, kernel: Callable[[Array], Array], cutoff: float, finest: float
    ) -> tuple[Callable[[Array], Array], Callable[[Array, Array], Array]]:
        """A point kernel spread along the fibre, and the lengths on which the result is smooth."""
        symmetry = setting.outline.symmetry
        path = in_space(self.emitter + shift, symmetry)
        care = 3 ** (3 - setting.outline.dimension)  # Subdividing costs little in fewer dimensions.

        def density(points: Array) -> Array:
            return mean_over_path(kernel, in_space(points, symmetry), path, self.radius, cutoff)

        def smooth_length(points: Array, reach: Array) -> Array:
            gap = nearest_on_path(points - shift, self.emitter)[0] - reach
            return np.where(gap > cutoff, np.inf, np.maximum(finest, 1.5 * (gap + reach)) / care)

        return density, smooth_length


@dataclass(frozen=True, kw_only=True)
class PointFibre(Fibre):
    """A fibre whose tip is an isotropic point source."""

    position: Point
    """The tip."""

    @property
    def emitter(self) -> Array:
        return np.array([self.position], dtype=float)

    def anchors(self) -> dict[str, Sequence[float]]:
        return {"position": self.position, **self.track_anchors()}


@dataclass(frozen=True, kw_only=True)
class Diffuser(Fibre):
    """A cylindrical diffuser, placed by its `path`, by `entry`, `tip` and `length`, or in a `needle`."""

    path: Points | None = None
    """The ends of the emitting part, or the corners of a bent one."""
    entry: Point | None = None
    """Where the fibre enters, or any point further out on its axis."""
    tip: Point | None = None
    """Its farthest point."""
    length: Length | None = None
    """Of the emitting part, from the tip."""
    needle: str | None = None
    """The needle that holds it, as a catheter. The light leaves evenly through that needle's bare wall."""

    def _check_place(self) -> None:
        self.one_of("path", "tip", "needle")
        if self.needle is not None:
            for key in ("entry", "length", "motion"):
                if getattr(self, key) is not None:
                    raise InputError("does not go with a needle, whose whole bare wall shines", key)
            if self.light == "transport":
                raise InputError("must be 'diffusion' or 'monte_carlo' for a diffuser in a needle", "light")
            return
        if len({value is None for value in (self.entry, self.tip, self.length)}) > 1:
            raise InputError("entry, tip and length go together")
        points = (
            [end for end in (self.entry, self.tip) if end is not None] if self.path is None else self.path
        )
        if len({len(point) for point in points}) != 1 or path_length(points) == 0:
            raise InputError("needs two different points with equally many coordinates")

    @property
    def emitter(self) -> Array:
        if self.needle is not None:
            return np.zeros((1, 1))
        if self.path is not None:
            return np.array(self.path, dtype=float)
        entry, tip = np.array([self.entry, self.tip], dtype=float)
        return np.array([tip + (self.length or 0.0) * (entry - tip) / np.linalg.norm(entry - tip), tip])

    def check_in(self, setting: Setting) -> None:
        if self.needle is not None:
            needles = setting.outline.needle_names
            if not needles:
                cause = (
                    f"the mesh has no needle; add one called '{self.needle}' to [[mesh.needles]], or give a"
                )
                raise InputError(
                    f"{cause} mesh file the boundaries '{self.needle}' and '{self.needle}_shaft'", "needle"
                )
            require_known("needle", self.needle, needles, "needle")
        super().check_in(setting)

    def sketch(self, outline: Outline) -> list[Mark]:
        if self.needle is not None:
            return [Mark("active", boundary=self.needle)]
        lead = (
            [] if self.entry is None else [through("track", self.entry, self.emitter[0], radius=self.radius)]
        )
        return [*lead, *super().sketch(outline)]

    def refinements(self, setting: Setting) -> list[Refinement]:
        if self.needle is None:
            return super().refinements(setting)
        glow = min(self._penetration(setting), setting.thinnest_layer(self))
        radius = setting.outline.radii.get(self.needle, glow)
        wall = Refinement(boundary=self.needle, size=min(0.8 * glow, radius))
        if not setting.lumped:
            return [wall]
        # Linear cells smear the light's decay, so they stay small as far as it reaches in native tissue.
        native = max(effective_attenuation(*pair) for pair in setting.optics(damaged_too=False))
        reach = 2 / max(native, 10 / setting.extent)
        size = max(2 * self._penetration(setting), 0.4 * reach)
        return [
            replace(wall, size=3 * radius, thickness=0.15 * wall.size),
            Refinement(boundary=self.needle, size=size, depth=reach),
        ]

    @property
    def layer_growth(self) -> float:
        """A cooled wall puts the front some millimetres out, so the layers stay thin all the way."""
        return super().layer_growth if self.needle is None else 0.04

    def deposition(self, site: "Site") -> "Deposition":
        if self.needle is None:
            return super().deposition(site)
        if not site.space.total(len(site.space.facets(self.needle))):
            raise InputError(f"the bare wall of '{self.needle}' touches no tissue", "needle")
        if self.light == "diffusion":
            from fem_bioheat.applicators.fibre.diffusion import DiffusionDeposition

            return DiffusionDeposition(site, self.needle, self.boundary_reflectance)
        from fem_bioheat.applicators.photons.heat import TracedHeat, shared_mesh
        from fem_bioheat.applicators.photons.launch import Wall

        mesh = shared_mesh(site)
        return TracedHeat(
            site, self, Wall(mesh.medium, mesh.boundaries.index(self.needle), bulges=mesh.bulges)
        )

    def anchors(self) -> dict[str, Sequence[float]]:
        if self.needle is not None:
            return {}
        keys = (
            ["length", "tip"] if self.path is None else [f"path.{index}" for index in range(len(self.path))]
        )
        return dict(reversed(list(zip(keys, self.emitter.tolist(), strict=True)))) | self.track_anchors()
