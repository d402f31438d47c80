"""Keep the particles in order and between the walls, by a lower bound on every gap.

Newton's quadratic is minimised under those bounds by an active-set method. A gap that would fall
too low becomes a contact, and particles in contact move as one. A contact can only push: it opens
when it would have to pull. This one rule stops a front at a wall, joins bumps that meet, and builds
a condensate. Where f vanishes at some density, it also keeps a step from overfilling a cell. There
are N + 2 gaps: from the left wall, through the N cells, to the right wall.
"""

import math
from collections.abc import Iterable
from enum import Enum, auto

import numpy as np

from envar_numerics.base.arrays import Array
from envar_numerics.base.hessian import Hessian
from envar_numerics.base.step_error import StepError
from envar_numerics.stepping.nonlinear_mobility import mobility_of
from envar_numerics.stepping.state import Energy

_MARGIN = 0.75  # a gap may fall to this part of its size in contact, which allows for rounding
_RESOLUTION = 1 / 4  # a change under this part of the smallest gap is rounding
_MOST_SHRINK = 1 / 4  # against an unbounded force Newton overshoots, so a gap may only quarter
_MOST_OPENINGS = 3  # of one contact in one solve, or rounding could toggle it for ever
_OVERFULL, _PACKED = 1.002, 1.001  # × saturation: a cell that would pass one rests at the other
_ENDS = [0, -1]


class Hold(Enum):
    """Which outer particles stay where they start: neither, any that is on a wall, or both."""

    NOTHING = auto()
    ON_WALLS = auto()
    EDGES = auto()


class Room:
    """The allowed positions.

    Parameters
    ----------
    energy : Energy
        Its particles, and whether its forces grow without bound as a cell closes.
    hold : Hold
        Which of the two outer particles are pinned.
    """

    def __init__(self, energy: Energy, hold: Hold = Hold.NOTHING) -> None:
        self.particles = particles = energy.particles
        self.resolution = _RESOLUTION * particles.floor
        self._points = np.concatenate([particles.walls[:1], particles.X, particles.walls[1:]])
        self._starts, self._ends = self._points[:-1], self._points[1:]
        self._measured: Array | None = None
        self._free_move: tuple[Array | None, float] = None, math.inf  # its end, and its size
        self.contact_solves = 0  # so far: finding the contacts can be most of the work
        floor = np.zeros(len(particles.X) + 1)
        floor[1:-1] = particles.floor
        self._least = _MARGIN * floor
        self._reach = floor + self.resolution  # gaps no wider than this are in contact
        self._held = np.zeros(len(floor), dtype=bool)  # gaps that may not change
        self._share_kept = np.zeros(len(floor))
        if energy.W.singular or energy.model.numeric.unbounded_pressure:
            self._share_kept[1:-1] = _MARGIN * _MOST_SHRINK * (particles.filled | energy.W.singular)
        self._saturation = (
            math.inf if energy.model.numeric.f_is_u else mobility_of(energy).saturation
        )
        on_walls = particles.X[_ENDS] == particles.walls
        self.hold(on_walls if hold is Hold.ON_WALLS else [hold is Hold.EDGES] * 2)

    def hold(self, ends: Iterable[bool]) -> None:
        """Pin the left and right particles where they are, or let them go. A centre stays."""
        self._held[_ENDS] = list(ends)
        self._held[0] |= self.particles.has_centre
        self._reach[_ENDS] = np.where(self._held[_ENDS], np.inf, self.resolution)
        # One move cannot close a gap that is wider than this, unless it shrinks by too much.
        self._wide = (
            float(self._reach.max()) / _MOST_SHRINK if self._saturation == math.inf else math.inf
        )

    def gaps(self, x: Array) -> Array:
        """Return the N + 2 gaps. Each move starts where the last ended, so the last are kept."""
        if x is not self._measured:
            self._points[1:-1] = x
            self._measured, self._gaps = x, self._ends - self._starts
        return self._gaps

    def touching(self, x: Array) -> Array:
        """Mark the gaps that are in contact, or held."""
        return self.gaps(x) <= self._reach

    def stop_at_walls(self, x: Array, velocity: Array) -> Array:
        """Return the velocity, with 0 for a particle that is held or that presses on a wall."""
        pressing = self.touching(x)[_ENDS] & (velocity[_ENDS] * [-1, 1] > 0)
        stopped = velocity.copy()
        stopped[_ENDS] *= ~(pressing | self._held[_ENDS])
        return stopped

    def hardly_moves(self, z: Array, target: Array, accuracy: float) -> bool:
        """Tell whether no cell, nor the whole body, moves by more than `accuracy` of its width."""
        first, last = z.item(0), z.item(-1)
        shift = abs(target.item(0) - first) - accuracy * (last - first)  # which changes no cell
        if self._free_move[0] is target and self._free_move[1] < accuracy:
            return shift < self.resolution
        widths = z[1:] - z[:-1]
        excess = abs(self.gaps(target)[1:-1] - widths) - accuracy * widths
        worst = excess.item(excess.argmax())
        if not math.isfinite(worst):
            raise StepError("a force is not finite: H, V, W or f may be undefined there")
        return worst <= self.resolution and shift < self.resolution

    def nearest(self, x: Array, target: Array) -> Array:
        """Return the positions nearest to `target` that one move from x may reach."""
        gaps = self.gaps(x)
        if self._all_wide(gaps) and self._moves_freely(gaps, target):
            return target
        lowest = self._lowest(x, gaps)
        if not np.count_nonzero(self.gaps(target) < lowest):
            return target
        w = self.particles.w
        return self.newton_target(x, w * (x - target), Hessian(w, np.zeros(len(w) - 1)))

    def newton_target(self, z: Array, gradient: Array, hessian: Hessian) -> Array:
        """Return z − hessian⁻¹ gradient, or the best allowed positions if those are not allowed."""
        gaps = self.gaps(z)
        if self._all_wide(gaps) and self._moves_freely(gaps, target := z - hessian.solve(gradient)):
            return target
        lowest, contact = self._lowest(z, gaps), gaps <= self._reach
        openings: Array | int = 0
        while True:
            if np.count_nonzero(contact):
                slack = np.maximum(gaps - self._in_contact(z, gaps), 0) * ~self._held
                move = solve_with_contacts(gradient, hessian, slack, contact)
                self.contact_solves += 1
                target = z + move
                opens = self._pulling(gradient, hessian, move, contact)
                opens &= openings < _MOST_OPENINGS
                openings = openings + opens
                change = np.where(contact, opens, self.gaps(target) < lowest)
            else:
                target = z - hessian.solve(gradient)
                change = self.gaps(target) < lowest
            if not np.count_nonzero(change):
                break
            contact ^= change
        left, right = self.particles.walls  # which rounding may have let a particle pass
        return target.clip(left, right) if target[0] < left or target[-1] > right else target

    def _all_wide(self, gaps: Array) -> bool:
        return bool(gaps.item(gaps.argmin()) > self._wide)  # `min` itself takes three times as long

    def _moves_freely(self, gaps: Array, target: Array) -> bool:
        """Tell whether wide gaps all stay open. Most moves need no more than this quick test."""
        ratio = self.gaps(target) / gaps
        least, most = ratio.item(ratio.argmin()), ratio.item(ratio.argmax())
        self._free_move = target, max(most - 1, 1 - least)
        return bool(least > _MOST_SHRINK)

    def _lowest(self, x: Array, gaps: Array) -> Array:
        """Return the size below which each gap becomes a contact."""
        return self._or_full(self._shrunk(gaps), x, _OVERFULL)

    def _in_contact(self, x: Array, gaps: Array) -> Array:
        """Return the size of each gap once it is in contact."""
        return self._or_full(self._shrunk(gaps) / _MARGIN, x, _PACKED)

    def _shrunk(self, gaps: Array) -> Array:
        return np.maximum(self._share_kept * gaps, self._least)

    def _or_full(self, sizes: Array, x: Array, fullness: float) -> Array:
        """Raise these sizes of gaps, so that no cell is denser than `fullness` × saturation."""
        if self._saturation == math.inf:
            return sizes
        density = self.particles.mu / self.particles.volumes(x)
        full = np.diff(x) * density / (fullness * self._saturation)
        sizes[1:-1] = np.maximum(sizes[1:-1], full)
        return sizes

    def _pulling(self, gradient: Array, hessian: Hessian, move: Array, contact: Array) -> Array:
        """Mark the contacts that would have to pull, to keep their particles together."""
        free = contact & ~self._held
        if not np.count_nonzero(free):
            return free
        # Each gap carries the sum of the forces on one side of it, and an open gap carries none.
        force = np.concatenate(([0.0], -(gradient + hessian.times(move)).cumsum()))
        nearest_open = np.maximum((~contact).cumsum() - 1, 0)
        return free & (force < force[~contact][nearest_open])


def solve_with_contacts(gradient: Array, hessian: Hessian, slack: Array, contact: Array) -> Array:
    """Return Newton's move, given that it closes each gap in `contact` by exactly its slack."""
    # Particles in contact form one cluster. The first and last clusters are the walls.
    (apart,) = (~contact).nonzero()
    cluster = (~contact[:-1]).cumsum()
    closing = (-slack * contact).cumsum()
    offset = closing[:-1] - np.concatenate(([0.0], closing[apart[:-1]], closing[-1:]))[cluster]
    if len(apart) == 1:
        return offset

    def gather(values: Array) -> Array:
        return np.bincount(cluster, values, len(apart) + 1)[1:-1]

    def scatter(values: Array) -> Array:
        return np.concatenate(([0.0], values, [0.0]))[cluster]

    if closing[-1]:
        gradient = gradient + hessian.times(offset)
    springs = np.concatenate(([0.0], hessian.springs, [0.0]))[apart]
    clusters = Hessian(gather(hessian.diagonal), springs[1:-1])
    clusters.diagonal[0] += springs[0]
    clusters.diagonal[-1] += springs[-1]
    if coupling := hessian.coupling:
        clusters.coupling = lambda v: gather(coupling(scatter(v)))
    return offset + scatter(clusters.solve(-gather(gradient)))
