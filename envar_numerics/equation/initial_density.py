"""Read an initial density: a formula, a function or samples become one checked array function."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from envar_numerics.base.arrays import Array, Function
from envar_numerics.equation import formulas
from envar_numerics.equation.formula_compiler import compile_formula

# A value this far below zero, relative to the peak or outright, is rounding, as in sin(π).
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-12, 1e-15


@dataclass(frozen=True)
class Density:
    """A function of an array of any shape, whose values are finite and not negative."""

    function: Function  # what the user gave, which may be written for one number at a time
    positions: Array  # the points at which the data were sampled, if they were
    formula: sp.Expr | None = None

    def __call__(self, x: Array) -> Array:
        """Return the density at the points x."""
        try:
            u = np.asarray(self.function(x.flatten()))
        except (TypeError, ValueError, AttributeError):
            u = np.empty(0)
        if u.shape != (x.size,):  # written for one number at a time
            u = np.array([self.function(point) for point in x.ravel().tolist()])
        if u.shape != (x.size,) or np.iscomplexobj(u):
            raise TypeError("u0 must return one real number for each x.")
        u = u.astype(float, copy=False)
        highest = u.max()
        if not -_RELATIVE_ROUNDING * highest - _ABSOLUTE_ROUNDING <= u.min() <= highest < np.inf:
            bad = np.argmin(np.where(np.isfinite(u), u, -np.inf))
            raise ValueError(
                f"u0({x.flat[bad]:.6g}) = {u[bad]:.6g}, but a density is finite, not NaN "
                f"and not negative. {self._remedy(u[bad])}"
            )
        return np.maximum(u, 0).reshape(x.shape)

    def _remedy(self, value: float) -> str:
        if np.isinf(value):
            return "Smooth the singularity, or keep the domain clear of it."
        if self.formula is None:
            return "Cut it off, as in u0=lambda x: np.maximum(1 - x**2, 0)."
        if value < 0:
            return f'Cut it off: u0="Max({self.formula}, 0)".'
        return 'Keep it to where it is defined, as in u0="sqrt(Max(1 - x^2, 0))".'


def read_density(u0: Any) -> Density:
    """Return u0, in any form that `solve` takes, as a checked function."""
    if isinstance(u0, Density):
        return u0
    if isinstance(u0, str | sp.Expr | numbers.Real):
        formula = formulas.parse("u0", u0, formulas.x)
        return Density(compile_formula(formula, formulas.x), np.empty(0), formula)
    if callable(u0):
        return Density(u0, np.empty(0))
    positions, values = _read_samples(u0)
    return Density(lambda x: np.interp(x, positions, values, left=0, right=0), positions)


def _read_samples(u0: Any) -> tuple[Array, Array]:
    """Read (positions, values), a table with those two columns, or a pandas Series."""
    if hasattr(u0, "to_numpy") and hasattr(u0, "index") and u0.size == len(u0):
        if type(u0.index).__name__ == "RangeIndex":
            raise ValueError(
                "The index of u0 only counts its rows, so the positions are unknown. "
                "Give u0=(positions, values)."
            )
        u0 = u0.index, u0.to_numpy().ravel()
    try:
        samples = np.array(u0, dtype=float)
        if samples.ndim == 2 and len(samples) != 2:  # two rows always mean (positions, values)
            samples = samples.T
        positions, values = samples[:, np.argsort(samples[0], kind="stable")]
    except (TypeError, ValueError, IndexError) as error:
        raise TypeError(
            "u0 must be a function, a formula in x, or (positions, values) of equal length."
        ) from error
    if len(positions) < 2 or not np.isfinite(samples).all() or values.min() < 0:
        raise ValueError("u0 needs two or more samples, none NaN or negative. Clean the data.")
    return positions, values
