"""Checks for lesson 12."""

from typing import Any

import numpy as np

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect_close

_HAT = "Max(1 - abs(x), 0)"  # of mass 1 and second moment 1/6


def exercise_2(spread: Any) -> None:
    """Compare with a run."""
    model = Model(W="x^2/2 - log(abs(x))")
    for u0, start in ((_HAT, 1 / 6), ("Max(3 - abs(x), 0)/9", 3 / 2)):
        run = solve(model, u0, (-4, 4), 3, cells=100, t_eval=[0, 0.5, 3])
        for t, x, u in zip(run.t, run.x, run.u, strict=True):
            measured = np.trapezoid(x**2 * u, x)
            expect_close(spread(t, start), measured, f"spread({t:g}, {start:.3g})", rtol=0.01)


def exercise_3(W: Any) -> None:
    """Run the kernel to its steady state."""
    run = solve(Model(W=W), _HAT, (-9, 9), 100, cells=100, tol=1e-3)
    expect_close(run.x[-1, -1], 2, "The half-width of your swarm", rtol=0.02)
    expect_close(run.density(np.linspace(-1.8, 1.8, 7)), [0.25] * 7, "Its density", rtol=0.02)
