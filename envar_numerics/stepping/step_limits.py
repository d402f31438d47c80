"""How long a step may be, given that its friction is explicit.

If θ = f/u varies, changes of density travel past the particles at the speed c = |u θ′| × force. A
step holds θ fixed, so it is stable only if such a wave crosses less than a cell, or if diffusion
damps it: τ ≲ Δx/c + D/c². For f = u there is no limit.

Nor may a front reach an obstacle within a step, since that keeps its great friction until the next.
"""

import math

import numpy as np

from envar_numerics.base.arrays import Array
from envar_numerics.base.step_failure import StepError
from envar_numerics.stepping.nonlinear_mobility import mobility_of
from envar_numerics.stepping.state import Energy, State
from envar_numerics.stepping.upwinding import beside, narrow_width, obstruction

_COURANT = 0.35  # cells that a wave may cross. The multistep formula is stable up to about 0.45
_DAMPED = 0.25  # τc²/D for that formula, which rings from about 0.5
_DAMPED_FIRST_ORDER = 2  # the same for fixed steps, by von Neumann's analysis


def stable_step(energy: Energy, state: State, resolved_limit: float | None = None) -> float:
    """Return the longest stable step from `state`.

    Where diffusion resolves the waves, `resolved_limit` replaces the bound on τc²/D.
    """
    if energy.model.numeric.f_is_u or (mobility := mobility_of(energy)).linear:
        return math.inf
    particles, x = energy.particles, state.x
    theta = particles.w / state.gamma
    # The part of the motion that is due to pressure is implicit, and so makes no waves.
    speed = np.minimum(abs(state.velocity), abs(energy.potential_gradient(x)) / state.gamma)
    speed *= theta > 2 * mobility.least  # a jam stands still
    cell_theta, sensitivity, diffusivity = mobility.waves(particles.mu / particles.volumes(x))
    small = beside(abs(sensitivity) * particles.filled) / np.maximum(beside(cell_theta), theta)
    jump = abs(theta[1:] - theta[:-1]) / np.maximum(theta[1:], theta[:-1]) * particles.filled
    wave = speed * np.maximum(small, beside(jump))  # θ may jump even between places where θ′ = 0
    width = np.maximum(x[1:] - x[:-1], narrow_width(particles, x))
    crossing, damping = beside(width) / wave, beside(diffusivity) / wave**2
    limits = _COURANT * crossing + _DAMPED * damping
    if resolved_limit:
        limits = np.where(crossing < 2 * damping, resolved_limit * damping, limits)
    for_waves = float(limits.min(where=wave > 0, initial=math.inf))
    if mobility.bosonic:
        return for_waves
    return min(for_waves, _COURANT * _time_to_obstacle(energy, state, theta, width))


def _time_to_obstacle(energy: Energy, state: State, theta: Array, width: Array) -> float:
    """Return the shortest time in which a particle crosses the cell between it and an obstacle."""
    on_left, on_right = np.append(0, theta[:-1]), np.append(theta[1:], 0)
    blocked = obstruction(energy.particles, theta, on_left)[1:] > 1
    blocked |= obstruction(energy.particles, theta, on_right)[:-1] > 1
    closing = -np.diff(state.velocity)
    return float((width / closing).min(where=blocked & (closing > 0), initial=math.inf))


def end_of_stable_step(energy: Energy, state: State, t: float, stop: float) -> float:
    """Return where a fixed step from t ends: at `stop`, or sooner if that would be unstable."""
    # Ripples that diffusion resolves take many steps to grow, and a long first step may end all
    # motion. So only a velocity that a step has really had counts against it.
    longest = stable_step(energy, state, _DAMPED_FIRST_ORDER if t else math.inf)
    if stop - t <= longest:
        return stop
    if not t + longest / 2 > t:
        raise StepError("the step has shrunk to nothing")
    return t + min(longest, (stop - t) / 2)
