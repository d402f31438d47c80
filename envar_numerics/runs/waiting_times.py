"""Find when each edge of the support starts to move, by holding it still on meshes h and 2h.

While an edge waits, the speed that it would have is only an error, at least twice as large on the
coarser mesh. A true speed is the same on both. So the edge starts when the ratio falls through 3/2.
(The paper's 1 is reached a little later.)
"""

from collections.abc import Callable

import numpy as np

from envar_numerics.base.arrays import Array
from envar_numerics.equation.arguments import MIN_CELLS, read_cells, read_options, read_positive
from envar_numerics.equation.pressure_and_mobility import Laws
from envar_numerics.mesh.particles import Particles
from envar_numerics.runs.recording import record
from envar_numerics.stepping.contacts import Pinned
from envar_numerics.stepping.nonlinear_mobility import mobility_of
from envar_numerics.stepping.state import Energy
from envar_numerics.stepping.step_control import AdaptiveSteps

Start = Callable[[Particles, float, Pinned], AdaptiveSteps]  # `envar_core.adaptive_steps`
Place = Callable[[int], Particles]  # for so many cells

_STARTED = 1.5  # halfway between the ratios of a true speed and of a first-order error
_STARTED_AT_ONCE = 1.9  # at t = 0 any ratio short of 2 means an edge too steep to wait
# On too few cells any edge looks so steep. So many confirm it, at t = 0 alone, in under a second.
_CLOSE_LOOK, _CLOSE_LOOK_PAIR_BY_PAIR = 12_800, 3200
_TOL = 1e-4  # the steps' error is then far below the criterion's
_FIRST_LOOK = 3e-4  # of the time that the mass takes to move its own width
_LOOKS = 200  # the edges are looked at this often while the time grows by its own size,
_FEWEST_LOOKS = 100  # and at least this often before one starts, which gives its time to 1%
_PRESSED = 0.1  # an edge on a wall with this share of its cell's density is no front
_VACUUM = np.array([1e-150, 1e-300])  # densities at which H′ has reached any finite limit
_TRACE = 1e-6  # the share of its cell's density that stands for the vacuum beyond an edge
_SETTLED = 1e-3  # of its whole rise: if H′ still changes more than this there, it has no limit
_DEPTHS = 200 * np.linspace(0, 1, 1000) ** 3  # log(u/s), crowded where an integral over s lives
_BALANCED = 1e-11  # a speed under this share of the drift is rounding
_ENDS = [0, -1]


def watch_edges(start: Start, place: Place, cells: int, t_max: float) -> tuple[float, float]:
    """Return the waiting times of the left and right edges: inf if one still waits at `t_max`."""
    cells, t_max, interval = read_cells(cells), read_positive("t_max", t_max), np.inf

    def two_runs(cells: int) -> tuple[AdaptiveSteps, AdaptiveSteps]:
        fine, coarse = place(cells), place(max(cells // 2, MIN_CELLS))
        return start(fine, _TOL, Pinned.EDGES), start(coarse, _TOL, Pinned.EDGES)

    while True:
        runs = two_runs(cells)
        interval = min(interval, _FIRST_LOOK / max(runs[0].pace, 1 / t_max))
        times = _watch(*runs, interval, t_max)
        earliest = times[times > 0].min(initial=np.inf)
        if earliest >= _FEWEST_LOOKS * interval:
            break
        interval = earliest / _LOOKS  # so short a wait needs a finer clock
    close = _CLOSE_LOOK if runs[0].energy.W.terms <= cells else _CLOSE_LOOK_PAIR_BY_PAIR
    at_once = (times == 0) & (cells < close)
    if at_once.any() and _watch(*two_runs(close), 0, 0)[at_once].any():
        raise ValueError(
            f"cells = {cells} is too few: an edge that seems to start at once waits on a finer "
            f"mesh. Use several times as many, and more still if the bump at that edge is narrow."
        )
    return float(times[0]), float(times[1])


def _watch(fine: AdaptiveSteps, coarse: AdaptiveSteps, interval: float, t_max: float) -> Array:
    p, times, t = fine.energy.particles, np.full(2, np.inf), 0.0
    pressed = (p.X[_ENDS] == p.walls) & (p.nodal_mass[_ENDS] > _PRESSED * p.mu[_ENDS])
    pressed[0] |= p.has_centre
    while True:
        speed, coarse_speed = _edge_speeds(fine), _edge_speeds(coarse)
        crushed = fine.room.touching(fine.state.x)[[1, -2]]
        agree = coarse_speed < (_STARTED if t else _STARTED_AT_ONCE) * speed
        left_its_wall = fine.room.gaps(fine.state.x)[_ENDS] > p.floor
        starts = np.where(pressed, left_its_wall, (speed > 0) & (crushed | agree))
        times[starts & np.isinf(times)] = t
        if t >= t_max or np.isfinite(times).all():
            return times
        t = min(t + max(t / _LOOKS, interval), t_max)
        options = read_options(t, None, _TOL, None, None)
        for run in (fine, coarse):
            run.room.hold(np.isinf(times) & ~pressed)  # an edge that has started is let go
            record(run.energy, run.state, run.through([t]), options, run.t)  # to explain a failure


def _edge_speeds(run: AdaptiveSteps) -> Array:
    """Return f(u)/u · |∂x[H′(u) + V + W∗u]| at the two edges, by one-sided differences."""
    laws, particles, x = run.energy.model.numeric, run.energy.particles, run.state.x
    u = (particles.mu / particles.volumes(x))[_ENDS]
    inwards = np.diff(x)[_ENDS] / [2, -2]  # from each edge to the middle of its cell
    drift = run.energy.potential_gradient(x) / particles.w
    theta_out, theta_in = _edge_thetas(run.energy, u, drift[_ENDS])
    leftwards = _rise_from_vacuum(laws, u, theta_out) / inwards + theta_out * drift[_ENDS]
    speeds = abs(leftwards) * np.where(leftwards * inwards > 0, 1, theta_in / theta_out)
    return np.where(speeds > _BALANCED * theta_out * abs(drift).max(), speeds, 0)


def _edge_thetas(energy: Energy, u: Array, drift: Array) -> Array:
    """Return the entropy solution's θ = f/u at each edge: if it advances, and if it retreats."""
    if energy.model.numeric.f_is_u:
        return np.ones((2, len(u)))
    mobility, trace = mobility_of(energy), _TRACE * u
    thetas = np.array([mobility.godunov(u, trace), mobility.godunov(trace, u)])
    if mobility.in_vacuum == 0:  # a rarefaction then leaves its foot behind
        thetas[1] = 0
    elif mobility.in_vacuum == np.inf:  # under a drift, only the balance of forces then counts
        thetas[:, drift != 0] = 1
    return thetas


def _rise_from_vacuum(laws: Laws, u: Array, theta: Array) -> Array:
    """Return θ = f/u times the rise in H′ from 0 to u. Its slope is the speed due to diffusion."""
    densities = np.append(u, _VACUUM)
    H_prime = (laws.P(densities) + laws.H(densities)) / densities
    rise = H_prime[:2] - H_prime[-1]
    if laws.f_is_u or H_prime[-2] - H_prime[-1] <= _SETTLED * rise.min():
        return theta * rise  # with the same θ as the drift has, so that the two can balance
    # H′(0) is −∞, but θ may vanish there: so integrate θ H″ ds, which is the diffusivity × ds/s.
    s = np.outer(u, np.exp(-_DEPTHS))
    diffusivity = np.nan_to_num(laws.f(s) / s * laws.u_P_prime(s) / s)
    return np.trapezoid(diffusivity, _DEPTHS)
