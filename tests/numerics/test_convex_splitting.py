"""Both parts of a splitting are convex, and a kink is smoothed only nearby."""

import numpy as np
import pytest
from meshes import equal_particles

from envar_numerics.equation.model import Model
from envar_numerics.forces.convex_splitting import convex_part
from envar_numerics.forces.potentials import make_potential

PARTICLES = equal_particles(20)


@pytest.mark.parametrize("name", ["V", "W"])
@pytest.mark.parametrize(
    "formula", ["x^2", "-x^2", "x^4/4 - x^2/2", "cos(3*x)", "-exp(-x^2)", "abs(abs(x) - 1)"]
)
def test_both_parts_are_convex(name, formula):
    model, x = Model(**{name: formula}), np.linspace(-3 if name == "V" else 0.01, 3, 500)
    whole = make_potential(name, getattr(model, name), PARTICLES).value(x)
    convex = convex_part(name, model, PARTICLES).value(x) + 0 * x
    assert np.diff(convex, 2).min() > -1e-8
    assert np.diff(convex - whole, 2).min() > -1e-8


def test_a_kink_is_smoothed_within_a_cell():
    V, x = make_potential("V", Model(V="abs(x)").V, PARTICLES), np.array([-1, -0.1, 0, 0.1, 2])
    assert V.slope(x) == pytest.approx([-1, -1, 0, 1, 1])
    assert V.value(x) == pytest.approx(abs(x), abs=0.02)
