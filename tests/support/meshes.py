"""Particles for the tests of `envar_numerics`, made without the core."""

import numpy as np

from envar_numerics.mesh.particles import Particles


def equal_particles(cells, support=(-1, 1), walls=(-3, 3)):
    """Return a box of mass 1."""
    mu = np.full(cells, 1 / cells)
    w = (np.append(mu, 0) + np.append(0, mu)) / 2
    return Particles(np.linspace(*support, cells + 1), w, mu, w, mu > 0, walls, floor=1e-12)
