"""Finding the support of the data, and integrating over cells."""

import numpy as np
import pytest
from profiles import hat

from envar_numerics.base.quadrature import cell_averages
from envar_numerics.equation.initial_density import read_density
from envar_numerics.mesh.placement import find_bumps, survey


def test_edges_are_found_to_rounding():
    u0 = read_density(lambda x: hat(3 * x + 4) + hat(7 * x - 5))
    bumps = find_bumps(u0, *survey(u0, (-3, 3)), cells=100)
    assert bumps.ravel() == pytest.approx([-5 / 3, -1, 4 / 7, 6 / 7], abs=1e-12)


def test_a_long_tail_is_cut_at_a_trillionth_of_the_peak():
    u0 = read_density("exp(-x^2)")
    bumps = find_bumps(u0, *survey(u0, (-20, 20)), cells=100)
    assert np.exp(-(bumps.ravel() ** 2)) * 1e12 == pytest.approx([1, 1])


def test_cell_averages():
    edges = np.array([0, 0.3, 1, 2.5])
    assert cell_averages(np.cos, edges) == pytest.approx(np.diff(np.sin(edges)) / np.diff(edges))
