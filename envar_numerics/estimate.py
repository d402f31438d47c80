"""Estimate the L¹ error of a run from that run alone, at a small part of its cost.

It is the sum of three parts, each as a share of the mass: the shape of the density within cells
(`roughness`), leaks over barriers (`leaks`), and the time steps (`lag`).
"""

from dataclasses import dataclass, replace

import numpy as np

from envar_numerics import leaks
from envar_numerics.arrays import EPS, Array
from envar_numerics.mobility import mobility_of
from envar_numerics.particles import Particles
from envar_numerics.roughness import filled_cells, in_condensate, misplaced_share, pit_depth, sheer
from envar_numerics.state import Energy
from envar_numerics.upwinding import is_upwinded

MOST_ERROR = 2.0  # two densities of the same mass cannot be further apart
_RELIEF = 0.5  # the share of a cell's mass that is misplaced if a whole barrier hides in it
_UPWINDED = 1.5  # a nonlinear mobility adds an error of first order, where the density is rough
_SPEEDING = 1.5  # this gain in speed is rare, but for an instability or a merger
_AT_REST = 1e-3  # of the mean speed: a slower motion may be only the error of the steps
_SMALL_LEAK = 1e-4  # a smaller one is not worth the work of bounding it


@dataclass(frozen=True)
class Estimate:
    """The parts of a run's error, as shares of its mass.

    Attributes
    ----------
    shape, leak : ndarray
        What each cell may have misplaced within itself, and let through or held back wrongly.
    steps : float
        The error of the time steps.
    steps_in_doubt : bool
        Whether the steps were so long that this can be found only by taking shorter ones.
    unstable : bool
        Whether the flow has sped up. Its velocity obeys the same equation as a small error does,
        so errors have grown too, by more than the cells can show.
    upwinded : bool
        Whether friction taken from upwind may have made errors that leave no trace in the shape.
    times : list of float
        The times that were judged.
    t, x : float, ndarray
        The worst of them, and the particles when the shape is worst.
    contradicted : bool
        Whether a coarser run has differed by more than is acceptable.
    """

    shape: Array
    leak: Array
    steps: float
    steps_in_doubt: bool
    unstable: bool
    upwinded: bool
    times: list[float]
    t: float
    x: Array
    contradicted: bool = False

    @property
    def unreliable(self) -> bool:
        """Whether any cell may be at fault, so that only a finer run can measure the error."""
        return self.unstable or self.contradicted

    @property
    def mesh(self) -> float:
        """The error that more cells would remove."""
        return float(self.shape.sum() + self.leak.sum())

    @property
    def total(self) -> float:
        """The whole error."""
        return min(self.mesh + self.steps, MOST_ERROR)

    def scaled(self, factor: float) -> "Estimate":
        """Return the estimate with the mesh's part multiplied by `factor`."""
        return replace(self, shape=factor * self.shape, leak=factor * self.leak)


def estimate_error(
    energy: Energy,
    judged: dict[float, Array],
    trail: dict[float, Array],
    steps: float = 0.0,
    steps_in_doubt: bool = False,
) -> Estimate:
    """Return the worst error among the `judged` states. `trail` samples the whole run.

    Both give the positions at some times, in order. The last two arguments are passed on.
    """
    particles, times, states = energy.particles, list(judged), list(judged.values())
    cells, leak = filled_cells(particles, states), np.zeros(len(particles.mu))
    share, unstable = misplaced_share(cells), False
    upwinded = False
    if not energy.model.numeric.f_is_u:
        share *= _UPWINDED
        if not mobility_of(energy).bosonic:  # there the shape does show the error
            upwinded = any(is_upwinded(energy, x) for x in trail.values())
    if times[-1] > 0 and leaks.can_have_barriers(energy):
        relief = leaks.hidden_relief(energy, cells, times[-1])
        share = np.fmax(share, _RELIEF * relief)
        leak = _leaks(energy, states, trail, relief[-1]) / particles.total
        unstable = _has_sped_up(particles, trail, times)
    shapes = np.zeros((len(states), len(leak)))
    shapes[:, particles.filled] = share * (cells.mu / particles.total)
    for shape, x in zip(shapes, states, strict=True):
        shape[in_condensate(particles, x)] = 0
    worst = int(shapes.sum(axis=1).argmax())
    shape = shapes.max(axis=0)  # each cell that is at fault at some time is marked,
    if unstable:
        shape = np.maximum(shape, _worst_on_the_way(particles, trail))
    shape = _scaled_down(shape, shapes[worst].sum())  # but only the worst time counts
    shape += EPS / len(shape)  # never zero, so that it can be scaled to a measured error
    return Estimate(
        shape, leak, steps, steps_in_doubt, unstable, upwinded, times, times[worst], states[worst]
    )


def _leaks(energy: Energy, states: list[Array], trail: dict[float, Array], relief: Array) -> Array:
    particles, times, x = energy.particles, np.array(list(trail)), states[-1]
    cells, blocked = filled_cells(particles, list(trail.values())), np.zeros(len(particles.mu))
    blocked[particles.filled] = (
        np.max([relief, pit_depth(cells)[-1] ** 2, sheer(cells)[-1]], 0) ** 2
    )
    leak = leaks.leak_held_back(energy, trail, blocked)
    outward = np.zeros(len(leak))  # to where no particle is, so that no imbalance shows
    outward[[0, -1]], leak[[0, -1]] = leak[[0, -1]], 0
    leak[particles.filled] += leaks.leak_through_pits(energy, x, times, cells)
    leak[in_condensate(particles, x) | ~np.isfinite(leak)] = 0
    if leak.sum() > _SMALL_LEAK * particles.total:
        leak = _scaled_down(leak, max(leaks.imbalance(energy, state) for state in states))
    return _scaled_down(leak + np.minimum(outward, particles.total), particles.total)


def _worst_on_the_way(particles: Particles, trail: dict[float, Array]) -> Array:
    """Return the largest share of the whole mass that each cell has ever misplaced."""
    cells, worst = filled_cells(particles, list(trail.values())), np.zeros(len(particles.mu))
    worst[particles.filled] = misplaced_share(cells).max(axis=0) * cells.mu / particles.total
    return worst


def _has_sped_up(particles: Particles, trail: dict[float, Array], judged: list[float]) -> bool:
    """Tell whether the mass moves clearly faster, at a judged time, than at some earlier one."""
    times = np.array(list(trail))
    if len(times) < 3:
        return False
    moves = abs(np.diff(list(trail.values()), axis=0)) @ particles.w
    speeds = np.maximum(moves / np.diff(times), _AT_REST * moves.sum() / times[-1])
    gains = speeds / np.minimum.accumulate(speeds)
    return bool(gains[np.searchsorted(times[1:], judged)].max() > _SPEEDING)


def _scaled_down(parts: Array, most: float) -> Array:
    total = parts.sum()
    return parts * (most / total) if total > most else parts
