"""Checks for lesson 10."""

from typing import Any

from envar_core import solve
from envar_course.examples import aggregation
from envar_course.exercises.toolkit import expect_close


def exercise_2(plateau: Any) -> None:
    """Compare with the centre of a large swarm."""
    for m, nu in ((3, 1.48), (4, 2)):
        run = solve(aggregation(m, nu).model, ([-7, 7], [4 / 7, 4 / 7]), (-15, 15), 200, tol=1e-3)
        expect_close(plateau(m, nu), run.density(0.0), f"plateau({m}, {nu})", rtol=0.02)


def exercise_3(meeting_time: Any) -> None:
    """Compare with values of the exponential integral, in which the time can be written."""
    hints = {68.881: "W′ carries 1/σ³: one σ from the kernel's height, and two from its exponent."}
    for d0, sigma, time in ((3, 1, 34.440), (6, 2, 275.52)):
        what = f"meeting_time({d0}, {sigma})"
        expect_close(meeting_time(d0, sigma), time, what, rtol=0.005, hints=hints)
