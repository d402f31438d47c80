import numpy as np
import pytest

from envar_core import Model, masses
from envar_numerics.equation.initial_density import read_density
from envar_numerics.mesh.cell_cutting import cut, join_in_pairs
from envar_numerics.mesh.placement import place_particles

TWO_BUMPS = "Max(1 - 4*(x - 1)^2, 0) + Max(1 - 4*(x - 3)^2, 0)"


@pytest.mark.parametrize(
    ("d", "mass"), [(1, 4 / 3), (2, 16 * np.pi / 3), (3, 4 * np.pi * (20 / 3 + 1 / 15))]
)
@pytest.mark.parametrize("seed", range(3))
def test_any_cut_keeps_the_labels_their_order_the_vacuum_and_the_mass(d, mass, seed):
    old = place_particles(Model(H="u^2", dimension=d), TWO_BUMPS, (0, 4), 21, masses)
    parts = np.where(old.filled, np.random.default_rng(seed).integers(1, 33, 21), 1)
    new, places = cut(old, read_density(TWO_BUMPS), parts)
    assert np.array_equal(new.X[places], old.X)
    assert np.array_equal(np.diff(places), parts)
    assert np.all(np.diff(new.X) > 0)
    assert np.diff(new.X)[~new.filled] == pytest.approx([1])
    assert [new.w.sum(), new.mu.sum()] == pytest.approx([mass, mass])


@pytest.mark.parametrize("cells", [21, 22, 23, 24])
def test_joining_keeps_the_edges_the_vacuum_and_the_mass(cells):
    old = place_particles(Model(H="u^2"), TWO_BUMPS, (0, 4), cells, masses)
    new = join_in_pairs(old, read_density(TWO_BUMPS))
    assert np.isin(new.X, old.X).all()
    assert len(new.mu) <= cells // 2 + 3
    assert new.X[[0, -1]] == pytest.approx([0.5, 3.5])
    assert np.diff(new.X)[~new.filled] == pytest.approx([1])
    assert [new.w.sum(), new.mu.sum()] == pytest.approx([4 / 3, 4 / 3])
