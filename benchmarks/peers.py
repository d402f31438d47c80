"""The race's problems in py-pde and FiPy, each set up for speed rather than by its defaults.

Both solve u_t = ∂x(∂x P + u ∂x V), with P = uH′ − H. Neither has a term for W∗u.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from envar_core import Array
from envar_course.examples import Problem
from envar_course.finite_volume import GridSolution
from envar_numerics.base.quadrature import cell_averages


def _cell_averages(problem: Problem, cells: int) -> tuple[Array, Array]:
    """Return the centres of equal cells, and the mean of u0 on each, as the baseline starts."""
    faces, h = np.linspace(problem.domain[0], problem.domain[1], cells + 1, retstep=True)
    return faces[:-1] + h / 2, cell_averages(problem.u0, faces)


def _slope(formula: sp.Expr) -> sp.Expr:
    return sum((formula.diff(symbol) for symbol in formula.free_symbols), sp.S.Zero)


@lru_cache(maxsize=64)
def _compiled_slope(formula: sp.Expr) -> Callable[[Array], Array]:
    return sp.lambdify(list(formula.free_symbols), _slope(formula), "numpy")


@lru_cache(maxsize=64)
def _equation(pressure: sp.Expr, V: sp.Expr, domain: tuple[float, float], cells: int) -> Any:
    """Return a grid and its own equation, which keeps its compiled code for the next solve."""
    import pde

    (u,) = pressure.free_symbols
    # An odd pressure still diffuses where u dips below zero.
    rate = f"laplace(u * Abs({sp.cancel(pressure / u)}))"
    conditions = {}
    if V != 0:
        rate += f" + d_dx(u * ({_slope(V)}))"
        conditions["u:d_dx"] = {"value": 0}
    equation = pde.PDE({"u": rate}, bc={"derivative": 0}, bc_ops=conditions)
    return pde.CartesianGrid([domain], cells), equation


def solve_with_py_pde(problem: Problem, cells: int, tol: float) -> GridSolution:
    """Solve by centred differences that Numba compiles, stepped by LSODA with a banded Jacobian."""
    import pde

    grid, equation = _equation(problem.model.pressure, problem.model.V, problem.domain, cells)
    x, start = _cell_averages(problem, cells)
    end = equation.solve(
        pde.ScalarField(grid, start),
        problem.t_end,
        tracker=None,
        backend="numba",
        solver="scipy",
        method="LSODA",
        lband=1,
        uband=1,
        rtol=tol,
        atol=tol * start.max(),
    )
    return GridSolution(np.array([problem.t_end]), x, end.data[None])


def solve_with_fipy(problem: Problem, cells: int, tol: float) -> GridSolution:
    """Solve by finite volumes, in tol^(−1/2) steps of BDF2 that each need one linear solve.

    FiPy's own step is backward Euler. Starting it from a blend of the last two states, with the
    diffusivity extrapolated, makes it second order. Steps lengthen as the solution slows down.
    """
    import fipy

    model, (left, right) = problem.model, problem.domain
    x, now = _cell_averages(problem, cells)
    mesh = fipy.Grid1D(nx=cells, dx=(right - left) / cells)
    u, diffusivity = fipy.CellVariable(mesh, value=now), fipy.FaceVariable(mesh, value=0.0)
    flux = fipy.DiffusionTerm(diffusivity)
    if model.V != 0:
        slope = _compiled_slope(model.V)(left + mesh.faceCenters.value)
        slope[:, [0, -1]] = 0
        flux += fipy.CentralDifferenceConvectionTerm(fipy.FaceVariable(mesh, value=slope, rank=1))
    equation = fipy.TransientTerm() == flux
    solver = fipy.LinearLUSolver(tolerance=1e-12)
    steps = np.diff(problem.t_end * np.linspace(0, 1, round(tol**-0.5) + 1) ** 2)
    before = now
    for step, ratio in zip(steps, np.append(0, steps[1:] / steps[:-1]), strict=True):
        ahead = np.pad(now + ratio * (now - before), 1, mode="edge").clip(0)
        diffusivity.value = _compiled_slope(model.pressure)((ahead[1:] + ahead[:-1]) / 2)
        u.value = now + ratio**2 / (1 + 2 * ratio) * (now - before)
        equation.solve(u, dt=step * (1 + ratio) / (1 + 2 * ratio), solver=solver)
        before, now = now, u.value.copy()
    return GridSolution(np.array([problem.t_end]), x, now[None])
