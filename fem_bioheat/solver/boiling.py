"""What the iteration, the error control and interpolation in time need to cope with latent heat."""

import copy
from typing import NamedTuple

import numpy as np

from fem_bioheat.physics.freezing import Freezing
from fem_bioheat.physics.geometry import Array
from fem_bioheat.physics.laws import baseline, value_at
from fem_bioheat.physics.vaporisation import Vaporisation
from fem_bioheat.solver.system import System

_LENIENCE = 1.0
"""Error allowed in a step near a boiling front, as a share of the band's width.

Ice has none: even 0.2 K would put the end of a thaw off by more than twice as much.
"""
_REACH = 10.0
"""Kelvin below the band over which that allowance fades."""
_NEVER = 1e6


class _Band(NamedTuple):
    """One change of phase, in (nodes, phases) arrays of kelvin."""

    low: Array
    width: Array
    latent: Array
    for_good: np.ndarray
    below: Array | None = None
    """The heat capacity below the band, as a share of that at 37 C, if the change alters it."""


def _band_of(system: System, kind: type) -> _Band | None:
    """Collective."""
    space, shape = system.space, system.held.shape
    found = [(s, change) for s in system.latent_storages for change in s.changes if type(change) is kind]
    if not found:
        return None
    band = _Band(np.full(shape, _NEVER), np.ones(shape), np.zeros(shape), np.zeros(shape, dtype=bool))
    below, (joules, lost) = np.ones(shape), np.zeros((2, *shape))
    for storage, change in found:
        nodes, (low, high) = space.holders(storage.nodes) > 0, change.band
        capacity = baseline(storage.capacity.law)
        loss = capacity - value_at(storage.capacity.law, low) if kind is Freezing else 0.0
        heat = storage.latent_gain(change, low, high) - loss * (high - low) / 2
        band.low[nodes, 0], band.width[nodes, 0] = low, high - low
        band.latent[nodes, 0], below[nodes, 0] = heat / capacity, 1 - loss / capacity
        band.for_good[nodes, 0] = isinstance(change, Vaporisation) and change.irreversible
        joules[storage.nodes, 0] += heat * storage.region.mass.row_sums
        lost[storage.nodes, 0] += loss * storage.region.mass.row_sums
    if space.lumped:
        # Exact also where a node's tissue belongs to several regions.
        band.latent[:] = space.summed(joules) / system.capacities
        below = 1 - space.summed(lost) / system.capacities
    return band._replace(below=below) if kind is Freezing else band


class Boiling:
    """The tissue's heat capacity jumps up to several hundredfold at the edges of a freezing or boiling band.

    Temperature has kinks there, but `heat`, the enthalpy in kelvin of sensible heat, is smooth.
    Without any latent heat this object is false, and changes nothing.
    """

    def __init__(self, system: System) -> None:
        self.space = system.space
        self._whole = {kind: band for kind in (Freezing, Vaporisation) if (band := _band_of(system, kind))}
        self._bands = list(self._whole.values())
        """From the coldest."""
        self._was_within: np.ndarray | bool = False

    def after(self, hottest: Array | None) -> "Boiling":
        """The same without the water that has gone for good."""
        if hottest is None:
            return self
        left = copy.copy(self)
        left._bands = []
        for low, width, latent, for_good, below in self._bands:
            gone = for_good * np.clip((hottest[:, None] - low) / width, 0, 1 - 1e-9)
            left._bands.append(
                _Band(low + gone * width, (1 - gone) * width, (1 - gone) * latent, for_good, below)
            )
        return left

    def __bool__(self) -> bool:
        return bool(self._bands)

    def heat(self, values: Array) -> Array:
        for low, width, latent, _, below in reversed(self._bands):
            values = values + latent * ((values - low) / width).clip(0.0, 1.0)
            if below is not None:
                values += (below - 1) * np.minimum(values - low, 0)
        return values

    def temperature(self, heat: Array) -> Array:
        for low, width, latent, _, below in self._bands:
            heat = heat - latent * ((heat - low) / (width + latent)).clip(0.0, 1.0)
            if below is not None:
                heat += (1 / below - 1) * np.minimum(heat - low, 0)
        return heat

    def _within(self, values: Array) -> np.ndarray:
        return np.logical_or.reduce([(values > b.low) & (values < b.low + b.width) for b in self._bands])

    def has_moved(self, values: Array) -> bool:
        """Collective. Whether a node has entered or left a band since the last call."""
        if not self:
            return False
        before, self._was_within = self._was_within, self._within(values)
        return bool(self.space.total(int(np.any(before != self._was_within))))

    def changed(self, values: Array, change: Array) -> Array:
        """The values after a Newton change; one that would leap a band does what the same heat does."""
        if not self:
            return values + change
        gain = change
        for band in self._bands:
            gain = gain if band.below is None else np.where(values <= band.low, band.below * gain, gain)
        return np.where(self._within(values), values + change, self.temperature(self.heat(values) + gain))

    def lenience(self, values: Array, nodes: np.ndarray | slice = slice(None)) -> Array | float:
        """Collective. What some nodes may err beyond the tolerance, in a step that is as hot as `values`.

        A front jerks from node to node. Those jerks are errors of the mesh, of the order of the
        band's width, so short steps would only trace them; the heat is conserved all the same.
        """
        band = self._whole.get(Vaporisation)
        if band is None:
            return 0.0
        above = values[:, :1] - band.low[:, :1]
        if self.space.largest(above) <= 0:
            return 0.0
        return _LENIENCE * band.width[nodes, :1] * np.exp(np.minimum(above[nodes], 0) / _REACH)
