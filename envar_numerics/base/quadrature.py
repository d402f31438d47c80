"""Integrate a function over many intervals at once, by Gauss's rule."""

from functools import cache

import numpy as np

from envar_numerics.base.arrays import Array, Function

_NODES = 16  # enough to place a kink or a jump within a few per cent of a cell
_MANY_INTERVALS, _FEW_NODES = 5000, 3  # so many intervals are short, and need fewer


def integrals(function: Function, left: Array, right: Array) -> Array:
    """Return the integral of `function` from left[j] to right[j], for each j."""
    nodes, weights = gauss_rule(_NODES if len(left) < _MANY_INTERVALS else _FEW_NODES)
    length = right - left
    return function(left[:, None] + length[:, None] * nodes) @ weights * length


def cell_averages(function: Function, edges: Array) -> Array:
    """Return the mean of `function` over each cell between neighbouring `edges`."""
    return integrals(function, edges[:-1], edges[1:]) / np.diff(edges)


@cache
def gauss_rule(points: int) -> tuple[Array, Array]:
    """Return the nodes and weights of Gauss's rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2
