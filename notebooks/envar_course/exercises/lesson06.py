"""Checks for lesson 06."""

from typing import Any

import numpy as np

from envar_course.examples import one_well
from envar_course.exercises.toolkit import expect_close


def exercise_2(decay_rate: Any) -> None:
    """Compare with the rates of a stretch and of a shift."""
    hat = one_well().u0
    cases = [
        (2, hat, "the hat", 6),
        (3, hat, "the hat", 8),
        (3, lambda x: hat(x - 1), "a shifted hat", 2),
    ]
    for m, u0, name, rate in cases:
        hints = {
            rate / 2: "That is half the rate. The two times are 0.5 apart.",
            rate / np.log(10): "Use the natural logarithm.",
            0.94 * rate: "That is a little slow. A fixed step slows the decay, so leave out dt.",
        }
        expect_close(
            decay_rate(m, u0), rate, f"The rate of {name}, for m = {m},", 0.04, hints=hints
        )


def exercise_3(overfull: Any) -> None:
    """Compare with runs that reach the walls."""
    x = np.linspace(-2, 2, 21)
    for mass in (3, 6):
        final = one_well(mass=mass).solve().density(x)
        expect_close(overfull(x, mass), final, f"overfull(x, {mass})", rtol=0.002)
