"""Take θ = f/u from upwind, where diffusion is too weak to smooth the flow from cell to cell.

With θ at the mean density of two cells, the particles are a centred scheme for a conservation law.
That is right while the cell Péclet number is at most 1. Beyond, it rings and picks the wrong weak
solution, so it keeps only the share 1/Péclet, and Godunov's θ takes the rest. That comes from the
densities behind and ahead of the particle, with van Leer's limited slopes for second order.

A cell that is much narrower than most shows only a share of its own density, and lets the next
cell's through. Otherwise the lightest cells, once squeezed, would need steps as short as they are
narrow. Either way each cell's density moves towards that upwind, so there are no new extrema.

The centred θ also fails, however strong the diffusion, where a front runs into thin matter that
hardly moves, as with f = u³. The mean density of two cells is then nearly that of the wide, thin
one, so the particle between them stands like a wall. Such an obstacle gets Godunov's θ too.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from envar_numerics.base.arrays import Array, dot, half_rise, neighbour_sum
from envar_numerics.mesh.particles import Particles
from envar_numerics.stepping.nonlinear_mobility import Mobility, mobility_of
from envar_numerics.stepping.state import Energy

_VACUUM = 1e-6  # the share of the density beside it that stands for a vacuum, where f/u is 0/0
_SAME_PRESSURE = 1e-9  # a smaller relative difference is too near rounding to divide by
_NARROW = 0.5  # a cell is narrow below this share of the typical width
_BESIDE_CONDENSATE = 0.25  # of its first width: the least that a solution then counts as having
_SLOW = 3  # an obstacle is this many times slower than the matter that presses on it,
_STIFF = 1.5  # and has this many times the usual friction. A tail with f = u² has about the usual


class _View(NamedTuple):
    """The gaps from wall to wall, and what the particles see in them."""

    gaps: Array
    density: Array
    narrow: float  # a gap below this width shows only a `share` of its own density
    share: Array
    seen: Array  # two rows: looking left, and looking right


def upwind(theta: Array, u: Array, energy: Energy, x: Array) -> Array:
    """Return θ = f(u)/u as given, except where diffusion does not resolve the flow."""
    mobility = mobility_of(energy)
    if mobility.linear:
        return theta
    centred = mobility.kept_positive(theta, u)
    drift = -energy.potential_gradient(x) / energy.particles.w
    view = _look_around(energy.particles, x, u)
    unresolved = _peclet(energy, mobility, x, u, drift, view)
    if not mobility.bosonic:
        denser = np.maximum(view.seen[0, :-1], view.seen[1, 1:])
        blocking = obstruction(energy.particles, centred, mobility.theta(denser))
        unresolved = np.fmax(unresolved, blocking)
    if unresolved.max() <= 1:
        return centred
    share = 1 / np.maximum(unresolved, 1)
    godunov = mobility.godunov(*_behind_and_ahead(energy, mobility, drift, view))
    return share * centred + (1 - share) * godunov


def obstruction(particles: Particles, theta: Array, theta_behind: Array) -> Array:
    """Return a number that is above 1 for each particle that would hold up faster matter."""
    usual_friction = dot(particles.w, particles.w) / dot(particles.w, theta)
    return np.fmin(theta_behind / _SLOW, particles.w / (_STIFF * usual_friction)) / theta


def narrow_width(particles: Particles, x: Array) -> float:
    """Return the width below which a cell is narrow. Thin tails and vacuum hardly affect it."""
    typical_share = dot(particles.mu, particles.mu) / particles.total**2
    width = particles.width(x)
    if particles.condensate(x):  # which has no width, and would make every step tiny
        width = max(width, _BESIDE_CONDENSATE * particles.width(particles.X))
    return _NARROW * typical_share * width


def beside(cell_values: Array) -> Array:
    """Return the values on the left and on the right of each particle. End cells serve twice."""
    padded = np.concatenate([cell_values[:1], cell_values, cell_values[-1:]])
    return np.array([padded[:-1], padded[1:]])


def _peclet(
    energy: Energy, mobility: Mobility, x: Array, u: Array, drift: Array, view: _View
) -> Array:
    """Return (speed of waves) × (width of a cell)/(2 × diffusivity), for each particle."""
    particles, laws = energy.particles, energy.model.numeric
    if not (laws.bounded_pressure or laws.unbounded_pressure):
        return np.full(len(x), np.inf)
    density = view.density
    theta, sensitivity, diffusivity = mobility.waves(density)
    ratio = sensitivity / diffusivity
    ratio[[0, -1]] = ratio[[1, -2]]
    ratio[1:-1][~particles.filled] = np.nan
    # Small waves: the calmer side decides, unless θ falls, as it does towards saturation.
    small = np.fmax(np.fmin(abs(ratio[:-1]), abs(ratio[1:])), -np.fmin(ratio[:-1], ratio[1:]))
    # A jump: θ may differ across it even where θ′ is 0.
    P = laws.P(np.minimum(density, mobility.full))
    push = abs(P[1:] - P[:-1]) + _SAME_PRESSURE * P[1:]
    jump = u * abs(theta[1:] - theta[:-1]) / (np.maximum(theta[1:], theta[:-1]) * push)

    width = neighbour_sum((x[1:] - x[:-1]) * particles.filled) / 2
    if not laws.bounded_pressure:  # the narrow cells of a condensate are real, and resolve it
        width = np.maximum(width, view.narrow)
    peclet = np.fmax(small, jump) * abs(drift) * width / 2
    jammed = density > mobility.full
    return np.where(jammed[:-1] | jammed[1:], np.inf, np.fmax(peclet, 0))


def _look_around(particles: Particles, x: Array, u: Array) -> _View:
    gaps = np.diff(np.concatenate([particles.walls[:1], x, particles.walls[1:]]))
    inside = np.where(particles.filled, particles.mu / particles.volumes(x), _VACUUM * u[1:])
    density = np.concatenate([_VACUUM * u[:1], inside, _VACUUM * u[-1:]])
    narrow = narrow_width(particles, x)
    share = np.minimum(gaps / narrow, 1)
    seen = _look_both_ways(density, share, beyond=density[[0, -1]])
    return _View(gaps, density, narrow, share, seen)


def _behind_and_ahead(
    energy: Energy, mobility: Mobility, drift: Array, view: _View
) -> tuple[Array, Array]:
    """Return the densities just behind each particle and just ahead, along the force on it."""
    particles = energy.particles
    gaps, density, narrow, share, seen = view

    # The force is that on a stretch of matter as wide as what is seen, which is free of noise.
    left, right = seen[0, :-1], seen[1, 1:]
    reach = np.maximum(gaps * np.concatenate([[False], particles.filled, [False]]), narrow)
    mass_per_area = (left * reach[:-1] + right * reach[1:]) / 2
    P_left, P_right = energy.model.numeric.P(np.minimum([left, right], mobility.full))
    rightwards = mass_per_area * drift > P_right - P_left

    sides = _at_particles(seen)
    behind = np.where(rightwards, sides[0], sides[1])
    if np.isfinite(mobility.saturation):  # a wall stops the traffic as a jam would
        sides = _at_particles(_look_both_ways(density, share, np.full(2, mobility.saturation)))
    return behind, np.where(rightwards, sides[1], sides[0])


def _look_both_ways(density: Array, share: Array, beyond: Array) -> Array:
    """Return what is seen in each gap, looking left and looking right, given what is at the walls.

    Looking right, seen_j = share_j density_j + (1 − share_j) seen_{j+1}.
    """
    seen = np.empty((2, len(density)))
    for k, order in enumerate((slice(None), slice(None, None, -1))):
        load, through = (share * density)[order], 1 - share[order]
        load[0] += through[0] * beyond[k]
        bands = np.ones((2, len(load)))
        bands[1, :-1] = -through[1:]
        seen[k, order] = dtbtrs(bands, load, uplo="L", diag="U")[0]
    return seen


def _at_particles(seen: Array) -> tuple[Array, Array]:
    """Carry what is seen on the left and on the right up to each particle, by van Leer's slopes."""
    left, right = seen
    return (left + half_rise(left))[:-1], (right - half_rise(right))[1:]
