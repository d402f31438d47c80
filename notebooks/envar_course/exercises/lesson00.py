"""Checks for lesson 00."""

from typing import Any

from envar_course.exercises.toolkit import expect_close


def exercise_1(peak: Any) -> None:
    """Compare with the height of a Gaussian of variance 3."""
    hints = {0.39894: "That is the peak at t = 0. Take the last row before you take the maximum."}
    expect_close(peak, 0.23033, "peak", rtol=0.005, hints=hints)
