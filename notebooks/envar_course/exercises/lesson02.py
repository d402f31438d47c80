"""Checks for lesson 02."""

from typing import Any

import numpy as np

from envar_course.exercises.toolkit import expect_close


def exercise_2(cell_density: Any) -> None:
    """Try three uneven cells, worked by hand."""
    got = cell_density(np.array([0.0, 2, 3, 7]), np.array([0.0, 1, 3, 4]), lambda x: 4 * x**2)
    hints = [
        ([2, 50, 25], "Evaluate u0 at the midpoints of the labels X, not of the positions x."),
        ([0.5, 16, 12.25], "Each cell has its own initial width: the test labels are uneven."),
        ([1, 40, 12.5], "Use u0 at the midpoint, not the mean of its values at the ends."),
        ([1, 32, 49], "Those are the masses. Divide by the present widths."),
    ]
    expect_close(got, [0.5, 32, 12.25], "The density of three test cells", hints=hints)


def exercise_3(flow_map: Any) -> None:
    """Carry the density 3/2 to the density x on [1, 2], and back: (x² − 1)/2 = 3(X − 1)/2."""
    grid = np.linspace(1, 2, 201)
    flat, there, back = np.full(201, 1.5), np.sqrt(3 * grid - 2), (grid**2 + 2) / 3
    hints = [(back, "That is the inverse map, from the new positions to the old.")]
    expect_close(flow_map(grid, flat, grid), there, "The map from flat data", 0.005, hints=hints)
    expect_close(flow_map(grid, grid, flat), back, "The map from sloping data", 0.005)
