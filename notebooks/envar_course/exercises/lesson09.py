"""Checks for lesson 09."""

from typing import Any

from envar_core import solve
from envar_course.examples import bose_gas
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(critical_mass: Any) -> None:
    """Compare with the sum of the profile's binomial series."""
    hints = {2.93605: "That is half of it: the profile has two sides."}
    for K, beta, mass in ((3, 1, 5.8721), (3, 4, 2.9361), (4, 1, 3.9965), (6, 1, 3.1313)):
        what = f"critical_mass({K}, {beta})"
        expect_close(critical_mass(K, beta), mass, what, rtol=0.005, hints=hints)


def exercise_3(u0: Any) -> str:
    """Run the data, and watch the condensate."""
    run = solve(bose_gas().model, u0, (-6, 6), 5, cells=400, tol=1e-3)
    expect(run.mass[0] < 5.8721, f"The mass is {run.mass[0]:.2f}, which is not subcritical.")
    expect(run.condensate.any(), "No condensate forms. Make the data taller and narrower.")
    expect(not run.condensate[-1], "The condensate is still there at t = 5. Use less mass.")
    gone = run.t[run.condensate > 0][-1]
    return f"The condensate reaches {run.condensate.max():.1f}, and has gone by t = {gone:.1g}."
