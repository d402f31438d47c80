"""Checks for lesson 01."""

from typing import Any

import numpy as np
import sympy as sp

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(H: Any) -> None:
    """Compare the diffusion coefficient that H gives with the equation's."""
    formula, u = Model(H=H).H, sp.Symbol("u", positive=True)
    coefficient = sp.expand(u * formula.diff(u, 2))
    expect(
        sp.simplify(coefficient - 1 - 3 * u**2) == 0,
        f"Your H gives the diffusion coefficient u H″ = {coefficient}, but the equation has "
        "1 + 3*u**2. Remember the factor u, and the 1/(m − 1) of the porous medium.",
    )


def exercise_3(V: Any) -> None:
    """Run the model to its steady state."""
    x = np.linspace(-1, 1, 41)
    ripple = np.cos(np.pi * x)
    hints = [
        (1 + ripple / 4, "The ripple is half as high as it should be. What is H′(u) for H = u²?"),
        (1 + ripple, "The ripple is twice as high as it should be."),
        (1 - ripple / 2, "The ripple is upside down. Mass gathers where V is low."),
    ]
    final = solve(Model(H="u^2", V=V), "1 + x/100", (-1, 1), 5).density(x)
    expect_close(final, 1 + ripple / 2, "Your steady state", rtol=0.005, hints=hints)
