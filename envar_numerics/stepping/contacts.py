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
from envar_numerics.base.hessian import Contacts, Hessian
from envar_numerics.base.step_failure import StepError
from envar_numerics.stepping.nonlinear_mobility import mobility_of
from envar_numerics.stepping.state import Energy

_MARGIN = 0.75  # a gap may fall to this part of its size in contact, which allows for rounding
_RESOLUTION = 1 / 4  # a change under this part of the smallest gap is rounding
_MOST_SHRINK = 1 / 4  # against an unbounded force Newton overshoots, so a gap may only quarter
_MOST_OPENINGS = 3  # of one contact in one solve, or rounding could toggle it for ever
_OVERFULL, _PACKED = 1.002, 1.001  # × saturation: a cell that would pass one rests at the other
_ENDS = [0, -1]


class Pinned(Enum):
    """Which outer particles stay where they start: neither, any that is on a wall, or both."""

    NOTHING = auto()
    ON_WALLS = auto()
    EDGES = auto()


class Room:
    """The allowed positions. `energy` tells whether forces grow without bound as a cell closes."""

    def __init__(self, energy: Energy, hold: Pinned = Pinned.NOTHING) -> None:
        self.particles = particles = energy.particles
        laws = energy.model.numeric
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
        if energy.W.singular or laws.unbounded_pressure:
            self._share_kept[1:-1] = _MARGIN * _MOST_SHRINK * (particles.filled | energy.W.singular)
        self._saturation = math.inf if laws.f_is_u else mobility_of(energy).saturation
        on_walls = particles.X[_ENDS] == particles.walls
        self.hold(on_walls if hold is Pinned.ON_WALLS else [hold is Pinned.EDGES] * 2)

    def hold(self, ends: Iterable[bool]) -> None:
        """Pin the left and right particles where they are, or let them go. A centre stays."""
        self._held[_ENDS] = list(ends)
        self._held[0] |= self.particles.has_centre
        self._reach[_ENDS] = np.where(self._held[_ENDS], np.inf, self.resolution)
        # One move cannot close a gap that is wider than this, unless it shrinks by too much.
        saturates = self._saturation < math.inf
        self._wide = math.inf if saturates else float(self._reach.max()) / _MOST_SHRINK

    def gaps(self, x: Array) -> Array:
        """Return the N + 2 gaps. Each move starts where the last ended, so the last are kept."""
        if x is not self._measured:
            self._points[1:-1] = x
            self._measured, self._gaps = x, self._ends - self._starts
            self._narrowest = self._gaps.item(self._gaps.argmin())  # far quicker than `min`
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
        if self._moves_freely(x, target):
            return target
        lowest = self._least_gaps(x)
        if not np.count_nonzero(self.gaps(target) < lowest):
            return target
        w = self.particles.w
        gradient, hessian = w * (x - target), Hessian(w, np.zeros(len(w) - 1))
        return self.keep_in_order(x, hessian.solve(-gradient, self.contacts(x)), gradient, hessian)

    def contacts(self, x: Array, closed: Array | None = None) -> Contacts | None:
        """Return the contacts at x, or those marked `closed`. None stands for no contacts."""
        gaps = self.gaps(x)
        if closed is None and self._narrowest <= self._wide:
            closed = self.touching(x)
        if closed is None or not np.count_nonzero(closed):
            return None
        self.contact_solves += 1
        slack = np.maximum(gaps - self._least_gaps(x, in_contact=True), 0)
        return closed, slack * ~self._held

    def keep_in_order(self, z: Array, update: Array, gradient: Array, hessian: Hessian) -> Array:
        """Return z + update if that is allowed, or else the best allowed positions.

        `update` is Newton's, with the contacts at z. Best means lowest in Newton's quadratic.
        """
        target = z + update
        if self._moves_freely(z, target):
            return target
        lowest, closed = self._least_gaps(z), self.touching(z)
        openings: Array | int = 0
        while True:
            opens = self._pulling(gradient, hessian, update, closed) & (openings < _MOST_OPENINGS)
            change = np.where(closed, opens, self.gaps(target) < lowest)
            if not np.count_nonzero(change):
                break
            closed, openings = closed ^ change, openings + opens
            update = hessian.solve(-gradient, self.contacts(z, closed))
            target = z + update
        left, right = self.particles.walls  # which rounding may have let a particle pass
        return target.clip(left, right) if target[0] < left or target[-1] > right else target

    def _moves_freely(self, x: Array, target: Array) -> bool:
        """Tell whether all gaps are wide, and stay so. This quick test saves a sixth of a step."""
        gaps = self.gaps(x)
        if not self._narrowest > self._wide:
            return False
        ratio = self.gaps(target) / gaps
        least, most = ratio.item(ratio.argmin()), ratio.item(ratio.argmax())
        self._free_move = target, max(most - 1, 1 - least)
        return bool(least > _MOST_SHRINK)

    def _least_gaps(self, x: Array, *, in_contact: bool = False) -> Array:
        """Return the size below which each gap becomes a contact, or the size that it then has."""
        margin, fullness = (_MARGIN, _PACKED) if in_contact else (1, _OVERFULL)
        sizes = np.maximum(self._share_kept * self.gaps(x), self._least) / margin
        if self._saturation < math.inf:
            density = self.particles.mu / self.particles.volumes(x)
            full = np.diff(x) * density / (fullness * self._saturation)
            sizes[1:-1] = np.maximum(sizes[1:-1], full)
        return sizes

    def _pulling(self, gradient: Array, hessian: Hessian, move: Array, closed: Array) -> Array:
        """Mark the contacts that would have to pull, to keep their particles together."""
        free = closed & ~self._held
        if not np.count_nonzero(free):
            return free
        # Each gap carries the sum of the forces on one side of it, and an open gap carries none.
        force = np.concatenate(([0.0], -(gradient + hessian.times(move)).cumsum()))
        nearest_open = np.maximum((~closed).cumsum() - 1, 0)
        return free & (force < force[~closed][nearest_open])
