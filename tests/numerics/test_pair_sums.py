"""Fast and blocked sums against the plain sum over all pairs."""

import numpy as np
import pytest
import sympy as sp
from meshes import equal_particles

from envar_numerics.base import block_matrix
from envar_numerics.equation import formulas
from envar_numerics.forces.pair_sums import PairSums
from envar_numerics.forces.potentials import make_potential


@pytest.mark.parametrize("W", ["-exp(-x^2/2)", "-exp(-50*x^2)", "abs(x)", "sqrt(1 + x^2) - abs(x)"])
@pytest.mark.parametrize("method", [PairSums.interpolated, PairSums.dense])
def test_sums_match_the_plain_sum(W, method):
    W, particles = formulas.parse("W", W, formulas.x), equal_particles(10)
    x = np.sort(np.random.default_rng(1).uniform(-3, 3, 700))
    charges, separations = np.random.default_rng(2).random(700) / 350, np.subtract.outer(x, x)
    sums = method(PairSums(make_potential("W", W, particles), particles), x)
    for n in (0, 1):
        exact = sp.lambdify(formulas.x, W.diff(formulas.x, n))(separations) @ charges
        assert abs(sums(n, charges) - exact).max() < 1e-12 * abs(exact).max()


@pytest.mark.parametrize("kept", [0, 10**6])
def test_a_matrix_in_blocks_multiplies_from_both_sides(monkeypatch, kept):
    monkeypatch.setattr(block_matrix, "_BLOCK", 12)
    monkeypatch.setattr(block_matrix, "_KEPT", kept)
    dense = np.random.default_rng(0).random((4, 11))
    matrix = block_matrix.BlockMatrix(lambda columns: dense[:, columns], 4, 11)
    assert matrix.from_left(dense[:, 0]) == pytest.approx(dense[:, 0] @ dense)
    assert matrix.from_right(dense[0]) == pytest.approx(dense @ dense[0])
