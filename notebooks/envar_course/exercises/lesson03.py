"""Checks for lesson 03."""

from typing import Any

import sympy as sp

from envar_core import Model, solve
from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(velocity: Any) -> None:
    """Evaluate the law at two states, worked by hand."""
    formula = sp.sympify(velocity)
    left = sorted(
        type(call).__name__ for call in formula.atoms(sp.Function) if hasattr(call, "primes")
    )
    expect(not left, f"Your formula still contains {', '.join(left)}. Give specialise H, V and f.")
    extra = {symbol.name for symbol in formula.free_symbols} - {"x", "x_X", "u", "u_X"}
    expect(not extra, f"Your formula still contains {', '.join(sorted(extra))}.")
    cases = [
        ({"x": 2, "x_X": 1, "u": 0.25, "u_X": 0}, -1.5, "The drift, where u_X = 0,"),
        ({"x": 0, "x_X": 2, "u": 0.25, "u_X": 3}, -6, "The diffusive velocity, at x = 0,"),
    ]
    for state, want, what in cases:
        got = formula.subs({symbol: state[symbol.name] for symbol in formula.free_symbols})
        expect_close(got, want, what, hints={-2: "Did you pass the fermions' mobility f?"})


def exercise_3(front_velocity: Any) -> None:
    """Compare with the front of a short run."""
    for m, a in ((2, 1), (2, 0.1), (3, 1.5)):
        model = Model(H=f"u^{m}/({m} - 1)", V="x^2/2")
        run = solve(model, f"{a}*Max(1 - x^2, 0)^(1/({m} - 1))", (-2, 2), 2e-3, cells=2000)
        measured = (run.x[-1, -1] - 1) / 2e-3
        hints = {
            measured + 1: "The potential pulls on the front too.",
            measured + 2: "The potential pulls the right-hand front to the left.",
        }
        what = f"front_velocity({m}, {a})"
        expect_close(front_velocity(m, a), measured, what, rtol=0.05, hints=hints)
