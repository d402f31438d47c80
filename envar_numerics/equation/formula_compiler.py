"""Turn a SymPy expression, or one of its derivatives, into a NumPy function, by `lambdify`."""

import math
from functools import lru_cache

import numpy as np
import sympy as sp

from envar_numerics.base.arrays import EPS, Function

_LARGEST_DENOMINATOR = 10_000  # covers the fractions and slider values that people type
_LARGEST_FRACTION = 1e6  # a larger float is so coarse that some fraction always fits it
_MULTIPLIED_POWERS = (3, 4, 5, 6)  # NumPy multiplies a negative base far faster than it raises one
_NEAR_ZERO = np.array([1e-200, 1e-300])  # so near that even u^0.05 has vanished
_SETTLED = 1e-9  # a function that changes less than this between them has a limit
_ALL_SCALES = np.geomspace(1e-12, 1e6, 19)  # its size there shrinks that, as SI units need
_EVEN_ROUNDING = {"rtol": 1e-9, "atol": 1e-14}  # W(x) and W(−x) may differ by this
SAMPLES = np.geomspace(1e-6, 1e6, 481)  # the densities, or distances, at which a formula is checked


def exact(expr: sp.Expr) -> sp.Expr:
    """Turn 0.333… into 1/3, so that SymPy can cancel it, and keep every digit of other floats."""

    def exact_number(number: sp.Float) -> sp.Expr:
        fraction = sp.Rational(number).limit_denominator(_LARGEST_DENOMINATOR)
        same = abs(number) < _LARGEST_FRACTION and abs(fraction - number) <= 2 * EPS * abs(number)
        return fraction if same else sp.Float(number, 17)

    return expr.xreplace({number: exact_number(number) for number in expr.atoms(sp.Float)})


@lru_cache(maxsize=1024)
def compile_formula(expr: sp.Expr, variable: sp.Symbol, derivative: int = 0) -> Function:
    """Return a derivative of `expr` as a function of an array, without the deltas at its kinks."""
    expr = exact(expr).diff(variable, derivative).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    if expr.is_number:
        constant = float(expr)
        return lambda points: np.full(points.shape, constant)
    powers = [p for p in expr.atoms(sp.Pow) if p.exp in _MULTIPLIED_POWERS]
    faster = expr.xreplace({p: sp.Function("product")(*p.args) for p in powers})
    modules = [{"product": lambda base, n: math.prod([base] * n)}, "scipy", "numpy"]
    try:
        function: Function = sp.lambdify(variable, faster, modules, docstring_limit=0)
        with np.errstate(all="ignore"):
            function(np.ones(2))
    except (NameError, NotImplementedError, TypeError, ValueError) as error:
        raise ValueError(f"NumPy cannot evaluate {expr}. Use elementary functions.") from error
    return function


def is_even(function: Function) -> bool:
    """Tell whether the function has the same values at x and at −x."""
    with np.errstate(all="ignore"):
        return np.allclose(function(SAMPLES), function(-SAMPLES), **_EVEN_ROUNDING, equal_nan=True)


def limit_at_zero(function: Function) -> float:
    """Return the limit from the right, or NaN if there is no finite one."""
    with np.errstate(all="ignore"):
        near, nearer = function(_NEAR_ZERO)
        size = np.fmin(np.fmax.reduce(abs(function(_ALL_SCALES))), 1) or 1
        return float(nearer) if abs(near - nearer) < _SETTLED * size else np.nan
