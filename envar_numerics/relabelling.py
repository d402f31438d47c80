"""Choose which cells of the initial mesh to cut, and cut them; or join cells, for a cheap check.

A cell is the same piece of mass at every time. So a cell that ends up too wide is cut where it
starts, and the run is repeated: each run is the plain scheme, with all its guarantees.
"""

from dataclasses import replace

import numpy as np

from envar_numerics.arrays import EPS, Array, Function, neighbour_sum
from envar_numerics.estimate import Estimate
from envar_numerics.particles import Particles
from envar_numerics.placement import TRACE
from envar_numerics.quadrature import integrals

_MOST_PARTS = 32  # beyond this, the cut cell may no longer be the one at fault
_BLIND_PARTS = 2  # for the mean cell, if the estimate is unreliable. It may take several such runs
_LEAK_PARTS = 12  # a leak's estimate is rough, so it is reduced by stages
_MOST_AT_ONCE = 64  # a leak that is blamed on a nearly empty cell would otherwise cut far too many
_LEAKY = 3e-4  # cells with a smaller share of the leak are left alone
_REACH = 4  # the mass around a cell that is cut with it, as a multiple of its own leak
_GRADING = 0.3  # a cell's mass may exceed its neighbour's by about this share
_ROOM_TO_SHRINK = 1000  # a part must start this many smallest gaps wide


def choose_parts(particles: Particles, estimate: Estimate, goal: float) -> Array:
    """Return the number of parts into which to cut each cell, so that the error falls to `goal`."""
    mu = particles.mu / particles.total
    label = np.cumsum(mu) - mu / 2  # the mass to the left of each cell's middle
    # If a cell's error falls as 1/parts, these parts reach the goal with the fewest cells.
    root = np.sqrt(estimate.shape)
    parts = root * root.sum() / goal
    if estimate.unreliable:  # any cell may hold the seed of an error, however small its own is
        parts = np.maximum(parts, np.maximum(_BLIND_PARTS * root / root.mean(), 2))
    parts = np.minimum(parts, _MOST_PARTS)
    wanted = np.where(parts > 1, mu / parts, np.inf)  # the mass that each part should have
    if estimate.leak.sum() > goal:
        wanted = np.minimum(wanted, _masses_for_leak(mu, label, estimate.leak, goal))
    slope = _GRADING * label
    from_left = np.minimum.accumulate(wanted - slope) + slope
    from_right = np.minimum.accumulate((wanted + slope)[::-1])[::-1] - slope
    parts = np.where(particles.heavy, mu / np.minimum(from_left, from_right), 1)
    parts = np.minimum(parts, _MOST_AT_ONCE)
    narrowest = _ROOM_TO_SHRINK * particles.floor
    return np.maximum(np.minimum(parts, np.diff(particles.X) // narrowest), 1)


def _masses_for_leak(mu: Array, label: Array, leak: Array, goal: float) -> Array:
    """Return the cell masses that should bring a leak down to `goal`, or inf where any will do."""
    total = leak.sum()
    parts = min(2 * np.sqrt(total / goal), _LEAK_PARTS)
    wanted = np.full(len(mu), np.inf)
    # On a finer mesh more mass will cross, or less, and any of it may then lie on the barrier.
    for j in np.flatnonzero(leak > _LEAKY * total):
        near = abs(label - label[j]) <= min(_REACH * leak[j], total) + mu[j]
        wanted[near] = np.minimum(wanted[near], mu[j] / parts)
    return wanted


def cut(particles: Particles, u0: Function, parts: Array) -> tuple[Particles, Array]:
    """Cut cell j into parts[j]. Return the new particles, and the old ones' places among them."""
    places = np.append(0, np.cumsum(parts))
    parent = np.repeat(np.arange(len(parts)), parts)
    X = _labels(particles, parts, parent, (np.arange(places[-1]) - places[parent]) / parts[parent])
    filled = particles.filled[parent]
    return _weigh(particles, u0, X, filled), places


def join_in_pairs(particles: Particles, u0: Function) -> Particles:
    """Drop every second particle, but none at an edge of the support."""
    kept = np.arange(len(particles.X)) % 2 == 0
    kept |= neighbour_sum(particles.filled) < 2
    return _weigh(particles, u0, particles.X[kept], particles.filled[kept[:-1]])


def _labels(particles: Particles, parts: Array, parent: Array, s: Array) -> Array:
    """Place each part a share s along its parent, by a cubic that lets widths change smoothly.

    A sudden change would cost the scheme, and the paper's formula for u, their second order.
    """
    X, width = particles.X, np.diff(particles.X)
    size = width / parts
    at_particle = neighbour_sum(particles.filled) / neighbour_sum(particles.filled / size)
    first, last = (at_particle[:-1] / size - 1)[parent], (at_particle[1:] / size - 1)[parent]
    along = s + s * (1 - s) * (first * (1 - s) - last * s)
    return np.append(X[parent] + width[parent] * along, X[-1])


def _weigh(old: Particles, u0: Function, X: Array, filled: Array) -> Particles:
    """Give each cell its exact mass, and each particle half of the mass on either side."""
    mu = integrals(lambda x: u0(x) * old.geometry.area(x), X[:-1], X[1:]) * filled
    w = nodal_mass = neighbour_sum(mu) / 2
    if not np.allclose(old.nodal_mass / old.total, old.w / old.total, rtol=0, atol=EPS):
        nodal_mass = neighbour_sum(old.volumes(X) * filled) / 2 * u0(X)  # point values, as before
    trace = TRACE * old.total
    return replace(old, X=X, w=w + trace, mu=mu + trace, nodal_mass=nodal_mass, filled=filled)
