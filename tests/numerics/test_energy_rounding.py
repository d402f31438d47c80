"""Rounding is told from a true change, also in a formula that cancels."""

from types import SimpleNamespace

import numpy as np
from meshes import equal_particles

from envar_numerics.stepping.energy_rounding import lost_in_rounding

PARTICLES = equal_particles(50)


def functional(terms, slope=0.0):
    energy = SimpleNamespace(particles=PARTICLES, terms=terms)
    return SimpleNamespace(implicit=energy, gradient=lambda z: np.full(len(z), slope))


def test_a_formula_that_cancels_is_allowed_its_noise():
    clean, noisy = functional(lambda x: x**2), functional(lambda x: (x**2 + 1e6) - 1e6)
    assert lost_in_rounding(1e-14, clean, PARTICLES.X)
    assert not lost_in_rounding(1e-10, clean, PARTICLES.X)
    assert lost_in_rounding(1e-10, noisy, PARTICLES.X)  # 1e6 is rounded to 1e-10
    assert not lost_in_rounding(1e-6, noisy, PARTICLES.X)


def test_a_steep_functional_feels_the_rounding_of_the_positions():
    assert lost_in_rounding(1e-10, functional(lambda x: x**2, slope=1e6), PARTICLES.X)
