"""Estimate the error of a run from its shape: how badly a line in each cell follows the density.

The scheme is of second order while neighbouring cells have nearly the same density. Where they do
not, a cell may have misplaced a good part of its mass. This says where to cut, and gives small
errors better than a grid can. It is blind to any error that leaves the density smooth.
"""

import numpy as np

from envar_numerics.base.arrays import Array
from envar_numerics.mesh.particles import Particles

# The share of a cell's mass that counts as misplaced, for each of the three signs at its worst.
# They were fitted to the ordinary problems 0 to 399 of benchmarks/problems.py, and rounded up.
_BEND, _CLIFF, _PIT = 0.16, 0.2, 0.7
_SPIKE = 5e-3  # of the initial width: cells so near to a condensate count as part of it


def misplaced_mass(particles: Particles, x: Array) -> Array:
    """Return the share of the whole mass that each cell may have put in the wrong place.

    Differences of log u are cut off at 1, so no cell is blamed for much more than it holds.
    """
    step = _log_steps(particles, x)
    before, after = step[1:-2], step[2:-1]
    bend = np.minimum(abs(after - before), 1)  # the usual error, of second order
    cliff = np.maximum(after, -before).clip(0, 1)  # a far denser neighbour
    # A pit has one on both sides. Look two cells each way: a particle on a barrier splits its pit.
    pit = np.minimum(after + np.maximum(step[3:], 0), -before - np.minimum(step[:-3], 0)).clip(0, 1)
    share = np.zeros(len(particles.mu))
    # The fourth powers leave a smooth density to `bend` alone.
    share[particles.filled] = _BEND * bend + _CLIFF * cliff**4 + _PIT * pit**4
    return np.where(in_condensate(particles, x), 0, share * particles.mu / particles.total)


def _log_steps(particles: Particles, x: Array) -> Array:
    """Return the rise in log u from each filled cell to the next, with two zeros at either end."""
    filled = particles.filled
    density, left, right = (particles.mu / particles.volumes(x))[filled], x[:-1], x[1:]
    # No step is taken across an open vacuum, or to an empty cell that has been crushed.
    real = (particles.heavy | ~particles.closed(x))[filled]
    joined = real[1:] & real[:-1] & (left[filled][1:] - right[filled][:-1] < 2 * particles.floor)
    step = np.zeros(len(density) + 3)
    np.log(density[1:] / density[:-1], out=step[2:-2], where=joined)
    return step


def in_condensate(particles: Particles, x: Array) -> Array:
    """Mark the cells of a condensate and of the spike around it, whose steepness is no error."""
    reach, collapsed = _SPIKE * particles.width(particles.X), particles.closed(x)
    if particles.condenses:  # a cell too small for the mesh to resolve may never quite close
        collapsed |= np.diff(x) < reach * particles.mu / particles.total
    spots = x[:-1][collapsed & particles.heavy]
    # A cell belongs if some spot is within reach of both its ends.
    return np.searchsorted(spots, x[1:] - reach) < np.searchsorted(spots, x[:-1] + reach)
