"""Rounding is told from a true change, also in a formula that cancels."""

from types import SimpleNamespace

import numpy as np
from meshes import equal_particles

from envar_numerics.stepping.energy_rounding import is_rounding


def test_a_formula_that_cancels_is_allowed_its_noise():
    particles = equal_particles(50)
    x, flat = particles.X, np.zeros(51)
    clean = SimpleNamespace(particles=particles, terms=lambda x: x**2)
    noisy = SimpleNamespace(particles=particles, terms=lambda x: (x**2 + 1e6) - 1e6)
    assert is_rounding(1e-14, clean, x, flat)
    assert not is_rounding(1e-10, clean, x, flat)
    assert is_rounding(1e-10, noisy, x, flat)  # 1e6 is rounded to 1e-10
    assert not is_rounding(1e-6, noisy, x, flat)
