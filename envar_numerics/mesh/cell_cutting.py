"""Choose which cells of the initial mesh to cut, and cut them; or join cells, for a cheap check.

A cell is the same piece of mass at every time. So a cell that ends up too wide is cut where it
starts, and the run is repeated: each run is the plain scheme, with all its guarantees.
"""

from dataclasses import replace

import numpy as np

from envar_numerics.base.arrays import EPS, Array, Function, neighbour_sum
from envar_numerics.base.quadrature import integrals
from envar_numerics.mesh.particles import Particles
from envar_numerics.mesh.placement import ROOM_TO_SHRINK, TRACE

_MOST_PARTS = 32  # beyond this, the cut cell may no longer be the one at fault
_GRADING = 0.3  # a cell's mass may exceed its neighbour's by about this share


def choose_parts(
    particles: Particles, errors: Array, goal: float, least: float = 1, reach: float = 0
) -> Array:
    """Return the parts, `least` or more, to cut each cell into, so that `errors` sum to `goal`.

    Whatever lies within the share `reach` of the mass from a cell is cut as finely as it is.
    """
    mu = particles.mu / particles.total
    label = np.cumsum(mu) - mu / 2  # the mass to the left of each cell's middle
    # If a cell's error falls as 1/parts, these parts reach the goal with the fewest cells.
    root = np.sqrt(errors)
    parts = np.clip(root * root.sum() / goal, least, _MOST_PARTS)
    wanted = np.where(parts > 1, mu / parts, np.inf)  # the mass that each part should have
    near = np.column_stack(
        [label.searchsorted(label - reach), label.searchsorted(label + reach, "right")]
    )
    wanted = np.minimum.reduceat(np.append(wanted, np.inf), near.ravel())[::2]
    slope = _GRADING * label
    from_left = np.minimum.accumulate(wanted - slope) + slope
    from_right = np.minimum.accumulate((wanted + slope)[::-1])[::-1] - slope
    parts = np.where(particles.heavy, mu / np.minimum(from_left, from_right), 1)
    most = np.diff(particles.X) // (ROOM_TO_SHRINK * particles.floor)
    return np.maximum(np.minimum(parts, np.minimum(most, _MOST_PARTS)), 1)


def cut(particles: Particles, u0: Function, parts: Array) -> tuple[Particles, Array]:
    """Cut cell j into parts[j]. Return the new particles, and the old ones' places among them."""
    places = np.append(0, np.cumsum(parts))
    parent = np.repeat(np.arange(len(parts)), parts)
    X = _labels(particles, parts, parent, (np.arange(places[-1]) - places[parent]) / parts[parent])
    return _weigh(particles, u0, X, particles.filled[parent]), places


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
