"""The laws of the material: derive the pressure from H, check H and f, and compile them all.

SymPy does the algebra. Convexity and signs are checked by sampling, which needs no assumptions.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from envar_numerics.base.arrays import Function
from envar_numerics.equation.formula_compiler import SAMPLES, compile_formula, exact, limit_at_zero
from envar_numerics.equation.formulas import u

_VANISHES = 1e-18  # a smaller limit at zero is only what is left of u^m at u = 1e-300
_CONVEXITY_ROUNDING = 1e-12  # H″ may seem this negative, relative to H, where terms cancel
_HIGH_DENSITIES = np.array([1e6, 1e12])
_STILL_GROWING = 1.5  # a pressure that grows this much between them has no bound; log u does


@dataclass(frozen=True)
class Laws:
    """H, the pressure and the mobility, as functions of an array of densities."""

    H: Function  # H(u) − H(0)
    P: Function  # the pressure, which vanishes in a vacuum
    u_P_prime: Function
    f: Function
    f_is_u: bool
    pressure: sp.Expr  # the formula for P
    H_at_zero: float  # the energy of a unit of vacuum
    unbounded_pressure: bool  # whether P grows without limit,
    bounded_pressure: bool  # or levels off at a positive value. For H = 0 neither holds

    def convex_on_shells(self, dimension: int) -> bool:
        """Tell whether McCann's condition holds: u P′ ≥ (1 − 1/d) P, as for u^m if m ≥ 1 − 1/d."""
        with np.errstate(all="ignore"):
            least = (1 - 1 / dimension - _CONVEXITY_ROUNDING) * self.P(SAMPLES)
            return not np.any(self.u_P_prime(SAMPLES) < least)


@lru_cache(maxsize=256)
def derive_laws(H: sp.Expr, f: sp.Expr) -> Laws:
    """Return the laws that follow from H and f, or raise ValueError if these are unphysical."""
    at_zero = limit_at_zero(compile_formula(H, u))
    if np.isnan(at_zero):
        raise ValueError(f"H = {H} must be real and finite as u -> 0, as u*log(u) and u^m are.")
    offset = at_zero if abs(at_zero) > _VANISHES else 0
    pressure, modulus = _derive_pressure(H)
    pressure += offset
    internal, P, u_P_prime, mobility = (
        compile_formula(expr, u) for expr in (H - offset, pressure, modulus, f)
    )
    with np.errstate(all="ignore"):
        if np.any(u_P_prime(SAMPLES) < -_CONVEXITY_ROUNDING * (SAMPLES + abs(internal(SAMPLES)))):
            raise ValueError(f"H = {H} is not convex: diffusion needs H'' >= 0. Wrong sign?")
        if not (abs(limit_at_zero(mobility)) < _VANISHES and mobility(SAMPLES)[0] > 0):
            raise ValueError(f"f = {f} must have f(0) = 0 and f(u) > 0, as f = u has.")
        high, higher = P(_HIGH_DENSITIES)
    unbounded = not higher <= _STILL_GROWING * high
    bounded = bool(high > 0) and not unbounded
    return Laws(internal, P, u_P_prime, mobility, f == u, pressure, offset, unbounded, bounded)


def _derive_pressure(H: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return u H′ − H, and u times its derivative."""
    H = sp.expand_log(exact(H))
    terms = sp.Add.make_args(sp.expand(u * H.diff(u) - H))
    # Fractions that cancel at large u must cancel here, by algebra, and not later in rounding.
    fractions = [t for t in terms if t.is_rational_function(u) and not t.is_polynomial(u)]
    pressure = sp.Add(*terms) - sp.Add(*fractions) + sp.cancel(sp.Add(*fractions))
    modulus = u * pressure.diff(u)
    return pressure, sp.cancel(modulus) if fractions else modulus
