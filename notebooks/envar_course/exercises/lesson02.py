"""Checks for lesson 02."""

from typing import Any

import numpy as np

from envar_course.exercises.toolkit import expect_close


def exercise_2(cell_density: Any) -> None:
    """Try three uneven cells, worked by hand."""
    got = cell_density(np.array([0.0, 2, 3, 7]), np.array([0.0, 1, 3, 4]), lambda x: 1 + x)
    hints = [
        ([1, 7, 1.5], "Evaluate u0 at the midpoints of the labels X, not of the positions x."),
        ([0.75, 3, 1.125], "A cell's mass is u0 times its initial width."),
        ([1.5, 6, 4.5], "Those are the masses. Divide by the present widths."),
    ]
    expect_close(got, [0.75, 6, 1.125], "The density of three test cells", hints=hints)


def exercise_3(flow_map: Any) -> None:
    """Carry the density 1 to the density 1/2 + x, for which x/2 + x²/2 = X."""
    grid = np.linspace(0, 1, 201)
    hints = [((grid + grid**2) / 2, "That is the inverse map, from the new positions to the old.")]
    got = flow_map(grid, np.ones_like(grid), 0.5 + grid)
    expect_close(got, np.sqrt(0.25 + 2 * grid) - 0.5, "The map", rtol=0.01, hints=hints)
