"""The shape of a cell: an interval of the line, or a shell between two circles or spheres.

In a radial solution x is the radius, and particle i is a sphere of area A(x_i). A cell's width
becomes the volume of its shell, and the pressure acts on an area. Nothing else changes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from envar_numerics.base.arrays import Array, Function, right_minus_left
from envar_numerics.base.hessian import Hessian


@dataclass(frozen=True)
class Geometry:
    """The line, where every area is 1."""

    dimension: int = 1

    def volumes(self, x: Array) -> Array:
        """Return the size of the cell between each two neighbouring points."""
        return x[1:] - x[:-1]

    def area(self, x: Array) -> Any:
        """Return A(x), the rate at which volume grows with x."""
        return 1.0

    def centroids(self, x: Array) -> Array:
        """Return the mean of x over the volume of each cell."""
        return (x[1:] + x[:-1]) / 2

    def with_areas(self, flat: Hessian, x: Array, pressure: Function) -> Hessian:
        """Turn springs that resist a change in volume into springs between the particles."""
        return flat


@dataclass(frozen=True)
class Shells(Geometry):
    """The plane or space, with radial symmetry."""

    convex: bool = True  # whether the internal energy is convex in the radii, by McCann's condition

    def volumes(self, x: Array) -> Array:
        """Return the volume of each shell, factored so that a thin one loses no digits."""
        a, b = x[:-1], x[1:]
        if self.dimension == 2:
            return np.pi * (b - a) * (a + b)
        return 4 * np.pi / 3 * (b - a) * (a * a + a * b + b * b)

    def area(self, x: Array) -> Array:
        """Return 2πx in the plane, and 4πx² in space."""
        return 2 * np.pi * x if self.dimension == 2 else 4 * np.pi * x**2

    def _area_slope(self, x: Array) -> Any:
        return 2 * np.pi if self.dimension == 2 else 8 * np.pi * x

    def centroids(self, x: Array) -> Array:
        """Return the mean radius over each shell, which lies a little outside its middle."""
        middle, width = super().centroids(x), np.diff(x)
        return middle + self._area_slope(middle) * width**3 / (12 * self.volumes(x))

    def with_areas(self, flat: Hessian, x: Array, pressure: Function) -> Hessian:
        """Return A Gᵀ diag(k) G A + diag(A′ (P_i − P_{i−1})), plus the diagonal of `flat`.

        The second term can be negative. If it can spoil convexity, its negative part is left out.
        Newton's method then converges more slowly, but to a minimum of the same functional.
        """
        A, k = self.area(x), flat.springs
        area_gained = self._area_slope(super().centroids(x)) * np.diff(x)  # A_{j+1} − A_j
        stretch = self._area_slope(x) * right_minus_left(pressure(x))
        if not self.convex:
            stretch = np.maximum(stretch, 0)
        diagonal = flat.diagonal + stretch - A * right_minus_left(k * area_gained)
        return Hessian(diagonal, k * A[:-1] * A[1:])
