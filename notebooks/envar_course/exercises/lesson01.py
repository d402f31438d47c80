"""Checks for lesson 01."""

from typing import Any

import numpy as np
import sympy as sp

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect_close, expect_equivalent


def exercise_2(H: Any) -> None:
    """Compare the diffusion coefficient that H gives with the equation's."""
    formula, u = Model(H=H).H, sp.Symbol("u", positive=True)
    coefficient = u * formula.diff(u, 2)
    hints = {u + 3 * u**3: "The coefficient is u H″, not H″: remember the mobility f = u."}
    what = f"Your diffusion coefficient u H″ = {sp.expand(coefficient)}"
    expect_equivalent(coefficient, 1 + 3 * u**2, what, hints=hints)


def exercise_3(V: Any) -> None:
    """Run the model to its steady state."""
    x = np.linspace(-1, 1, 41)
    ripple = np.cos(np.pi * x)
    hints = [
        (1 + ripple / 4, "The ripple is half as high as it should be. What is H′(u) for H = u²?"),
        (1 - ripple / 2, "The ripple is upside down. Mass gathers where V is low."),
    ]
    final = solve(Model(H="u^2", V=V), "1 + x/100", (-1, 1), 5).density(x)
    expect_close(final, 1 + ripple / 2, "Your steady state", rtol=0.005, hints=hints)
