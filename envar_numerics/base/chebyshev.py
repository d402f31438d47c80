"""Sum a smooth function K(x_i, x_k) over all pairs in O(cells), by interpolation.

K is tabulated between a few Chebyshev nodes. The charges are spread onto the nodes, multiplied by
the table, and interpolated back to the particles, both by the barycentric formula
(Berrut and Trefethen, SIAM Review 46, 2004).
"""

from collections.abc import Iterator

import numpy as np
from scipy.fft import dctn

from envar_numerics.base.arrays import EPS, Array
from envar_numerics.base.block_matrix import BlockMatrix

_FEWEST, _MOST = 16, 1024  # nodes that are worth trying, however few or many the particles are
_RESOLVED = 4e-15  # the last Chebyshev coefficients, relative to the values, are then rounding
_SIZES_PER_DOUBLING = 4  # intervals come in few sizes, so that few tables are needed


def standard_length(length: float) -> float:
    """Return the shortest standard length that is at least `length`."""
    return float(2 ** (np.ceil(_SIZES_PER_DOUBLING * np.log2(length)) / _SIZES_PER_DOUBLING))


class Nodes:
    """`count` Chebyshev nodes in (−1, 1): their `points`, and their barycentric `weights`."""

    def __init__(self, count: int) -> None:
        angles = np.pi * (np.arange(count) + 0.5) / count
        self.points = np.cos(angles)
        self.weights = np.sin(angles) * (-1) ** np.arange(count)

    def resolves(self, table: Array, size: float = 0.0) -> bool:
        """Tell whether these nodes interpolate to rounding. `size` is what was subtracted."""
        last = abs(dctn(table)[-2:]).max() / len(self.points) ** 2
        return bool(last <= _RESOLVED * (abs(table).max() + abs(size)))

    def differentiation(self) -> Array:
        """Return the matrix that takes values at the nodes to their interpolant's slopes there."""
        apart = np.subtract.outer(self.points, self.points) + np.eye(len(self.points))
        D = np.outer(1 / self.weights, self.weights) / apart
        return D - np.diag(D.sum(axis=1))  # the diagonal that gives a constant no slope

    def weigh(self, table: Array) -> Array:
        """Return a table of K between the nodes, as `Interpolation.sum` needs it."""
        return np.outer(self.weights, self.weights) * table


def candidates(particles: int) -> Iterator[Nodes]:
    """Yield ever more nodes, for as long as they would beat a direct sum."""
    count = 4
    while count <= min(max(particles, _FEWEST), _MOST):
        yield Nodes(count)
        count += 2 * (1 + count // 12)  # about a sixth more


class Interpolation:
    """The way between the nodes and the particles at `points`, which lie in [−1, 1]."""

    def __init__(self, nodes: Nodes, points: Array) -> None:
        # Round points and nodes to interleaved grids: the barycentric formula never meets 1/0.
        points, at = (points + 3) - 3, (nodes.points + 3) - 3 + EPS
        self._basis = BlockMatrix(lambda i: 1 / (points[i] - at[:, None]), len(at), len(points))
        self._norm = self._basis.from_left(nodes.weights)

    def sum(self, weighed_table: Array, charges: Array) -> Array:
        """Return Σ_k K(x_i, x_k) q_k, for every i."""
        on_nodes = self._basis.from_right(charges / self._norm)
        return self._basis.from_left(weighed_table.dot(on_nodes)) / self._norm
