"""The interaction energy ½ Σ_ik w_i w_k W(x_i − x_k) on the line, and its derivatives.

If W is infinite at 0, the terms i = k are left out. On equal cells of width h, a sum of |x|^(−α)
then falls short of the integral by −2ζ(α) h^(−α), where ζ is Riemann's function. (That is Navot's
extension of the Euler–Maclaurin formula.) So each cell gets the self-energy ½ μ² a W(c Δx), with
a c^(−α) = −2ζ(α), which keeps any convexity of W. For log|x|, the limit α → 0, it gives a = 1 and
c = 1/2π. The two numbers can suit two powers at once, and we choose the strongest two.
"""

from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.special import zetac

from envar_numerics.base.arrays import Array, neighbour_sum, right_minus_left
from envar_numerics.base.hessian import Hessian
from envar_numerics.equation import formulas
from envar_numerics.equation.formula_compiler import compile_formula
from envar_numerics.forces.pair_sums import PairSum, PairSums
from envar_numerics.forces.potentials import Potential, zero
from envar_numerics.mesh.particles import Particles

_NEAR_ZERO = np.array([1e-60, 1e-30])  # distances at which a term is a pure power
_FOR_LOGARITHM = 1.0, 1 / (2 * np.pi)  # a and c
_DIGITS = 4  # two powers that agree to so many decimals are one


class Interaction:
    """What the core asks of a kernel. This base class is the kernel W = 0."""

    singular = False  # whether W is infinite at 0
    terms = 0  # the cost of each particle's latest sum, in interpolated terms

    def value(self, x: Array) -> Array:
        """Return Σ_k w_k W(x_i − x_k), for each particle i."""
        return zero(x)

    def slope(self, x: Array) -> Array:
        """Return Σ_k w_k W′(x_i − x_k): the gradient of the interaction energy, over w_i."""
        return zero(x)

    def hessian(self, x: Array) -> Hessian | None:
        """Return the second derivatives of the interaction energy, or None if they are zero."""
        return None

    def has_collapsed(self, x: Array) -> bool:
        """Tell whether particles have collided where W is −∞."""
        return False


class LineInteraction(Interaction):
    """A kernel on the line. W is the model's `whole` kernel, or its convex part."""

    def __init__(self, W: Potential, particles: Particles, whole: sp.Expr) -> None:
        self._W, self._particles = W, particles
        self._self_energy_factors = _self_energy_of(whole) if W.singular else _FOR_LOGARITHM
        self._pairs = PairSums(W, particles)
        self.singular, self._collapses = W.singular, self._pairs.collapses
        # A nearly empty cell does not attract itself, as its particles do not attract each other.
        self._mu = particles.mu * particles.heavy if self._collapses else particles.mu
        self._latest: tuple[Array, PairSum] | None = None

    def _sums(self, x: Array) -> PairSum:
        """Prepare the sums at x once, for the value, the slope and the Hessian."""
        if self._latest is None or self._latest[0] is not x:
            self._latest = x, self._pairs.at(x)
            self.terms = self._pairs.terms
        return self._latest[1]

    def _self_energy(self, x: Array, order: int) -> Array:
        """Return a derivative of each cell's self-energy, with respect to its width."""
        weight, distance = self._self_energy_factors
        W = self._W.derivative(order)(distance * np.diff(x))
        return self._mu**2 / 2 * (weight * distance**order) * W

    def value(self, x: Array) -> Array:
        """Return Σ_k w_k W(x_i − x_k), with each cell's self-energy shared by its particles."""
        w = self._particles.w
        total = self._sums(x)(0, w)
        return total + neighbour_sum(self._self_energy(x, 0)) / w if self.singular else total

    def slope(self, x: Array) -> Array:
        """Return Σ_k w_k W′(x_i − x_k), with the force of the self-energies."""
        w = self._particles.w
        total = self._sums(x)(1, w)
        return total - right_minus_left(self._self_energy(x, 1)) / w if self.singular else total

    def hessian(self, x: Array) -> Hessian:
        """Return diag(w_i Σ_k w_k W″_ik) − (w_i w_k W″_ik).

        W ties every pair together. Its stiffest ties are stored as springs and diagonal, which
        are solved directly, and the rest as the coupling.
        """
        w, sums = self._particles.w, self._sums(x)
        diagonal = w * sums(2, w)
        neighbours = np.maximum(w[1:] * w[:-1] * self._W.curvature(x[1:] - x[:-1]), 0)
        distant = np.maximum(diagonal - neighbour_sum(neighbours), 0)
        rest = diagonal - distant
        springs = neighbours + self._self_energy(x, 2) if self.singular else neighbours

        def coupling(v: Array) -> Array:
            return rest * v - w * sums(2, w * v) + right_minus_left(neighbours * (v[1:] - v[:-1]))

        return Hessian(distant, springs, coupling)

    def has_collapsed(self, x: Array) -> bool:
        """Tell whether particles have collided where W is −∞."""
        return self._collapses and self._particles.condensate(x) > 0


@lru_cache(maxsize=64)
def _self_energy_of(W: sp.Expr) -> tuple[float, float]:
    """Return the weight a and the distance c that make up for the two most singular terms of W."""
    terms = sp.Add.make_args(sp.expand_mul(W.xreplace({formulas.x: formulas.distance})))
    powers = {round(_power(term), _DIGITS) for term in terms}
    strongest, second, *_ = [*sorted((p for p in powers if 0 < p < 1), reverse=True), 0, 0]
    if not strongest:
        return _FOR_LOGARITHM
    first_gap, second_gap = -2 * (1 + zetac([strongest, second]))
    distance = (second_gap / first_gap) ** (1 / (strongest - second))
    return second_gap * distance**second, distance


def _power(term: sp.Expr) -> float:
    """Return the α for which a term grows like |x|^(−α). Its slope shows that, constants apart."""
    with np.errstate(all="ignore"):
        slopes = abs(compile_formula(term, formulas.distance, 1)(_NEAR_ZERO))
        return float(-np.diff(np.log(slopes))[0] / np.diff(np.log(_NEAR_ZERO))[0] - 1)
