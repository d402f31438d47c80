"""The interaction between the spheres of a radial solution, in O(cells).

Under Newton's kernel a sphere feels only the mass m_i that it encloses, as if that were at the
centre. So the energy is Σ w_i m_i W(x_i). A smooth kernel is averaged over the angle between two
spheres. That average K(r, s) is tabulated at Chebyshev nodes, and differentiated there.
"""

from collections.abc import Callable

import numpy as np

from envar_numerics.base import chebyshev
from envar_numerics.base.arrays import Array, Function
from envar_numerics.base.hessian import Hessian
from envar_numerics.base.quadrature import gauss_rule
from envar_numerics.equation.formula_compiler import compile_formula
from envar_numerics.equation.formulas import distance
from envar_numerics.equation.kernel_checks import NEWTON, attracts
from envar_numerics.forces.interaction import Interaction
from envar_numerics.forces.potentials import Potential
from envar_numerics.mesh.particles import Particles

_MOST_NODES = 450  # a table costs their cube: this takes some seconds
_MOST_ANGLES = 2048  # enough for any kernel that those nodes resolve
_ANGLES_AGREE = 1e-14  # two rules that agree so well, relative to W, have reached rounding

Sums = Callable[[str, Array], Array]  # (derivative, q) ↦ Σ_k K_derivative(x_i, x_k) q_k


class NewtonInteraction(Interaction):
    """`strength` times log|x| in the plane, or times 1/|x| in space, plus the `smooth` rest."""

    def __init__(self, strength: float, smooth: Interaction, particles: Particles) -> None:
        self._smooth, self._particles, dimension = smooth, particles, particles.geometry.dimension
        self._kernel = [compile_formula(NEWTON[dimension], distance, order) for order in range(3)]
        self._enclosed = strength * np.cumsum(particles.mu)  # by particles 1 to N; 0 encloses none
        self._collapses = attracts(strength, dimension)

    def _felt(self, x: Array, order: int) -> Array:
        return np.append(0, self._enclosed * self._kernel[order](x[1:]))

    def value(self, x: Array) -> Array:
        """Add 2 m_i W(x_i). The energy halves it, as if each pair had been counted twice."""
        self.terms = self._smooth.terms
        return 2 * self._felt(x, 0) + self._smooth.value(x)

    def slope(self, x: Array) -> Array:
        """Add m_i W′(x_i) to the smooth kernel's slope."""
        return self._felt(x, 1) + self._smooth.slope(x)

    def hessian(self, x: Array) -> Hessian:
        """Add diag(w_i m_i W″(x_i)) to the smooth kernel's Hessian."""
        diagonal = self._particles.w * self._felt(x, 2)
        return Hessian(diagonal, np.zeros(len(x) - 1)) + self._smooth.hessian(x)

    def has_collapsed(self, x: Array) -> bool:
        """Tell whether mass has fallen into the centre. Spheres may meet anywhere else."""
        at_centre = x[1:] < 2 * self._particles.floor * len(x)
        return self._collapses and bool(np.any(at_centre & self._particles.heavy))


class AveragedInteraction(Interaction):
    """A smooth kernel, with the energy ½ Σ_ik w_i w_k K(x_i, x_k)."""

    def __init__(self, W: Potential, particles: Particles) -> None:
        self._W, self._particles = W, particles
        self._tables: dict[float, tuple[chebyshev.Nodes, dict[str, Array]]] = {}
        self._latest: tuple[Array, Sums] | None = None

    def _sums(self, x: Array) -> Sums:
        if self._latest is None or self._latest[0] is not x:
            radius = min(chebyshev.standard_length(x[-1]), self._particles.walls[1])
            if radius not in self._tables:
                dimension = self._particles.geometry.dimension
                self._tables[radius] = _tabulate(self._W.value, radius, dimension)
            nodes, tables = self._tables[radius]
            self.terms = len(nodes.points)
            interpolation = chebyshev.Interpolation(nodes, 2 * x / radius - 1)
            self._latest = x, lambda derivative, q: interpolation.sum(tables[derivative], q)
        return self._latest[1]

    def value(self, x: Array) -> Array:
        """Return Σ_k w_k K(x_i, x_k)."""
        return self._sums(x)("", self._particles.w)

    def slope(self, x: Array) -> Array:
        """Return Σ_k w_k K_r(x_i, x_k)."""
        return self._sums(x)("r", self._particles.w)

    def hessian(self, x: Array) -> Hessian:
        """Return diag(w_i Σ_k w_k K_rr) + (w_i w_k K_rs), with what may be negative as coupling."""
        w, sums = self._particles.w, self._sums(x)
        diagonal = w * sums("rr", w)
        stiff, rest = np.maximum(diagonal, 0), np.minimum(diagonal, 0)
        return Hessian(stiff, np.zeros(len(x) - 1), lambda v: rest * v + w * sums("rs", w * v))


def _tabulate(
    W: Function, radius: float, dimension: int
) -> tuple[chebyshev.Nodes, dict[str, Array]]:
    """Tabulate K and its derivatives on (0, radius), at enough nodes to reach rounding."""
    for nodes in chebyshev.candidates(_MOST_NODES):
        r = radius * (nodes.points + 1) / 2
        # The spheres' nearest and farthest points are a cheap first test of these nodes.
        if not all(nodes.resolves(W(abs(r[:, None] + sign * r))) for sign in (-1, 1)):
            continue
        K = angular_mean(W, r[:, None], r, _count_angles(W, r, dimension), dimension)
        if nodes.resolves(K, abs(W(r)).max()):
            D = 2 / radius * nodes.differentiation()
            tables = {"": K, "r": D @ K, "rr": D @ D @ K, "rs": D @ K @ D.T}
            return nodes, {name: nodes.weigh(table) for name, table in tables.items()}
    raise ValueError(
        f"W varies too sharply to be averaged over spheres of radius {radius:.3g}. "
        "Widen or smooth the kernel, or shrink the domain."
    )


def _count_angles(W: Function, r: Array, dimension: int) -> int:
    """Return how many angles the largest sphere needs, since it needs the most."""
    # With far fewer angles than nodes, two rules could both miss a narrow kernel, and agree.
    count, largest = max(len(r) // 2, 4), r.max()
    mean, size = angular_mean(W, largest, r, count, dimension), abs(W(2 * r)).max()
    while count < _MOST_ANGLES:
        more = count + count // 2
        finer = angular_mean(W, largest, r, more, dimension)
        if abs(finer - mean).max() <= _ANGLES_AGREE * size:
            break
        count, mean = more, finer
    return count


def angular_mean(W: Function, r: Array, s: Array, angles: int, dimension: int) -> Array:
    """Return the mean of W(distance) over a point at radius r and one at radius s."""
    if dimension == 2:  # the midpoint rule, which converges fastest on a periodic function
        theta, weights = np.pi * (np.arange(angles) + 0.5) / angles, np.full(angles, 1 / angles)
    else:
        nodes, weights = gauss_rule(angles)
        theta = np.pi * nodes
        weights = weights * np.sin(theta) / (weights @ np.sin(theta))
    nearest, spread = (r - s) ** 2, 4 * r * s
    total = np.zeros(nearest.shape)
    for angle, weight in zip(theta, weights, strict=True):  # one at a time, to bound the memory
        total += weight * W(np.sqrt(nearest + spread * np.sin(angle / 2) ** 2))
    return total
