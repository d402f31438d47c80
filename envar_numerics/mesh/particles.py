"""The labels and masses of a run, which never change, and the lengths measured with them."""

from dataclasses import dataclass, field

import numpy as np

from envar_numerics.base.arrays import Array, dot
from envar_numerics.base.geometry import Geometry

_LIGHT = 1e-4  # a cell with less of the mean cell's mass is as good as empty


@dataclass
class Particles:
    """N + 1 particles, with N cells between them.

    Attributes
    ----------
    X : ndarray
        The labels, which are the positions at t = 0.
    w, mu : ndarray
        The masses of the particles and of the cells.
    nodal_mass : ndarray
        h u0(X_i), the numerator of the paper's formula for the density at a particle.
    filled : ndarray of bool
        False for a cell that spans the vacuum between two bumps.
    walls : (float, float)
        The ends of the domain.
    floor : float
        The smallest gap: two particles this close are in contact.
    geometry : Geometry
        The shape of the cells.
    condenses : bool
        Whether the pressure is bounded, so that the density can blow up into a spike.
    volumes : function
        Gives the size of each cell at the positions x: its width, or the volume of its shell.
    total : float
        Σ w_i.
    heavy : ndarray of bool
        The cells whose collapse means a blow-up. A nearly empty one is merely crushed.
    """

    X: Array
    w: Array
    mu: Array
    nodal_mass: Array
    filled: Array
    walls: tuple[float, float]
    floor: float
    geometry: Geometry = field(default_factory=Geometry)
    condenses: bool = False
    total: float = field(init=False)
    heavy: Array = field(init=False)

    def __post_init__(self) -> None:
        self.total = float(self.w.sum())
        self.heavy = self.mu > _LIGHT * self.total / len(self.mu)
        self.volumes = self.geometry.volumes
        self._root_mu = np.sqrt(self.mu)

    @property
    def has_centre(self) -> bool:
        """Whether particle 0 is the centre of a round solution, where it must stay."""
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
