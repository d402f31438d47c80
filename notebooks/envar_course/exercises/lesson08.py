"""Checks for lesson 08."""

from typing import Any

import numpy as np

from envar_core import Model, waiting_time
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(local_bound: Any) -> None:
    """Compare with the lesson's values, and with two for other ν."""
    hints = {0.1352: "The data are u0 ≈ (1 − θ)x²/2, and p = νu."}
    for theta, nu, time in ((0.25, 2, 0.3662), (0, 2, 0.2310), (0, 5, 0.07438)):
        what = f"local_bound({theta}, {nu})"
        expect_close(local_bound(theta, nu), time, what, rtol=1e-3, hints=hints)
    expect(
        local_bound(0.5, 1.5) == np.inf,
        "For θ = 0.5 and ν = 1.5, a(0) is below 1/2 and never blows up. Return np.inf.",
    )


def exercise_3(u0: Any) -> None:
    """Measure both waiting times."""
    outside = [u0(np.array(x)) for x in (-0.5, 1.5)]
    expect(not np.any(outside), "Your data should be zero outside [0, 1].")
    left, right = waiting_time(Model(H="u^2"), u0, (-1, 2), 0.5)
    expect(right == 0, "The right edge waits too. Give it a corner or a jump.")
    expect(left > 0, "The left edge moves at once. The data must touch zero like a parabola.")
    expect(left < np.inf, "The left edge waits far too long. Make the data steeper.")
    hints = {0.025: "The wait is half of what it should be. Remember that p = 2u."}
    expect_close(left, 0.05, "The wait of the left edge", rtol=0.05, hints=hints)
