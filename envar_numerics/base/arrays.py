"""Small operations on the staggered grid, where N cells lie between N + 1 particles."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[[Array], Array]

EPS = float(np.finfo(float).eps)
_TINY = 1e-300  # keeps 0/0 from flat values
_THREADED = 10_000  # from this length BLAS wakes its threads, which can cost milliseconds


def neighbour_sum(cell_values: Array) -> Array:
    """Return, for each particle, the sum of the values in the one or two cells beside it."""
    total = np.zeros(len(cell_values) + 1)
    total[:-1] = cell_values
    total[1:] += cell_values
    return total


def right_minus_left(cell_values: Array) -> Array:
    """Return, for each particle, the value in the cell on its right less that on its left.

    Beyond the two ends the value is zero.
    """
    jump = np.zeros(len(cell_values) + 1)
    jump[:-1] = cell_values
    jump[1:] -= cell_values
    return jump


def half_rise(cell_values: Array) -> Array:
    """Return the limited rise over half of each cell, which is 0 at an extremum or an end.

    This is the limiter of B. van Leer, J. Comput. Phys. 14 (1974).
    """
    rise, half = cell_values[1:] - cell_values[:-1], np.zeros(len(cell_values))
    np.divide(np.maximum(rise[1:] * rise[:-1], 0.0), rise[1:] + rise[:-1] + _TINY, out=half[1:-1])
    return half


def dot(a: Array, b: Array) -> float:
    """Return Σ a_i b_i, on one thread."""
    return float(a.dot(b) if len(a) < _THREADED else np.sum(a * b))
