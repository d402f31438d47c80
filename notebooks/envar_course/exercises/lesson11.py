"""Checks for lesson 11."""

from typing import Any

from envar_core import Model
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(extrapolated: Any) -> str:
    """Measure the order on a pure drift, in which the particle from X = 1 ends at 1/e."""
    problem = Model(V="x^2/2"), "Max(1 - x^2, 0)", (-2, 2), 1
    results = [extrapolated(problem, dt) for dt in (0.1, 0.05)]
    expect(getattr(results[0], "ndim", 0) == 1, "Return the final positions, as in run.x[-1].")
    coarse, fine = (abs(x[-1] - 0.3678794412) for x in results)
    expect(
        coarse > 3.3 * fine,
        f"The errors at dt = 0.1 and 0.05 are {coarse:.1e} and {fine:.1e}, which is not second "
        "order. Your two weights must add up to 1, and cancel the term in τ.",
    )
    expect(fine < 2e-4, "That is second order, but too inaccurate. Use the steps dt and dt/2.")
    return f"Halving the step divides the error by {coarse / fine:.1f}."


def exercise_3(next_step: Any) -> None:
    """Try errors on target, too large, too small, huge and zero."""
    hints = {
        0.6010: "The error goes as τ³, so the step goes as its cube root.",
        3.4: "A large error should shorten the step: use allowed/error.",
    }
    for error, step in ((1, 1.7), (8, 0.85), (0.125, 3.4), (1e6, 0.5), (1e-6, 4), (0, 4)):
        what = f"next_step(2, {error}, 1)"
        expect_close(next_step(2.0, error, 1.0), step, what, rtol=1e-3, hints=hints)
