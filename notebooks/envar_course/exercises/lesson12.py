"""Checks for lesson 12."""

from typing import Any

import numpy as np

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect_close

_HAT = "Max(1 - abs(x), 0)"  # of mass 1 and second moment 1/6


def exercise_2(spread: Any) -> None:
    """Compare with a run."""
    run = solve(Model(W="x^2/2 - log(abs(x))"), _HAT, (-3, 3), 3, cells=100, t_eval=[0, 3, 0.5])
    for t, x, u in zip(run.t, run.x, run.u, strict=True):
        measured = np.trapezoid(x**2 * u, x)
        expect_close(spread(t, 1 / 6), measured, f"spread({t:g}, 1/6)", rtol=0.01)


def exercise_3(W: Any) -> None:
    """Run the kernel to its steady state."""
    run = solve(Model(W=W), _HAT, (-9, 9), 100, cells=100, tol=1e-3)
    expect_close(run.x[-1, -1], 2, "The half-width of your swarm", rtol=0.02)
    expect_close(run.density(np.linspace(-1.8, 1.8, 7)), [0.25] * 7, "Its density", rtol=0.02)
