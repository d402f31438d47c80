"""Find where the initial density is: sample it between the walls, then bisect each edge."""

import numpy as np

from envar_numerics.base.arrays import Array, Function, dot, neighbour_sum
from envar_numerics.equation.initial_density import Density

_SAMPLES, _CLOSE_SAMPLES = 2**12 + 1, 2**19 + 1  # odd, so that the centre is among them
_NARROW = 0.01  # data that fill less of their bounding box may hide a peak between samples
_ZOOMS, _ZOOM = 3, np.geomspace(1e-12, 1, 4000)  # rounds of samples that crowd in on the peak
_TAIL = 1e-12  # below this fraction of the peak a tail is cut off,
_LONG_TAILS = 1.25  # if keeping it would stretch the support by this factor
_SECTIONS, _ROUNDS = 128, 6  # 42 bits of bisection, which with the survey's 12 reach rounding
_SPECK = 1e-9  # a bump narrower than this share of the support is a single stray sample


def area_under(x: Array, u: Array) -> float:
    """Return the integral of the sampled function, by the trapezoidal rule."""
    return dot(x[1:] - x[:-1], u[1:] + u[:-1]) / 2


def survey(u0: Density, walls: tuple[float, float]) -> tuple[Array, Array]:
    """Sample u0 between the walls, and much more closely if there may be a narrow peak."""
    length = walls[1] - walls[0]
    x = np.linspace(*walls, num=_SAMPLES)
    if u0.positions.size:
        x = np.union1d(x, np.clip(u0.positions, *walls))
    u = u0(x)
    if area_under(x, u - u.min()) <= _NARROW * length * (u.max() - u.min()):
        x = np.union1d(x, np.linspace(*walls, num=_CLOSE_SAMPLES))
        u = u0(x)
        zoom = np.outer([-length, length], _ZOOM).ravel()
        for _ in range(_ZOOMS):
            peak = x[u.argmax()] if np.ptp(u) else 0
            closer = np.clip(peak + zoom, *walls)
            x, order = np.unique(np.append(x, closer), return_index=True)
            u = np.append(u, u0(closer))[order]
    if not u.any():
        raise ValueError(
            "u0 is zero wherever it was sampled. Choose a domain close around its mass."
        )
    return x, u


def find_bumps(u0: Function, x: Array, u: Array, cells: int) -> Array:
    """Return the left and right edge of each interval of the support, given its survey (x, u)."""
    spacing, level = neighbour_sum(np.diff(x)), _TAIL * u.max()
    if dot(spacing, u > 0) < _LONG_TAILS * dot(spacing, u > level):
        level = 0
    occupied = np.concatenate(([False], u > level, [False]))
    first, beyond = np.flatnonzero(occupied[1:] != occupied[:-1]).reshape(-1, 2).T
    inside = x[np.column_stack([first, beyond - 1])].ravel()
    outside = x[np.column_stack([first - 1, beyond]).clip(0, len(x) - 1)].ravel()
    left, right = _bisect(u0, level, inside, outside).reshape(-1, 2).T
    support = (right - left).sum()
    apart = left[1:] - right[:-1] > support / cells  # a narrower gap is not resolved
    bumps = np.column_stack([left[np.append(True, apart)], right[np.append(apart, True)]])
    return bumps[bumps[:, 1] - bumps[:, 0] > _SPECK * support]


def _bisect(u0: Function, level: float, inside: Array, outside: Array) -> Array:
    """Return the last point, on each way from `inside` to `outside`, at which u0 > level."""
    ticks = np.arange(1.0, _SECTIONS)
    for _ in range(_ROUNDS):
        step = (outside - inside) / _SECTIONS
        occupied = u0(inside[:, None] + step[:, None] * ticks) > level
        inside = inside + step * np.logical_and.accumulate(occupied, axis=1).sum(axis=1)
        outside = inside + step
    return inside
