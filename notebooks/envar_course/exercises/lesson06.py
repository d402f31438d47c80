"""Checks for lesson 06."""

from typing import Any

import numpy as np

from envar_course.examples import one_well
from envar_course.exercises.toolkit import expect_close


def exercise_2(decay_rate: Any) -> None:
    """Compare with the rate of the stretching disturbance."""
    for m, rate in ((2, 6), (3, 8)):
        hints = {
            rate / 2: "That is half the rate. The two times are 0.5 apart.",
            rate / np.log(10): "Use the natural logarithm.",
        }
        expect_close(decay_rate(m), rate, f"decay_rate({m})", rtol=0.05, hints=hints)


def exercise_3(overfull: Any) -> None:
    """Compare with runs that reach the walls."""
    x = np.linspace(-2, 2, 21)
    for mass in (3, 6):
        final = one_well(mass=mass).solve().density(x)
        expect_close(overfull(x, mass), final, f"overfull(x, {mass})", rtol=0.002)
