"""Checks for lesson 05."""

from typing import Any

import numpy as np

from envar_course.exercises.toolkit import expect, expect_close


def exercise_2(audit: Any) -> None:
    """Try some histories of three particles."""
    cases = [
        ([[0, 1, 2], [0, 2, 4], [-1, 2, 4]], (True, True), "spread out steadily"),
        ([[0, 1, 2], [0, 3, 6], [0, 2, 4]], (True, False), "spread, and then close up a little"),
        ([[0, 1, 2], [5, 6, 7]], (True, False), "climb the side of the bowl together"),
        ([[0, 1, 2], [0, 0.625, 2]], (True, True), "give the heavier cell more room"),
        ([[0, 1, 2], [0, 3, 2], [0, 1, 2]], (False, False), "cross, and then cross back"),
    ]
    for paths, want, story in cases:
        got = audit(np.array(paths, dtype=float), np.array([10.0, 20]), np.array([1.0, 1, 1]))
        expect(np.shape(got) == (2,), "Return two truth values. np.all reduces an array to one.")
        expect(
            tuple(map(bool, got)) == want,
            f"For particles that {story}, the answer is {want}. Look at every step.",
        )


def exercise_3(upwind_flux: Any) -> None:
    """Try one flow to the right and one to the left, worked by hand."""
    hints = [
        ([4, -8], "The density comes from the point that the mass is entering."),
        ([-4, 8], "The velocity is minus the slope of ξ."),
        ([3, -14], "That is the centred flux."),
        ([2, -8], "When the flow is to the left, the mass leaves the right-hand point."),
    ]
    got = upwind_flux(np.array([1.0, 2, 5]), np.array([1.0, 0, 2]), 0.5)
    expect_close(got, [2, -20], "The flux", hints=hints)
