"""Solve u_t = ∂x{ f(u) ∂x[ H′(u) + V + W∗u ] } by moving particles.

The scheme follows C. Duan, W. Chen, C. Liu, X. Yue and S. Zhou, "Structure-Preserving Numerical
Methods for Nonlinear Fokker–Planck Equations with Nonlocal Interactions by an Energetic
Variational Approach". Particles x_0 < … < x_N carry fixed masses w_i, and the cells between them
fixed masses μ_j. Each time step minimises friction plus the energy

    E(x) = Σ_j H(μ_j/Δx_j) Δx_j + Σ_i w_i V(x_i) + ½ Σ_ik w_i w_k W(x_i − x_k).

Sections 1 to 6 are the scheme: the model, the particles, the energy, one step, the time loop and
the solution. The appendices can be taken on trust: they read formulas and data, and do the sums
and the linear algebra quickly.
"""

from __future__ import annotations

import math
import numbers
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from scipy.fft import dctn
from scipy.linalg.lapack import dptsv, dpttrs

__all__ = ["Model", "Solution", "SolverError", "solve", "waiting_time"]

Array = NDArray[Any]
Function = Callable[[Array], Array]
Derivatives = list[Function]  # a function, its slope and its curvature
PairSum = Callable[[int, Array], Array]  # (n, q) ↦ Σ_k W⁽ⁿ⁾(x_i − x_k) q_k, for every i
Formula: TypeAlias = str | float | sp.Expr

MAX_CELLS = 1_000_000
MAX_DENSE_CELLS = 20_000  # for kernels that are summed pair by pair
MAX_STEPS = 10_000_000
MAX_STORED = 8_000_000  # stored times × particles
_EPS = float(np.finfo(float).eps)

_u, _x = sp.Symbol("u", positive=True), sp.Symbol("x", real=True)
_distance = sp.Dummy(positive=True)  # |x|: ordered particles need W on one side of 0 only
_KINKS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.Heaviside)


# ------------------------------------------------------------------------------------- 1. The model


class Model:
    """The energy and the mobility of u_t = ∂x{ f(u) ∂x[ H′(u) + V + W∗u ] }.

    Each term is a SymPy expression, a number or a string. Strings are evaluated as Python code.

    Parameters
    ----------
    H : formula in u
        Internal energy: convex, and finite at u = 0.
    V, W : formula in x, or a pair of them
        External potential, and even interaction kernel. A pair ``(V_c, V_e)`` of convex functions
        means V = V_c − V_e, and replaces the splitting that fixed steps would find themselves.
    f : formula in u
        Mobility: zero at u = 0, and positive beyond.

    Attributes
    ----------
    H, V, W, f, pressure : sympy.Expr
        The four terms, and the pressure u H′ − H.

    Examples
    --------
    >>> Model(H="u^3/2", V="x^2/2").pressure
    u**3
    """

    def __init__(
        self,
        H: Formula = 0,
        V: Formula | tuple[Formula, Formula] = 0,
        W: Formula | tuple[Formula, Formula] = 0,
        f: Formula = "u",
    ) -> None:
        self.H, self.f = _parse("H", H, _u), _parse("f", f, _u)
        self.V, self.W = _parse_potential("V", V), _parse_potential("W", W)
        self._splittings = {
            name: [_parse(name, part, _x) for part in given]
            for name, given in (("V", V), ("W", W))
            if isinstance(given, tuple | list)
        }
        self.pressure, modulus, self._H_at_zero = _derive_pressure(self.H)
        self._internal = _compile(self.H - self._H_at_zero, _u)
        self._pressure, self._modulus = _compile(self.pressure, _u), _compile(modulus, _u)
        self._mobility = _compile(self.f, _u)
        with np.errstate(all="ignore"):
            s = np.geomspace(1e-6, 1e6, 481)
            if np.any(self._modulus(s) < -1e-12 * (s + abs(self._internal(s)))):
                raise ValueError(f"H = {self.H} is not convex: diffusion needs H″ ≥ 0. Wrong sign?")
            if not (abs(_limit_at_zero(self._mobility)) < 1e-18 and self._mobility(s)[0] > 0):
                raise ValueError(f"f = {self.f} must have f(0) = 0 and f(u) > 0, as f = u has.")
            kernel = _compile(self.W, _x)
            if not np.allclose(kernel(s), kernel(-s), rtol=1e-9, atol=1e-14, equal_nan=True):
                raise ValueError(f"W = {self.W} must be real and even: write it with abs(x).")
            if abs(kernel(np.array([1e-100]))[0]) > 1e95:
                raise ValueError(f"W = {self.W} must be integrable at 0: use a milder singularity.")

    def __repr__(self) -> str:
        """Return the call that builds this model."""
        return f"Model(H='{self.H}', V='{self.V}', W='{self.W}', f='{self.f}')"

    def _repr_latex_(self) -> str:
        terms = {"H(u)": self.H, "V(x)": self.V, "W(x)": self.W, "f(u)": self.f}
        return "$" + r",\quad ".join(f"{k} = {sp.latex(v)}" for k, v in terms.items()) + "$"


@lru_cache(maxsize=256)
def _derive_pressure(H: sp.Expr) -> tuple[sp.Expr, sp.Expr, float]:
    """Return P = u H′ − H + H(0), which vanishes in a vacuum, then u P′, and H(0)."""
    at_zero = _limit_at_zero(_compile(H, _u))
    if np.isnan(at_zero):
        raise ValueError(f"H = {H} must be real and finite as u → 0, as u*log(u) and u^m are.")
    offset = at_zero if abs(at_zero) > 1e-18 else 0
    H = sp.expand_log(_exact(H))
    terms = sp.Add.make_args(sp.expand(_u * H.diff(_u) - H))
    # Fractions that cancel at large u must cancel here, by algebra, and not later in rounding.
    fractions = [t for t in terms if t.is_rational_function(_u) and not t.is_polynomial(_u)]
    pressure = sp.Add(*terms) - sp.Add(*fractions) + sp.cancel(sp.Add(*fractions))
    modulus = _u * pressure.diff(_u)
    return pressure + offset, sp.cancel(modulus) if fractions else modulus, offset


# --------------------------------------------------------------------------------- 2. The particles


@dataclass(slots=True)
class _Mesh:
    """The particles in one position, with the lengths and densities that follow from it."""

    x: Array
    gaps: Array  # from the left wall, through the cells, to the right wall
    widths: Array  # Δx_j: the gaps that are cells
    density: Array  # μ_j/Δx_j


@dataclass(slots=True)
class _Particles:
    """Where the particles start, and the masses that never change."""

    start: Array
    mass: Array  # w_i: the integral of u0 over the dual cell, from midpoint to midpoint
    cell_mass: Array  # μ_j = h u0(midpoint)
    nodal_mass: Array  # h u0(X_i): the numerator of the paper's density formula
    total: float  # Σ w_i
    filled: Array  # False for a cell that spans the vacuum between two bumps
    walls: tuple[float, float]
    floor: float  # the smallest gap: two particles this close are in contact

    def at(self, x: Array) -> _Mesh:
        gaps = np.empty(len(x) + 1)
        gaps[0], gaps[-1] = x[0] - self.walls[0], self.walls[1] - x[-1]
        widths = np.subtract(x[1:], x[:-1], gaps[1:-1])
        return _Mesh(x, gaps, widths, self.cell_mass / widths)

    def dual_widths(self, x: Array) -> Array:
        return _share(_diff(x) * self.filled)

    def width(self, mesh: _Mesh) -> float:
        """Return (∫√u)²/∫u, a length that neither vacuum nor thin tails can inflate."""
        return _dot(np.sqrt(mesh.density), mesh.widths) ** 2 / self.total

    def distance(self, move: Array) -> float:
        """Return the mean distance that a move carries the mass."""
        return _dot(self.mass, abs(move)) / self.total

    def heavy(self) -> Array:
        """Mark the cells whose collapse means a blow-up: a nearly empty one is merely crushed."""
        return self.cell_mass > 1e-4 * self.total / len(self.cell_mass)

    def closed(self, x: Array) -> Array:
        """Mark the cells that have shrunk to the smallest gap."""
        return _diff(x) < 2 * self.floor

    def condensate(self, x: Array) -> float:
        closed = self.closed(x)
        return _dot(self.cell_mass, closed & self.heavy()) if np.count_nonzero(closed) else 0.0


def _diff(values: Array) -> Array:
    return values[1:] - values[:-1]  # as np.diff, at a fifth of its overhead


def _share(cell_values: Array) -> Array:
    """Give half of each cell's value to each of its two particles."""
    shared = np.zeros(len(cell_values) + 1)
    shared[1:] = cell_values
    shared[:-1] += cell_values
    return shared / 2


def _net(tension: Array) -> Array:
    """Turn derivatives with respect to gaps into derivatives with respect to positions."""
    net = np.zeros(len(tension) + 1)
    net[1:] = tension
    net[:-1] -= tension
    return net


def _dot(a: Array, b: Array) -> float:
    # On long vectors BLAS wakes its threads, which can cost far more than the sum.
    return float(a.dot(b) if len(a) < 10_000 else np.add.reduce(a * b))


def _weigh(u0: Function, X: Array) -> tuple[Array, Array, Array]:
    """Return the particle, cell and nodal masses of one bump."""
    h = _diff(X)
    middle, dual = X[:-1] + h / 2, _share(h)
    nodes, weights = _gauss_rule(16 if len(h) < 5000 else 3)
    offsets = np.outer(h / 2, nodes)
    left, right = (u0(a[:, None] + offsets) @ weights * h / 2 for a in (X[:-1], middle))
    mass = np.append(left, 0) + np.append(0, right)
    cell_mass, nodal_mass, lumped = h * u0(middle), dual * u0(X), _share(left + right)
    # Particles carry their point values for ever. At a jump, or in noise, averages serve better.
    zigzag = abs(np.diff((nodal_mass - lumped)[1:-1], 2)) / 4
    jump = np.any(zigzag > 0.02 * dual[2:-2] * np.max(lumped / dual))
    if jump or zigzag.sum() > 0.002 * mass.sum() or not cell_mass.all():
        return lumped, left + right, lumped
    return mass, cell_mass, nodal_mass


# ------------------------------------------------------------------------------------ 3. The energy


@dataclass(slots=True)
class _Quadratic:
    """A gradient and a Hessian: each particle tied to the ground, and each cell a spring."""

    gradient: Array
    ground: Array
    springs: Array
    coupling: Function | None = None  # multiplies by the rest of the Hessian, which comes from W

    def hessian_times(self, v: Array) -> Array:
        product = self.ground * v + _net(self.springs * _diff(v))
        return product + self.coupling(v) if self.coupling else product


class _Energy:
    """The discrete energy E(x), with its first and second derivatives."""

    def __init__(
        self, model: Model, particles: _Particles, V: Derivatives | None, W: Derivatives | None
    ) -> None:
        self.model, self.particles, self.V = model, particles, V
        self.kernel = _Kernel(W, particles) if W else None
        self.singular = bool(self.kernel and np.isnan(self.kernel.at_zero))
        self.summed: tuple[Array, PairSum] | None = None

    def _sums(self, kernel: _Kernel, x: Array) -> PairSum:
        if self.summed is None or self.summed[0] is not x:
            self.summed = x, kernel.sums(x)
        return self.summed[1]

    def _self_energy(self, kernel: _Kernel, gaps: Array, n: int) -> Array:
        """Replace the infinite terms i = k by W(Δx/2π), which for log|x| keeps second order."""
        scale = 1 / (2 * np.pi)
        return self.particles.cell_mass**2 / 2 * scale**n * kernel.W[n](scale * gaps)

    def value(self, mesh: _Mesh) -> tuple[float, float]:
        """Return E(x), and the usual bound on its rounding error."""
        w, terms = self.particles.mass, [(mesh.widths, self.model._internal(mesh.density))]
        if self.V:
            terms.append((w, self.V[0](mesh.x)))
        if self.kernel:
            terms.append((w / 2, self._sums(self.kernel, mesh.x)(0, w)))
            if self.singular:
                terms.append((np.ones(len(w) - 1), self._self_energy(self.kernel, mesh.widths, 0)))
        energy = size = 0.0
        for weights, values in terms:
            energy, size = energy + _dot(weights, values), size + _dot(weights, abs(values))
        return energy, 1e-14 * size

    def noise(self, x: Array) -> float:
        """Measure the rounding in E, which is far above its bound if a formula cancels."""
        squeeze = (x.mean() - x) * max(1e-8, 10 * self.particles.floor / (x[-1] - x[0]))
        values = [self.value(self.particles.at(x + k * squeeze))[0] for k in range(6)]
        return 4 * float(abs(np.diff(values, 3)).max())

    def potential_gradient(self, x: Array) -> Array:
        """Return the part of ∇E that comes from V and W."""
        w = self.particles.mass
        gradient = w * self.V[1](x) if self.V else np.zeros(len(x))
        if self.kernel:
            gradient += w * self._sums(self.kernel, x)(1, w)
            if self.singular:
                gradient += _net(self._self_energy(self.kernel, _diff(x), 1))
        return gradient

    def expand(self, mesh: _Mesh, gradient: Array, ground: Array) -> _Quadratic:
        """Add ∇E to `gradient`, in place, and ∇²E to the diagonal matrix `ground`."""
        w, x, widths, density = self.particles.mass, mesh.x, mesh.widths, mesh.density
        pressure = self.model._pressure(density)
        if self.V or self.kernel:
            gradient += self.potential_gradient(x)
        left, right = gradient[:-1], gradient[1:]
        left += pressure  # each cell pushes its two particles apart
        right -= pressure
        ground = ground + w * self.V[2](x) if self.V else ground
        springs = self.model._modulus(density) / widths
        if not self.kernel:
            return _Quadratic(gradient, ground, springs)
        # W ties every pair together. Its stiffest ties join the tridiagonal part.
        sums = self._sums(self.kernel, x)
        diagonal = w * sums(2, w)
        neighbours = np.maximum(w[1:] * w[:-1] * self.kernel.W[2](widths), 0)
        distant = np.maximum(diagonal - 2 * _share(neighbours), 0)
        if self.singular:
            springs = springs + self._self_energy(self.kernel, widths, 2)

        rest = diagonal - distant

        def coupling(v: Array) -> Array:
            return rest * v - w * sums(2, w * v) - _net(neighbours * _diff(v))

        return _Quadratic(gradient, ground + distant, springs + neighbours, coupling)


# -------------------------------------------------------------------------------------- 4. One step


class _StepError(Exception):
    """Newton's method failed, for the reason given."""


@dataclass(slots=True)
class _Step:
    """A step minimises J(z) = Σ friction (z − anchor)²/2τ + E(z) − push·(z − anchor)."""

    energy: _Energy
    drag: Array  # friction/τ
    anchor: Array
    push: Array | None = None  # the explicit force ∇E_e of a convex splitting

    def value(self, z: _Mesh) -> tuple[float, float]:
        energy, rounding = self.energy.value(z)
        move = z.x - self.anchor
        work = 0 if self.push is None else _dot(self.push, move)
        return energy + _dot(self.drag * move, move) / 2 - work, rounding

    def expand(self, z: _Mesh) -> _Quadratic:
        gradient = self.drag * (z.x - self.anchor)
        if self.push is not None:
            gradient -= self.push
        return self.energy.expand(z, gradient, self.drag)


class _Room:
    """The admissible set: particles in order, and between the walls."""

    MARGIN = 0.75  # a gap may shrink to this part of its size in contact, which allows for rounding

    def __init__(self, energy: _Energy, held: Iterable[bool]) -> None:
        self.particles = particles = energy.particles
        floor = np.zeros(len(particles.start) + 1)
        floor[1:-1] = particles.floor
        self.least, self.reach = self.MARGIN * floor, floor + particles.floor / 4
        self.held = np.zeros(len(floor), dtype=bool)  # gaps that may not change
        self.hold(held)
        high, higher = energy.model._pressure(np.array([1e6, 1e12]))
        unbounded = energy.singular or not higher <= 1.5 * high
        self.can_give_way = bool(high > 0 and not unbounded)  # a pressure that can be overcome
        # Against an unbounded force Newton's linear guess overshoots, so a gap may only quarter.
        self.damping = np.zeros(len(floor))
        if unbounded:
            self.damping[1:-1] = self.MARGIN / 4 * (particles.filled | energy.singular)

    def hold(self, ends: Iterable[bool]) -> None:
        """Pin the left and right particles where they are, or let them go."""
        self.held[[0, -1]] = list(ends)
        self.reach[[0, -1]] = np.where(self.held[[0, -1]], np.inf, self.particles.floor / 4)

    def lowest(self, mesh: _Mesh) -> Array:
        return np.maximum(self.damping * mesh.gaps, self.least)

    def touching(self, mesh: _Mesh) -> Array:
        return mesh.gaps <= self.reach

    def inside(self, mesh: _Mesh) -> _Mesh:
        if mesh.gaps[0] < 0 or mesh.gaps[-1] < 0:  # by rounding
            return self.particles.at(mesh.x.clip(*self.particles.walls))
        return mesh

    def nearest(self, mesh: _Mesh, target: Array) -> _Mesh:
        """Return the state nearest to `target` that one move from `mesh` may reach."""
        w, reached = self.particles.mass, self.particles.at(target)
        if np.count_nonzero(reached.gaps < self.lowest(mesh)):
            distance = _Quadratic(w * (mesh.x - target), w, np.zeros(len(w) - 1))
            _, reached = _bounded_move(distance, mesh, self, self.touching(mesh))
        return reached


def _minimise(step: _Step, z: _Mesh, room: _Room, accuracy: float) -> tuple[_Mesh, int]:
    """Run Newton's method from z, until no cell changes by more than the fraction `accuracy`."""
    resolution = room.particles.floor / 4
    contact, current, stalled = room.touching(z), None, 0
    for iteration in range(1, 500):
        local = step.expand(z)
        move, trial = _bounded_move(local, z, room, contact)
        descent = -_dot(local.gradient, move)
        if not math.isfinite(descent):
            raise _StepError("a force is not finite: H, V, W or f may be undefined there")
        excess = abs(trial.widths - z.widths) - accuracy * z.widths
        shift = abs(move[0]) - accuracy * (z.x[-1] - z.x[0])  # a translation changes no cell
        if shift < resolution and excess[excess.argmax()] <= resolution:
            return trial, iteration
        level, rounding = current or step.value(z)
        rounding += resolution * _dot(abs(local.gradient), move != 0)
        for length in 0.5 ** np.arange(50):  # backtrack until J falls
            reached = step.value(trial)
            if reached[0] <= level - 1e-4 * length * descent + rounding:
                break
            if length == 0.25:  # a rise that lasts may only be noise
                rounding += step.energy.noise(z.x)
            trial = room.inside(room.particles.at(z.x + length / 2 * move))
        else:
            raise _StepError("no damping of Newton's method lowers the step's functional")
        z, current = trial, reached
        stalled += descent <= rounding
        if stalled > 40:  # all that still moves is too light to change J
            return z, iteration
    raise _StepError("Newton's method did not converge")


def _bounded_move(local: _Quadratic, z: _Mesh, room: _Room, contact: Array) -> tuple[Array, _Mesh]:
    """Minimise the quadratic about z while no gap falls too low, and update `contact` in place.

    This one rule keeps the particles in order, stops a front at a wall, joins bumps that meet,
    and builds a condensate. A contact can only push: it opens when it would have to pull.
    """
    lowest, held = room.lowest(z), room.held
    # How often each contact has opened: rationed, or rounding could toggle one for ever.
    opened: Array | int = 0
    while True:
        contacts = np.count_nonzero(contact)
        if contacts:
            slack = np.maximum(z.gaps - lowest / room.MARGIN, 0) * ~held
            move = _solve_with_contacts(local, slack, contact)
        else:
            move = _solve_linear(local)
        reached = room.particles.at(z.x + move)
        change = reached.gaps < lowest
        if contacts:
            change[contact] = False
        if contacts and contacts > np.count_nonzero(held):
            force = np.concatenate(([0.0], -(local.gradient + local.hessian_times(move)).cumsum()))
            nearest_open = np.maximum((~contact).cumsum() - 1, 0)
            pulling = contact & (force < force[~contact][nearest_open]) & ~held & (opened < 3)
            opened = opened + pulling
            change |= pulling
        if not np.count_nonzero(change):
            return move, room.inside(reached)
        contact ^= change


# --------------------------------------------------------------------------------- 5. The time loop


class _State(NamedTuple):
    t: float
    x: Array
    energy: float
    dissipation: float


class _Path:
    """The last four states, and the multistep formula that carries them on.

    Let p_k be the prediction of the polynomial through the last k + 1 states, and s_k the time
    since the oldest of them. The velocity at the new state z is Σ weight_k (z − p_k)/s_k. Weights
    (1, 1, 1 − C, 1 − 2C) make it wrong by C τ² x‴/3 + O(τ⁴), which is C times the error of BDF2.
    """

    C = 1 / 6  # a smaller one would be less stable
    GROWTH = 4 / 3  # steps that kept growing any faster would amplify old errors

    def __init__(self, x: Array, velocity: Array) -> None:
        self.times = 0.0, -1e300, -1e300, -1e300  # a state so long ago has no weight
        self.spans = 1.0, 1e300, 1e300
        # Newton's interpolation formula: the last state, then its distance from p_0, p_1 and p_2.
        self.terms = np.array([x, velocity, 0 * x, 0 * x])
        self.rows = tuple(self.terms)

    def predict(self, t: float) -> tuple[Array, Array, float, float]:
        """Return p_2 at time t, the anchor, τ, and the step's error as a multiple of |z − p_2|."""
        (t0, t1, t2, t3), last = self.times, self.spans
        s0, s1, s2 = spans = t - t0, t - t1, t - t2
        k1 = s0 / last[0]  # k_n rescales term n, from the last step to this one
        k2 = k1 * s1 / last[1]
        k3 = k2 * s2 / last[2]
        r0, r1, r2, r3 = 1 / s0, 1 / s1, (1 - self.C) / s2, (1 - 2 * self.C) / (t - t3)
        tau = 1 / (r0 + r1 + r2 + r3)
        # The velocity is (z − anchor)/τ, if the anchor is the mean of the p_k with weights τ r_k.
        a1, a2, a3 = k1 * tau * (r1 + r2 + r3), k2 * tau * (r2 + r3), k3 * tau * r3
        weights = np.array((1.0, k1, 0.0, 0.0, 1.0, k1, k2, 0.0, 1.0, a1, a2, a3))
        rows = weights.reshape(3, 4).dot(self.terms)
        p_1, p_2 = rows[0], rows[1]
        self.pending = (t, t0, t1, t2), spans, p_1, p_2
        return p_2, rows[2], tau, self.C * tau / min(s2, t)

    def extend(self, z: Array) -> None:
        """Add the state z, at the time last predicted."""
        self.times, self.spans, p_1, p_2 = self.pending
        last, from_0, from_1, from_2 = self.rows
        np.subtract(z, last, from_0)
        np.subtract(z, p_1, from_1)
        np.subtract(z, p_2, from_2)
        last[...] = z


class _Flow:
    """The particles in motion. Each kind of step ends in `_accept`."""

    def __init__(self, model: Model, particles: _Particles, held: Iterable[bool]) -> None:
        self.model, self.particles, x = model, particles, particles.start
        V = None if model.V == 0 else _Potential("V", model.V, particles).derivatives
        W = None if model.W == 0 else _Potential("W", model.W, particles).derivatives
        self.energy = _Energy(model, particles, V, W)
        self.room = _Room(self.energy, held)
        self.collapses = bool(self.energy.kernel and self.energy.kernel.collapses)
        self.steps = self.newton_iterations = 0
        self.setbacks: deque[float] = deque([-np.inf], maxlen=50)  # when Newton last failed
        self.constant_friction: Array | None = None
        try:
            friction = self.friction(x)
        except _StepError as error:
            raise ValueError(f"At t = 0, {error}. Change f, or scale u0 down.") from None
        self.mesh = mesh = particles.at(x)
        energy = self.energy.value(mesh)[0]
        gradient = self.energy.expand(mesh, 0 * x, 0 * x).gradient
        if not np.isfinite(energy + gradient.sum()):
            raise ValueError("H, V or W is not finite on u0. Keep u0 to where they are defined.")
        velocity = -gradient / friction
        # A wall stops the first velocity of a particle that it holds, or that presses on it.
        blocked = self.room.touching(mesh)[[0, -1]] & (velocity[[0, -1]] * [-1, 1] > 0)
        velocity[[0, -1]] *= ~(blocked | self.room.held[[0, -1]])
        self.t, self.level = 0.0, energy  # `level` is the value of E, which may never rise
        self.dissipation = lambda: _dot(friction, velocity**2)  # most states are never stored
        self.constant_friction = friction if model.f == _u else None
        self.path = _Path(x, velocity)
        self.pace = particles.distance(velocity) / particles.width(mesh)  # widths in unit time
        self.tau = np.inf

    @property
    def state(self) -> _State:
        return _State(self.t, self.mesh.x, self.level, self.dissipation())

    def friction(self, x: Array) -> Array:
        """Return w u/f(u), the force that it takes to move each particle at unit speed."""
        p = self.particles
        if self.constant_friction is not None:
            return self.constant_friction
        density = _share(p.cell_mass) / p.dual_widths(x)
        friction = p.mass * (density / (self.model._mobility(density) + 1e-200 * density))
        if not friction.min() > 0:
            raise _StepError(f"f is not positive at density {density[~(friction > 0)][0]:.3g}")
        return friction

    def _minimise(self, step: _Step, guess: _Mesh, accuracy: float) -> _Mesh:
        z, iterations = _minimise(step, guess, self.room, accuracy)
        self.newton_iterations += iterations
        return z

    def _accept(self, t: float, z: _Mesh, energy: float, step: _Step, tau: float) -> None:
        if not math.isfinite(energy):
            raise _StepError("the energy is not finite: H, V or W may be undefined there")
        self.t, self.mesh, self.level = t, z, energy
        self.dissipation = lambda: _dot(step.drag, (z.x - step.anchor) ** 2) / tau
        self.steps += 1

    def split_step(self, t: float, convex: _Energy) -> None:
        """Take the paper's step to time t: E_c implicit, E_e and the friction explicit."""
        x, tau = self.mesh.x, t - self.t
        push = convex.potential_gradient(x) - self.energy.potential_gradient(x)
        step = _Step(convex, self.friction(x) / tau, x, push)
        z = self._minimise(step, self.mesh, accuracy=1e-7)
        self._accept(t, z, self.energy.value(z)[0], step, tau)

    def adaptive_step(self, t_stop: float, tol: float) -> None:
        """Take one second-order step towards t_stop, as long as its error allows."""
        now = self.t
        # Errors of tol^(3/2) a step, in about tol^(-1/2) steps, add up to tol.
        local_tol = max(tol**1.5, 1e-13)
        allowed = local_tol * self.particles.width(self.mesh) + self.particles.floor
        if not self.steps:
            self.tau = 0.3 * local_tol**0.5 / (self.pace + 1e-300)
        reason = "the step has shrunk to nothing"
        stall = 1e-7 * max(now, t_stop / (1 + t_stop * self.pace))  # too short for 50 setbacks
        while now + self.tau / 100 > now and now - self.setbacks[0] > stall:
            remaining = t_stop - now
            t = t_stop if remaining <= self.tau else now + min(self.tau, remaining / 2)
            try:
                error = self._try_step(t, allowed)
            except _StepError as failure:
                reason, error = str(failure), np.inf
                self.setbacks.append(now)
            # The first steps may double, and so may one that was cut short to land.
            longest = _Path.GROWTH * self.tau if self.steps > 3 else np.inf
            factor = min(max(0.85 / (error + 1e-9) ** (1 / 3), 0.25), 2)
            self.tau = min(factor * (t - now), longest)
            if error <= 1:  # a sliver of a step, taken only to land, must not pass for a stall
                self.tau = max(self.tau, 1e3 * _EPS * t) if t == t_stop else self.tau
                return
        raise _StepError(reason)

    def _try_step(self, t: float, allowed: float) -> float:
        """Minimise J from the path's anchor. Return the error, and accept the step if it is ≤ 1."""
        prediction, anchor, tau, error_scale = self.path.predict(t)
        guess, scale = self.room.nearest(self.mesh, prediction), error_scale / allowed
        friction = self.friction(guess.x)
        step = _Step(self.energy, friction / tau, anchor)
        z = self._minimise(step, guess, accuracy=0.1)
        if (error := self._error(z, guess, scale)) > 1:
            return error
        energy, rounding = self.energy.value(z)
        if not energy <= self.level + rounding:
            # Backward Euler cannot raise the energy: it only ever lowers J, from J(x) = E(x).
            tau = t - self.t
            step = _Step(self.energy, friction / tau, self.mesh.x)
            z = self._minimise(step, self.mesh, accuracy=1e-7)
            error, energy = self._error(z, guess, scale), self.energy.value(z)[0]
            rise = energy - self.level
            if rise > 1e3 * rounding and rise > self.energy.noise(z.x):
                raise _StepError("the energy would rise")
        if error <= 1:
            self._accept(t, z, energy, step, tau)
            self.path.extend(z.x)
        return error

    def _error(self, z: _Mesh, guess: _Mesh, scale: float) -> float:
        """Return the error of a step that ends at z, as a fraction of what is allowed."""
        p, widths = self.particles, self.mesh.widths
        error = scale * p.distance(z.x - guess.x)
        if not self.room.can_give_way or p.condensate(self.mesh.x):
            return error
        # A mean distance cannot see one cell close, and so would let a steep front pass for a
        # blow-up. Until there is a condensate, a step may take only a quarter of a cell's width.
        lost = (widths - z.widths) / (widths + 1e-3 * _diff(p.start))
        return max(error, (4 * float(lost.max(where=p.heavy(), initial=0))) ** 3)

    def run(self, stops: Array, dt: float | None, tol: float) -> Iterator[float]:
        """Yield the time after each step, landing on every time in `stops`."""
        if dt:
            V_c, W_c = (_implicit_part(self.model, name, self.particles) for name in "VW")
            convex = _Energy(self.model, self.particles, V_c, W_c)
        for stop in stops.tolist():
            while self.t < stop:
                if dt:
                    t = (np.floor(self.t / dt + 1e-6) + 1) * dt
                    self.split_step(stop if t > stop - 1e-6 * dt else float(t), convex)
                else:
                    self.adaptive_step(stop, tol)
                if self.collapses and self.particles.condensate(self.mesh.x):
                    raise _StepError("particles have collided, where W is −∞")
                if self.steps > MAX_STEPS:
                    raise _StepError(f"{MAX_STEPS} steps were not enough")
                yield self.t

    def failure(self, reason: _StepError, states: list[_State]) -> SolverError:
        p = self.particles
        before, after = (np.max(p.cell_mass / _diff(x)) for x in (p.start, self.mesh.x))
        advice = "Check the formulas, or try a smaller dt or tol."
        if after > 1e3 * before:
            advice = f"The solution collapses: its peak has grown from {before:.1g} to {after:.0e}."
        return SolverError(
            f"Stopped at t = {self.t:.6g}, because {reason}. {advice} "
            "The run so far is in this error's .solution.",
            Solution(self, states),
        )


def solve(
    model: Model,
    u0: Any,
    domain: tuple[float, float],
    t_end: float,
    *,
    cells: int = 200,
    dt: float | None = None,
    tol: float = 1e-4,
    t_eval: ArrayLike | None = None,
    callback: Callable[[float], object] | None = None,
) -> Solution:
    """Move the particles from t = 0 to `t_end`.

    Parameters
    ----------
    model : Model
        The equation.
    u0 : function, formula in x, or pair (positions, values)
        The initial density.
    domain : (float, float)
        The walls, which no mass crosses. An edge of the support between them is free.
    t_end : float
        The final time.
    cells : int
        How many cells span the support of `u0`.
    dt : float, optional
        The step of the paper's first-order scheme, which also holds a particle that starts on a
        wall. Without it, steps are adaptive and second order, and a wall can only push.
    tol : float
        Roughly the error that adaptive steps add to x, relative to the solution's width.
    t_eval : array_like, optional
        The times to store, on which steps then land. By default every step is stored, or every
        second, fourth, … if that would pass `MAX_STORED` values.
    callback : function, optional
        Called with the time after every step.

    Returns
    -------
    Solution

    Raises
    ------
    SolverError
        If a step fails. It carries the run so far as `.solution`, and so does a KeyboardInterrupt.

    Examples
    --------
    >>> run = solve(Model(H="u^2", V="x^2/2"), "Max(1 - abs(x), 0)", (-2, 2), 10)
    >>> print(f"The front stops at {run.x[-1, -1]:.2f}")
    The front stops at 1.44
    """
    t_end, tol = _positive("t_end", t_end), _positive("tol", tol)
    dt = None if dt is None else _positive("dt", dt)
    if dt and t_end / dt > MAX_STEPS:
        raise ValueError(f"dt = {dt} needs over {MAX_STEPS} steps. Raise it, or leave it out.")
    if tol >= 1:
        raise ValueError(f"tol is a relative error: choose one below 1, not {tol}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the time, not {callback!r}.")
    with np.errstate(all="ignore"):  # trial states may overflow; accepted ones are checked
        particles = _set_up(model, u0, domain, cells)
        most = MAX_STORED // (cells + 1)
        times = np.zeros(1) if t_eval is None else _stored_times(t_eval, t_end, most)
        on_wall = particles.start[[0, -1]] == particles.walls
        flow = _Flow(model, particles, held=on_wall & (dt is not None and model.H != 0))
        wanted, stride = set(times.tolist()), 1
        states = [flow.state] if 0 in wanted else []

        def so_far() -> list[_State]:
            return states if states and states[-1].t == flow.t else [*states, flow.state]

        try:
            for t in flow.run(np.append(times, t_end), dt, tol):
                if t in wanted or (t_eval is None and flow.steps % stride == 0):
                    states.append(flow.state)
                if t_eval is None and len(states) >= most:
                    states[:], stride = states[::2], 2 * stride
                if callback:
                    callback(t)
        except _StepError as reason:
            raise flow.failure(reason, so_far()) from None
        except KeyboardInterrupt as interrupt:
            interrupt.solution = Solution(flow, so_far())  # type: ignore[attr-defined]
            interrupt.add_note("The run so far is in sys.last_value.solution.")
            raise
        return Solution(flow, so_far() if t_eval is None else states)


def waiting_time(
    model: Model, u0: Any, domain: tuple[float, float], t_max: float, *, cells: int = 800
) -> tuple[float, float]:
    """Return the times at which the left and right edges of the support start to move.

    Each edge is held still on meshes h and 2h. While it waits, the speed that it would have is
    only an error, at least twice as large on the coarser mesh; a true speed is the same on both.
    The edge starts when the ratio falls through 3/2. (The paper's 1 is reached a little later.)

    Parameters
    ----------
    model, u0, domain
        As for `solve`.
    t_max : float
        How long to watch.
    cells : int
        The size of the finer mesh.

    Returns
    -------
    left, right : float
        0 for an edge that moves at once, and inf for one that still waits at `t_max`.
    """
    t_max = _positive("t_max", t_max)
    with np.errstate(all="ignore"):
        meshes = [_set_up(model, u0, domain, cells), _set_up(model, u0, domain, max(cells // 2, 4))]
        step = np.inf
        while True:
            fine, coarse = (_Flow(model, mesh, held=(True, True)) for mesh in meshes)
            step = min(step, 3e-4 / max(fine.pace, 1 / t_max))
            times = _watch_edges(fine, coarse, step, t_max)
            earliest = times[times > 0].min(initial=np.inf)
            if earliest >= 100 * step:
                return float(times[0]), float(times[1])
            step = earliest / 200  # so short a wait needs a finer clock


def _watch_edges(fine: _Flow, coarse: _Flow, step: float, t_max: float) -> Array:
    times, t, p, ends = np.full(2, np.inf), 0.0, fine.particles, [0, -1]
    pressed = (p.start[ends] == p.walls) & (p.nodal_mass[ends] > 0.1 * p.cell_mass[ends])
    while True:
        speed, coarse_speed = _edge_speeds(fine), _edge_speeds(coarse)
        crushed = fine.room.touching(fine.mesh)[[1, -2]]
        starts = (speed > 0) & (crushed | (coarse_speed < (1.5 if t else 1.9) * speed))
        starts[pressed] = fine.mesh.gaps[ends][pressed] > p.floor  # it can only leave its wall
        times[starts & np.isinf(times)] = t
        if t >= t_max or np.isfinite(times).all():
            return times
        t = min(t + max(t / 200, step), t_max)
        for flow in (fine, coarse):
            flow.room.hold(np.isinf(times) & ~pressed)  # an edge that has started is let go
            try:
                list(flow.run(np.array([t]), dt=None, tol=1e-4))
            except _StepError as reason:
                raise flow.failure(reason, [flow.state]) from None


def _edge_speeds(flow: _Flow) -> Array:
    """Return |∂x[H′(u) + V + W∗u]| at the two edges, by one-sided differences."""
    model, p, mesh, ends = flow.model, flow.particles, flow.mesh, [0, -1]
    u = np.append(mesh.density[ends], 1e-300)
    enthalpy = (model._pressure(u) + model._internal(u)) / u  # H′(u), in each end cell and beyond
    drift = flow.energy.potential_gradient(mesh.x) / p.mass
    speeds = abs((enthalpy[:2] - enthalpy[2]) / (mesh.widths[ends] / 2) * [1, -1] + drift[ends])
    return np.where(speeds > 1e-11 * abs(drift).max(), speeds, 0)


# ---------------------------------------------------------------------------------- 6. The solution


class Solution:
    """What `solve` returns.

    Attributes
    ----------
    t : ndarray
        The stored times. The other arrays have one row or value for each.
    x, u : ndarray, shape (times, cells + 1)
        The particles, and the density at each by the paper's formula u0(X)/x_X.
    energy, dissipation : ndarray
        E(x), and Σ friction · velocity² in the step that ended at each time.
    mass, condensate : ndarray
        The integral of `u` over the support, and the mass in cells that have collapsed.
    steps, newton_iterations : int
        The work done.
    domain : tuple of float
        The walls.
    """

    def __init__(self, flow: _Flow, states: list[_State]) -> None:
        p = self._particles = flow.particles
        self.t, self.x, self.energy, self.dissipation = map(np.array, zip(*states, strict=True))
        self.energy += flow.model._H_at_zero * (p.walls[1] - p.walls[0])
        self.u, self.mass = np.empty_like(self.x), np.empty_like(self.t)
        for k, widths in enumerate(map(p.dual_widths, self.x)):
            self.u[k] = p.nodal_mass / widths
            self.mass[k] = _dot(self.u[k], widths)
        self.condensate = np.array([p.condensate(x) for x in self.x])
        self.steps, self.newton_iterations = flow.steps, flow.newton_iterations
        self.domain = p.walls

    def density(self, points: ArrayLike, t: float | None = None) -> Array:
        """Return the density at fixed points, which is zero outside the support.

        It is linear in each cell, with the cell's mass and a limited slope. Unlike `u`, it stays
        accurate where a front has met a wall or another front.

        Parameters
        ----------
        points : array_like
            Where to evaluate it.
        t : float, optional
            When: by default, the last stored time. Nearby stored times are interpolated.
        """
        p, x = self._particles, self._positions(self.t[-1] if t is None else t)
        shown = ~p.closed(x) | p.heavy()  # an empty cell that has closed is no gap
        x, filled = x[np.append(True, shown)], p.filled[shown]
        gaps, middle = _diff(x), (x[1:] + x[:-1]) / 2
        mean = p.cell_mass[shown] / gaps * filled
        within_bump = np.where(filled[1:] & filled[:-1], 1, np.nan)
        rises = np.concatenate(([np.nan], _diff(mean) * within_bump, [np.nan]))
        slopes = rises / np.concatenate(([1], _diff(middle), [1]))
        # fmin and fmax pass over NaN, so the end cell of a bump looks to its one neighbour.
        slope = (np.fmax(slopes[1:], slopes[:-1]) + np.fmin(slopes[1:], slopes[:-1])) / 2
        leeway = np.fmin(abs(rises[1:]), abs(rises[:-1])) + mean / 500  # spares a smooth peak
        steepest = 2 * np.fmin(leeway, mean) / gaps
        slope = np.nan_to_num(slope).clip(-steepest, steepest)
        at = np.asarray(points, dtype=float)
        cell = np.clip(np.searchsorted(x, at) - 1, 0, len(gaps) - 1)
        u = mean[cell] + slope[cell] * (at - middle[cell])
        return np.maximum(u, 0) * ((x[0] <= at) & (at <= x[-1]))

    def _positions(self, t: float) -> Array:
        nearest = np.argmin(abs(self.t - t))
        if abs(self.t[nearest] - t) <= 1e-9 * abs(t):
            return self.x[nearest]
        if self.t[0] < t < self.t[-1]:
            k = np.searchsorted(self.t, t)
            move = self.x[k] - self.x[k - 1]
            close = abs(move).mean() < 0.02 * self._particles.width(self._particles.at(self.x[k]))
            if close or len(self.t) > self.steps:
                return self.x[k] - move * (self.t[k] - t) / (self.t[k] - self.t[k - 1])
        raise ValueError(f"t = {t} is not near a stored time. Solve again with it in t_eval.")

    def __repr__(self) -> str:
        """Summarise the run, in digits that are the same on any machine."""
        condensed = f", of which {self.condensate[-1]:.3g} condensed" if self.condensate[-1] else ""
        return (
            f"Solution on {self.x.shape[1] - 1} cells, from t = {self.t[0]:g} to {self.t[-1]:.4g}\n"
            f"  mass    {self.mass[-1]:.4g}{condensed}\n"
            f"  energy  {self.energy[0]:.4g} → {self.energy[-1]:.4g}"
        )


class SolverError(RuntimeError):
    """A run could not go on. `t` is the time it reached, and `solution` the run so far."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution, self.t = solution, float(solution.t[-1])


# ------------------------------------------------- Appendix A. Formulas, and their convex splitting


def _parse(name: str, formula: Any, variable: sp.Symbol) -> sp.Expr:
    """Read a formula in one variable, whose symbol is matched by name."""
    if isinstance(formula, str):
        # Left to itself, SymPy would read beta, gamma, N or S as objects of its own.
        words = set(re.findall(r"\b[^\W\d]\w*\b(?!\s*\()", formula)) - {"pi", "E", "True"}
        names = {word: sp.Symbol(word) for word in words} | {"max": sp.Max, "min": sp.Min}
        try:
            formula = sp.sympify(formula, locals=names)
        except (TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"Cannot read {name} = {formula!r}. Write it like '2*exp(-x^2)', with no np."
            ) from error
    if not isinstance(formula, sp.Expr | numbers.Real):
        raise TypeError(f"{name} must be a string or SymPy formula in {variable}, not {formula!r}.")
    expr = sp.sympify(formula)
    expr = expr.xreplace({s: variable for s in expr.free_symbols if s.name == variable.name}).doit()
    unknown = (expr.free_symbols - {variable}) | expr.atoms(sp.core.function.AppliedUndef)
    if unknown:
        raise ValueError(
            f"{name} must be a formula in {variable} alone, but it contains "
            f"{', '.join(sorted(map(str, unknown)))}. Rename the variable, or substitute a value."
        )
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise ValueError(f"{name} = {expr} must be finite and real. Is there a division by zero?")
    return expr


def _parse_potential(name: str, given: Any) -> sp.Expr:
    if isinstance(given, tuple | list) and len(given) == 2:
        return _parse(name, given[0], _x) - _parse(name, given[1], _x)
    return _parse(name, given, _x)


def _exact(expr: sp.Expr) -> sp.Expr:
    """Turn 0.333… into 1/3, so that SymPy can cancel it, and keep every digit of other floats."""

    def exact(number: sp.Float) -> sp.Expr:
        fraction = sp.Rational(number).limit_denominator(10_000)
        same = abs(number) < 1e6 and abs(fraction - number) <= 2 * _EPS * abs(number)
        return fraction if same else sp.Float(number, 17)

    return expr.xreplace({number: exact(number) for number in expr.atoms(sp.Float)})


@lru_cache(maxsize=1024)
def _compile(expr: sp.Expr, variable: sp.Symbol, derivative: int = 0) -> Function:
    expr = _exact(expr).diff(variable, derivative).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    if expr.is_number:
        constant = float(expr)
        return lambda points: np.full(points.shape, constant)
    # NumPy raises a negative number to a power far more slowly than it multiplies.
    powers = [p for p in expr.atoms(sp.Pow) if p.exp in (3, 4, 5, 6)]
    faster = expr.xreplace({p: sp.Function("product")(*p.args) for p in powers})
    modules = [{"product": lambda base, n: math.prod([base] * n)}, "scipy", "numpy"]
    try:
        function: Function = sp.lambdify(variable, faster, modules, docstring_limit=0)
        with np.errstate(all="ignore"):
            function(np.ones(2))
    except (NameError, NotImplementedError, TypeError) as error:
        raise ValueError(f"NumPy cannot evaluate {expr}. Use elementary functions.") from error
    return function


def _limit_at_zero(function: Function) -> float:
    """Return the limit from the right, or NaN if there is no finite one."""
    with np.errstate(all="ignore"):
        near, nearer = function(np.array([1e-200, 1e-300]))
        return float(nearer) if abs(near - nearer) < 1e-9 else np.nan


class _Potential:
    """V as a function of position, or W of distance, made ready for one run."""

    def __init__(self, name: str, expr: sp.Expr, particles: _Particles) -> None:
        (left, right), x = particles.walls, particles.start
        self.name = name
        self.h = float(np.median(_diff(x))) / 2  # kinks are rounded off over half a cell
        self.range: tuple[float, float] = (left, right) if name == "V" else (0, right - left)
        self.centre = float(x.mean()) if name == "V" else 0.0
        variable = _x if name == "V" else _distance
        expr = expr.xreplace({_x: variable})
        self.derivatives = [_compile(expr, variable, n) for n in range(3)]
        self.singular = name == "W" and bool(np.isnan(_limit_at_zero(self.derivatives[0])))
        self.kinked = expr.has(*_KINKS) and not self.singular
        if self.kinked:
            self._refuse_jumps(self.derivatives[0])
            self.derivatives = _rounded(self.derivatives[0], self.h)

    def _refuse_jumps(self, F: Function) -> None:
        a, b = self.range
        variations: list[float] = []
        for _ in range(4):  # zoom in on the sharpest corner, where F should vary less and less
            x = np.linspace(a, b, 2001)
            corner = np.argmax(abs(np.diff(F(x), 2)))
            a, b, variations = x[corner], x[corner + 2], [*variations, np.ptp(F(x))]
        if variations[-1] > max(variations[-2] / 2, 1e-6 * variations[0]):
            raise ValueError(
                f"{self.name} jumps at x = {a:.3g}. Make it continuous, say with tanh."
            )

    def curvature(self) -> tuple[Array, Array]:
        """Sample F″ wherever a particle can go, and most closely where they start."""
        if self.kinked:  # the knots of its spline
            reach = np.clip(np.subtract(self.range, self.centre), -1e6 * self.h, 1e6 * self.h)
            first, last = (self.centre + reach) // self.h
            x = self.h * np.arange(first, last + 2)
        else:
            near = np.outer([-1, 1], np.ptp(self.range) * np.geomspace(1e-7, 1, 4001))
            x = np.append(np.linspace(*self.range, num=4001), self.centre + near)
            x = x[(self.range[0] < x) & (x < self.range[1])]
        return x, np.nan_to_num(self.derivatives[2](x))

    def convex_part(self) -> Derivatives | None:
        """Return a convex F_c such that F_e = F_c − F is convex too, or None if F_c = 0 will do.

        The curvature of F_e acts as extra friction, so it is kept small.
        """
        F, (x, curvature) = self.derivatives, self.curvature()
        low, high = curvature.min(), curvature.max()
        noise = 1e-14 * abs(F[0](x)).max() / self.h**2 if self.kinked else 0
        if high <= noise:
            return None
        if low >= -noise:
            return F
        if self.kinked:  # no parabola can offset a kink, so F_e takes just the concave bends
            values = self.h**2 * np.append(0, np.cumsum(np.cumsum(np.maximum(-curvature, 0))))
            knots = np.append(x, x[-1] + self.h)
            F_e = _rounded(lambda y: np.interp(y, knots, values), self.h)
        elif high < -low * (4 if self.name == "W" else 1 / 4):  # a parabola is the cheapest W_c
            return _parabola(high, self.centre)
        else:
            F_e = _parabola(-low, self.centre)
        return [lambda y, n=n: F[n](y) + F_e[n](y) for n in range(3)]  # type: ignore[misc]


def _parabola(curvature: float, centre: float) -> Derivatives:
    return [
        lambda x: curvature * (x - centre) ** 2 / 2,
        lambda x: curvature * (x - centre),
        lambda x: np.full(x.shape, curvature),
    ]


def _rounded(F: Function, h: float) -> Derivatives:
    """Round off kinks, as Newton's method needs, by a quadratic B-spline. It keeps convexity."""

    def spline(x: Array, derivative: int) -> Array:
        knot = np.rint(x / h) * h
        left, middle, right = F(knot - h), F(knot), F(knot + h)
        slope, bend = (right - left) / (2 * h), (right - 2 * middle + left) / h**2
        if derivative == 0:
            return middle + (x - knot) * (slope + bend * (x - knot) / 2) + bend * h**2 / 8
        return slope + bend * (x - knot) if derivative == 1 else bend

    return [partial(spline, derivative=n) for n in range(3)]


def _implicit_part(model: Model, name: str, particles: _Particles) -> Derivatives | None:
    """Return V_c or W_c: the one supplied, once it is checked, or else one that is found."""
    if name not in model._splittings:
        return _Potential(name, getattr(model, name), particles).convex_part()
    parts = [_Potential(name, part, particles) for part in model._splittings[name]]
    for _, curvature in (part.curvature() for part in parts):
        if curvature.min() < -1e-6 * max(curvature.max(), 1):
            raise ValueError(f"Both parts of {name} = ({name}_c, {name}_e) must be convex.")
    return parts[0].derivatives


# ----------------------------------------------------------- Appendix B. Arguments and initial data


def _positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | sp.Expr):
        raise TypeError(f"{name} must be a positive number, not {value!r}.")
    if not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}.")
    return float(value)


def _stored_times(t_eval: ArrayLike, t_end: float, most: int) -> Array:
    try:
        times = np.array(t_eval, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise TypeError(f"t_eval must be a list of times, not {t_eval!r}.") from error
    if (
        times.ndim > 1
        or not times.size
        or not np.all((times >= 0) & (times <= t_end * (1 + 1e-12)))
    ):
        raise ValueError(f"t_eval must be a list of times from 0 to t_end = {t_end}.")
    if len(times) > most:
        raise ValueError(f"t_eval needs too much memory: use at most {most} times, or fewer cells.")
    return np.unique(np.minimum(times, t_end))


def _set_up(model: Model, u0: Any, domain: Any, cells: int) -> _Particles:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a Model, such as Model(H='u^2'), not {model!r}.")
    try:
        left, right = map(float, domain)
    except (TypeError, ValueError) as error:
        raise TypeError(f"domain must be two numbers (left, right), not {domain!r}.") from error
    if not -np.inf < left < right < np.inf:
        raise ValueError(f"domain must be finite, with left < right, not {domain!r}.")
    if not isinstance(cells, numbers.Integral):
        raise TypeError(f"cells must be an integer, not {cells!r}.")
    if not 4 <= cells <= MAX_CELLS:
        raise ValueError(f"cells must be between 4 and {MAX_CELLS}, not {cells}.")
    return _place_particles(u0, (left, right), int(cells))


def _place_particles(data: Any, walls: tuple[float, float], cells: int) -> _Particles:
    u0, hints = _read_data(data)
    x, u = _survey(u0, hints, walls)
    bumps = _find_bumps(u0, x, u, cells)
    support = float(np.sum(bumps[:, 1] - bumps[:, 0]))
    floor = max(1e-12 * support, 16 * float(np.spacing(np.abs(walls).max())))
    if support < 100 * floor * cells:
        raise ValueError(
            "u0 is too narrow for rounding in this domain. Shrink or shift the domain."
        )
    spare = cells - (3 * len(bumps) - 1)  # after two cells a bump, and one for each vacuum
    if spare < 0:
        raise ValueError(f"cells = {cells} is too few for the {len(bumps)} bumps of u0. Use more.")

    # Cells are equal in s. That is x itself, unless too few would fall on a peak or a tall step.
    fullness = np.trapezoid(u, x) / (support * u.max())
    narrow = fullness < 0.05 or (fullness < 0.35 and abs(_diff(u)).max() > u.max() / 2)
    s = x
    if narrow:
        s = np.cumsum(_share(_diff(x)) * np.cbrt(u - u.min()))
        s += s[-1] / 4 * (x - x[0]) / (x[-1] - x[0])  # leaves some cells for a flat background
    ends = np.interp(bumps, x, s)
    shares = np.cumsum(ends[:, 1] - ends[:, 0])
    counts = 2 + np.diff(np.rint(spare * shares / shares[-1]), prepend=0).astype(int)
    meshes = [np.linspace(a, b, count + 1) for (a, b), count in zip(ends, counts, strict=True)]
    for X, bump in zip(meshes, bumps, strict=True):
        X[:] = np.interp(X, s, x) if narrow else X
        X[[0, -1]] = bump
    masses, cell_masses, nodal_masses = zip(*(_weigh(u0, X) for X in meshes), strict=True)
    cell_mass = np.concatenate([np.append(0, mu) for mu in cell_masses])[1:]
    filled = np.concatenate([np.arange(count + 1) > 0 for count in counts])[1:]
    start, mass = np.concatenate(meshes), np.concatenate(masses)
    start[[0, -1]] = np.where(abs(start[[0, -1]] - walls) < floor, walls, start[[0, -1]])
    nodal_mass, total = np.concatenate(nodal_masses), float(mass.sum())
    trace = 1e-100 * total  # spares empty cells a special case for log 0 and 0/0
    return _Particles(
        start, mass + trace, cell_mass + trace, nodal_mass, total, filled, walls, floor
    )


def _read_data(u0: Any) -> tuple[Function, Array]:
    """Return u0 as a checked function of an array, and the points where it was sampled, if any."""
    positions = np.empty(0)
    if isinstance(u0, str | sp.Expr | numbers.Real):
        u0 = _compile(_parse("u0", u0, _x), _x)
    elif not callable(u0):
        try:
            samples = np.array(u0, dtype=float)
            positions, values = samples[:, np.argsort(samples[0], kind="stable")]
        except (TypeError, ValueError, IndexError) as error:
            raise TypeError(
                "u0 must be a function, a formula in x, or (positions, values) of equal length."
            ) from error
        if len(positions) < 2 or not np.isfinite(samples).all() or values.min() < 0:
            raise ValueError("u0 needs two or more samples, none NaN or negative. Clean the data.")
        u0 = lambda x: np.interp(x, positions, values, left=0, right=0)  # noqa: E731

    def density(x: Array) -> Array:
        try:
            u = np.asarray(u0(x.flatten()))
        except (TypeError, ValueError, AttributeError):
            u = np.empty(0)
        if u.shape != (x.size,):  # written for one number at a time
            u = np.array([u0(point) for point in x.ravel().tolist()])
        if u.shape != (x.size,) or np.iscomplexobj(u):
            raise TypeError("u0 must return one real number for each x.")
        u = u.astype(float, copy=False)
        highest = u.max()
        if not -1e-12 * highest - 1e-15 <= u.min() <= highest < np.inf:
            bad = np.argmin(np.where(np.isfinite(u), u, -np.inf))
            raise ValueError(
                f"u0({x.flat[bad]:.6g}) = {u[bad]:.6g}, but a density is finite, not NaN "
                "and not negative. Cut it off, as in np.maximum(1 - x**2, 0)."
            )
        return np.maximum(u, 0).reshape(x.shape)

    return density, positions


def _survey(u0: Function, hints: Array, walls: tuple[float, float]) -> tuple[Array, Array]:
    """Sample u0 between the walls, and much more closely if there may be a narrow peak."""
    length = walls[1] - walls[0]
    x = np.linspace(*walls, num=4097)
    x = np.union1d(x, np.clip(hints, *walls)) if hints.size else x
    u = u0(x)
    if np.trapezoid(u - u.min(), x) <= 0.01 * length * np.ptp(u):
        x = np.union1d(x, np.linspace(*walls, num=2**19 + 1))
        u = u0(x)
        zoom = np.outer([-length, length], np.geomspace(1e-12, 1, 4000)).ravel()
        for _ in range(3):
            closer = np.clip(zoom + (x[u.argmax()] if np.ptp(u) else 0), *walls)
            x, order = np.unique(np.append(x, closer), return_index=True)
            u = np.append(u, u0(closer))[order]
    if not u.any():
        raise ValueError(
            "u0 is zero wherever it was sampled. Choose a domain close around its mass."
        )
    return x, u


def _find_bumps(u0: Function, x: Array, u: Array, cells: int) -> Array:
    """Return the left and right edge of each interval of the support."""
    spacing, level = _share(_diff(x)), 1e-12 * u.max()
    if spacing[u > 0].sum() < 1.25 * spacing[u > level].sum():
        level = 0  # no long, empty tails to cut off
    occupied = np.concatenate(([False], u > level, [False]))
    first, beyond = np.flatnonzero(occupied[1:] != occupied[:-1]).reshape(-1, 2).T
    inside = x[np.column_stack([first, beyond - 1])].ravel()
    outside = x[np.column_stack([first - 1, beyond]).clip(0, len(x) - 1)].ravel()
    ticks = np.arange(1.0, 128)
    for _ in range(6):  # bisection, seven bits at a time
        step = (outside - inside) / 128
        occupied = u0(inside[:, None] + step[:, None] * ticks) > level
        inside = inside + step * np.logical_and.accumulate(occupied, axis=1).sum(axis=1)
        outside = inside + step
    left, right = inside.reshape(-1, 2).T
    apart = left[1:] - right[:-1] > (right - left).sum() / cells  # a narrower gap is not resolved
    bumps = np.column_stack([left[np.append(True, apart)], right[np.append(apart, True)]])
    return bumps[bumps[:, 1] - bumps[:, 0] > 1e-9 * (right - left).sum()]


@cache
def _gauss_rule(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


# -------------------------------------------------- Appendix C. Sums over pairs, and linear algebra


class _Kernel:
    """Sums over pairs: in O(cells) if W is smooth but for a multiple of |x|, or else one by one."""

    def __init__(self, W: Derivatives, particles: _Particles) -> None:
        self.W, self.particles = W, particles
        self.at_zero, self.kink = _limit_at_zero(W[0]), _limit_at_zero(W[1])
        self.collapses = bool(np.isnan(self.at_zero) and W[0](np.array([1e-100]))[0] < 0)
        self.tables: dict[float, tuple[Array, list[Array]] | None] = {}

    def sums(self, x: Array) -> PairSum:
        radius = 2 ** (np.ceil(4 * np.log2((x[-1] - x[0]) / 2)) / 4)  # few radii, so few tables
        if radius not in self.tables:
            self.tables[radius] = self._tabulate(radius, min(max(len(x), 16), 1024))
        table = self.tables[radius]
        if table is None:
            return self._dense_sums(x)
        return self._interpolated_sums(x - (x[0] + x[-1]) / 2, radius, *table)

    def _tabulate(self, radius: float, most: int) -> tuple[Array, list[Array]] | None:
        """Tabulate W − kink·|x| between enough Chebyshev nodes to interpolate it to rounding."""
        count = 4
        while count <= most and not np.isnan(self.kink):
            angles = np.pi * (np.arange(count) + 0.5) / count
            signed = radius * np.subtract.outer(np.cos(angles), np.cos(angles))
            d = abs(signed) + 1e-100
            slope = np.sign(signed) * (self.W[1](d) - self.kink)
            value = self.W[0](d) - self.kink * d
            if all(
                abs(dctn(part)[-2:]).max() <= 4e-15 * count**2 * (abs(part).max() + abs(kink))
                for part, kink in ((value, self.kink * radius), (slope, self.kink))
            ):
                weights = np.sin(angles) * (-1) ** np.arange(count)
                tables = [np.outer(weights, weights) * t for t in (value, slope, self.W[2](d))]
                return np.array([np.cos(angles), weights]), tables
            count += 2 * (1 + count // 12)
        return None

    def _interpolated_sums(
        self, x: Array, radius: float, rule: Array, tables: list[Array]
    ) -> PairSum:
        # Round points and nodes to interleaved grids: the barycentric formula never meets 1/0.
        points, nodes = (x / radius + 3) - 3, (rule[0] + 3) - 3 + _EPS
        basis = _Matrix(lambda part: 1 / (points[part] - nodes[:, None]), len(nodes), len(x))
        norm = basis.from_left(rule[1])

        def balance(q: Array) -> Array:  # what lies to the left, less what lies to the right
            return 2 * np.cumsum(q) - q - q.sum()

        def pair_sum(n: int, q: Array) -> Array:
            total = basis.from_left(tables[n].dot(basis.from_right(q / norm))) / norm
            if n < 2 and abs(self.kink) > 1e-100:
                total += self.kink * (balance(q) if n else x * balance(q) - balance(x * q))
            return total

        return pair_sum

    def _dense_sums(self, x: Array) -> PairSum:
        if len(x) > MAX_DENSE_CELLS + 1:
            raise ValueError(f"This W is summed pair by pair: use cells ≤ {MAX_DENSE_CELLS}.")

        def block(n: int, rows: slice) -> Array:
            signed = x[rows, None] - x
            values = self.W[n](abs(signed))
            if self.collapses:
                self._soften_edges(values, n, x, rows)
            if n == 2 and np.isnan(self.kink):
                # A pair that is stuck together moves as one. Its huge W″ would only add rounding.
                values[(abs(signed) < 2 * self.particles.floor) & (values < 0)] = 0
            np.fill_diagonal(values[:, rows], 0 if n else np.nan_to_num(self.at_zero))
            return values * np.sign(signed) if n == 1 else values

        matrix = cache(lambda n: _Matrix(lambda rows: block(n, rows).T, len(x), len(x)))
        return lambda n, q: matrix(n).from_left(q)

    def _soften_edges(self, values: Array, n: int, x: Array, rows: slice) -> None:
        """Follow W's tangent where bumps meet: an edge is half a cell of mass, not a point."""
        X = self.particles.start
        for j in np.flatnonzero(~self.particles.filled):
            gap, least = x[j + 1] - x[j], (X[[j]] - X[j - 1] + X[j + 2] - X[j + 1]) / 4
            if gap < least[0]:
                value, slope = self.W[0](least)[0], self.W[1](least)[0]
                for i, k in ((j, j + 1), (j + 1, j)):
                    if rows.start <= i < rows.stop:
                        values[i - rows.start, k] = (value + slope * (gap - least[0]), slope, 0)[n]


class _Matrix:
    """A matrix built in blocks of columns that fit the cache, and kept only if it is small."""

    def __init__(self, build: Callable[[slice], Array], height: int, width: int) -> None:
        size = max(2**16 // height, 1)
        self.parts = [slice(first, first + size) for first in range(0, width, size)]
        self.build = build
        self.kept = list(map(build, self.parts)) if height * width <= 2**23 else None

    def from_left(self, v: Array) -> Array:
        """Return v M."""
        pieces = list(map(v.dot, self.kept or map(self.build, self.parts)))
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def from_right(self, v: Array) -> Array:
        """Return M v."""
        blocks = self.kept or map(self.build, self.parts)
        return reduce(np.add, [b.dot(v[part]) for b, part in zip(blocks, self.parts, strict=True)])


def _solve_with_contacts(local: _Quadratic, slack: Array, contact: Array) -> Array:
    """Minimise the quadratic, closing each gap in `contact` by exactly its slack."""
    # Particles in contact move as one cluster. The first and last clusters are the walls.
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

    gradient = local.gradient + local.hessian_times(offset) if closing[-1] else local.gradient
    springs = np.concatenate(([0.0], local.springs, [0.0]))[apart]
    clusters = _Quadratic(gather(gradient), gather(local.ground), springs[1:-1])
    clusters.ground[0] += springs[0]
    clusters.ground[-1] += springs[-1]
    if coupling := local.coupling:
        clusters.coupling = lambda v: gather(coupling(scatter(v)))
    return offset + scatter(_solve_linear(clusters))


def _solve_linear(local: _Quadratic) -> Array:
    """Minimise the quadratic by a tridiagonal solve, inside conjugate gradients if W couples it."""
    load, diagonal = -local.gradient, local.ground.copy()
    left, right = diagonal[:-1], diagonal[1:]
    left += local.springs
    right += local.springs
    # Weakened a little, so that rounding cannot spoil a positive definite matrix.
    below = local.springs * (4 * _EPS - 1) if len(load) > 1 else np.zeros(1)
    diagonal, below, direction, failed = dptsv(diagonal, below, load, True, True)  # factor in place
    if failed:
        raise _StepError("the step's functional is not convex")
    if local.coupling is None:
        return direction
    move, size = np.zeros(len(load)), _dot(load, direction)
    goal, correction = 1e-10 * size, direction
    for _ in range(200):
        if not size > goal:
            break
        product = local.hessian_times(direction)
        curvature = _dot(direction, product)
        if not curvature > 0:
            raise _StepError("the step's functional is not convex")
        move += size / curvature * direction
        load = load - size / curvature * product
        correction = dpttrs(diagonal, below, load)[0]
        size, previous = _dot(load, correction), size
        direction = correction + size / previous * direction
    return move + correction  # this mends the lightest particles, which `size` cannot see
