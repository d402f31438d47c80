"""Checks for lesson 04."""

from typing import Any

import numpy as np

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(cell_terms: Any) -> None:
    """Try two cells, of density 1 and 2, worked by hand."""
    terms = cell_terms(np.array([0.5, 4]), np.array([0.5, 2]))
    expect(len(terms) == 2 and np.ndim(terms[0]) == 1, "Return two arrays: pressure, stiffness.")
    expect_close(terms[0], [3, 18], "The pressure", hints=[([2, 10], "Subtract H from uH′.")])
    hints = [
        ([7, 25], "That is P′(u). Differentiate with respect to the width, by the chain rule."),
        ([7, 50], "That is uP′(u). Divide by the width."),
        ([14, 12.5], "A factor u is missing: du/dΔx = −u/Δx."),
    ]
    expect_close(terms[1], [14, 25], "The stiffness", hints=hints)


def exercise_3(step_between_walls: Any) -> None:
    """Compare with the core, on the lesson's model with walls at the ends of its support."""
    model = Model("u^2", ("x^4/4", "x^2/2"), ("x^2/2", "x^2/2 + exp(-x^2/2)"), "u*(1 + u)")
    old, new = solve(model, "(1 - x^2)*(1 + x/2)", (-1, 1), 0.5, cells=40, dt=0.5).x
    got = step_between_walls(old.copy(), 0.5)
    expect(np.shape(got) == old.shape, "Return the positions of all 41 particles.")
    expect_close(got[[0, -1]], [-1, 1], "The pair of end positions")
    expect(
        np.diff(got) > 0, "Particles have crossed. Hold the ends throughout, and damp the updates."
    )
    expect(
        not 1e-8 < abs(got - new).max() < 0.2,
        "The ends are fixed, but the inner particles are a little off. Does Newton's method run "
        "until it converges, on the inner rows and columns only?",
    )
    expect_close(got, new, "The step", rtol=1e-8)
