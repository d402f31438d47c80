"""The labels and masses of a run, which never change, and the lengths measured with them."""

from dataclasses import dataclass, field

import numpy as np

from envar_numerics.base.arrays import Array, dot
from envar_numerics.base.geometry import Geometry

_LIGHT = 1e-4  # a cell with less of the mean cell's mass is as good as empty


@dataclass
class Particles:
    """N + 1 particles, with N cells between them."""

    X: Array  # the labels, which are the positions at t = 0
    w: Array  # the masses of the particles
    mu: Array  # and of the cells
    nodal_mass: Array  # h u0(X_i), the numerator of the paper's formula for u at a particle
    filled: Array  # False for a cell that spans the vacuum between two bumps
    walls: tuple[float, float]
    floor: float  # the smallest gap: two particles this close are in contact
    geometry: Geometry = field(default_factory=Geometry)
    condenses: bool = False  # whether the pressure is bounded, so that u can blow up into a spike

    def __post_init__(self) -> None:
        self.total = float(self.w.sum())
        # The collapse of a heavy cell means a blow-up. A nearly empty one is merely crushed.
        self.heavy = self.mu > _LIGHT * self.total / len(self.mu)
        self.volumes = self.geometry.volumes
        self._root_mu = np.sqrt(self.mu)

    @property
    def has_centre(self) -> bool:
        """Whether particle 0 is the centre of a radial solution, where it must stay."""
        return self.geometry.dimension > 1 and bool(self.X[0] == 0)

    def filled_volumes(self, x: Array) -> Array:
        """Return the size of each cell, but 0 for one that spans a vacuum."""
        return self.volumes(x) * self.filled

    def width(self, x: Array) -> float:
        """Return (∫√u)²/∫u, a length that neither vacuum nor thin tails can inflate."""
        return dot(self._root_mu, np.sqrt(x[1:] - x[:-1])) ** 2 / self.total

    def distance(self, move: Array) -> float:
        """Return the mean distance that a move carries the mass."""
        return dot(self.w, abs(move)) / self.total

    def closed(self, x: Array) -> Array:
        """Mark the cells that have shrunk to the smallest gap."""
        return x[1:] - x[:-1] < 2 * self.floor

    def condensate(self, x: Array) -> float:
        """Return the mass in cells that have collapsed."""
        return dot(self.mu, self.closed(x) & self.heavy)
