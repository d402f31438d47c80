"""A conservative finite-volume solver on a fixed grid: the course's independent check.

It shares nothing with the particle scheme but the model's formulas. The flux is
−(f/u) ∂x P − f ∂x(V + W∗u), with P = uH′ − H. Diffusion is centred, and the drift is upwinded from
van Leer's limited slopes, so both are second order. LSODA steps in time with a banded Jacobian.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.fft import irfft, next_fast_len, rfft
from scipy.integrate import ODEintWarning, odeint

from envar_core import Array, Function, Model

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TINY = 1e-150


class GridSolution(NamedTuple):
    """Cell averages `u` (times × cells) at the times `t`, in cells centred on `x`."""

    t: Array
    x: Array
    u: Array

    def density(self, points: ArrayLike, t: float | None = None) -> Array:
        """Return the density at a stored time, by default the last. It is linear in each cell."""
        rows = self.u if t is None else self.u[np.isclose(self.t, t, rtol=1e-9, atol=0)]
        if not len(rows):
            raise ValueError(f"t = {t} is not a stored time. Solve again with it in t_eval.")
        at, u, h = np.asarray(points, dtype=float), rows[-1].clip(0), self.x[1] - self.x[0]
        cell = np.rint((at - self.x[0]) / h).astype(int).clip(0, len(u) - 1)
        slope = np.gradient(u, h).clip(-2 * u / h, 2 * u / h)
        offset = at - self.x[cell]
        return (u[cell] + slope[cell] * offset) * (abs(offset) <= 0.5001 * h)


@lru_cache(maxsize=64)
def _numeric(formula: sp.Expr) -> Function:
    if not formula.free_symbols:
        return lambda points: np.full(points.shape, float(formula))
    function: Function = sp.lambdify(list(formula.free_symbols), formula, ["scipy", "numpy"])
    return function


@lru_cache(maxsize=64)
def _local_terms(H: sp.Expr, f: sp.Expr) -> tuple[Function, Function | None]:
    """Return the pressure, and f/u unless that is 1."""
    (u,) = f.free_symbols
    return _numeric(sp.expand(u * H.diff(u) - H)), None if f == u else _numeric(f / u)


def _cell_averages(function: Function, centres: Array, h: float) -> Array:
    points = centres[:, None] + h / 2 * _NODES
    return np.broadcast_to(function(points), points.shape) @ _WEIGHTS / 2


def _drift(model: Model, x: Array, h: float) -> Callable[[Array], Array]:
    """Return −∂x(V + W∗u) at the inner faces, as a function of u."""
    external = -np.diff(_numeric(model.V)(x)) / h
    if model.W == 0:
        return lambda u: external
    n = len(x)
    size = next_fast_len(2 * n, real=True)
    pull = -np.diff(_cell_averages(_numeric(model.W), h * np.arange(1 - n, n), h))
    spectrum = rfft(pull, size)
    return lambda u: external + irfft(spectrum * rfft(u, size), size)[n - 1 : 2 * n - 2]


def solve_on_grid(
    model: Model,
    u0: Function | str | float,
    domain: tuple[float, float],
    t_end: float,
    *,
    cells: int = 400,
    tol: float = 1e-6,
    t_eval: ArrayLike | None = None,
) -> GridSolution:
    """Solve by finite volumes, with no flux through the ends of the domain.

    Parameters
    ----------
    model, domain, t_end
        As for `envar_core.solve`.
    u0 : function or formula in x
        The initial density. A function must accept an array.
    cells : int
        How many equal cells span the whole domain.
    tol : float
        LSODA's tolerance, relative to the initial peak.
    t_eval : array_like, optional
        The times to store, in increasing order: by default, 0 and `t_end`.

    Returns
    -------
    GridSolution
    """
    times = np.array([0, t_end] if t_eval is None else t_eval, dtype=float)
    if not (domain[0] < domain[1] and cells >= 4 and np.all(np.diff(times, prepend=0) >= 0)):
        raise ValueError("Give a domain with left < right, cells ≥ 4, and times that rise from 0.")
    h = (domain[1] - domain[0]) / cells
    x = domain[0] + h * (np.arange(cells) + 0.5)
    start = _cell_averages(u0 if callable(u0) else _numeric(sp.sympify(u0)), x, h)
    if not (start.min() >= 0 and 0 < start.max() < np.inf):
        raise ValueError("u0 must be finite, not negative, and positive on some cell of the grid.")
    pressure, speed = _local_terms(model.H, model.f)
    drift = _drift(model, x, h) if model.V != 0 or model.W != 0 else None
    flux, half_slope = np.zeros(cells + 1), np.zeros(cells)

    def rate(u: Array, _: float) -> Array:
        positive = np.maximum(u, _TINY)
        P = pressure(positive)
        flux[1:-1] = (P[:-1] - P[1:]) / h
        if drift:
            rise = u[1:] - u[:-1]
            half_slope[1:-1] = np.maximum(rise[1:] * rise[:-1], 0) / (rise[1:] + rise[:-1] + _TINY)
            v = drift(u)
            flux[1:-1] += v * np.where(v > 0, (u + half_slope)[:-1], (u - half_slope)[1:])
        if speed:
            flux[1:-1] *= speed((positive[1:] + positive[:-1]) / 2)
        return (flux[:-1] - flux[1:]) / h

    band = 2 if drift else 1
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=ODEintWarning),
    ):
        u, report = odeint(
            rate,
            start,
            np.append(0, times),
            ml=band,
            mu=band,
            rtol=tol,
            atol=tol * start.max(),
            mxstep=200_000,
            full_output=True,
        )
    if report["message"] != "Integration successful." or not np.isfinite(u).all():
        raise RuntimeError(
            "The finite-volume solver failed: the density blew up, or left the range where H and f "
            "are defined. Try an earlier t_end, more cells or a smaller tol."
        )
    return GridSolution(times, x, u[1:])
