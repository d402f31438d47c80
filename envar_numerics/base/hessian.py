"""The matrix of Newton's method, and the solution of its linear system in O(cells).

A diagonal and the springs between neighbours make a tridiagonal matrix, which LAPACK factors. A
kernel couples all the pairs as well. Conjugate gradients then correct the tridiagonal solution.
Particles in contact move as one, so they share a row of a smaller system of the same kind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dptsv, dpttrs

from envar_numerics.base.arrays import EPS, Array, Function, dot, right_minus_left
from envar_numerics.base.step_failure import StepError

_WEAKEN = 1 - 4 * EPS  # so that rounding cannot spoil a positive definite matrix
_REDUCTION = 1e-10  # of the squared residual; Newton's next iteration mends the rest
_MOST_ITERATIONS = 200  # a dozen is usual

Contacts = tuple[Array, Array]  # which gaps are closed, from wall to wall, and the slack in each


@dataclass(slots=True)
class Hessian:
    """The matrix diag(diagonal) + Gᵀ diag(springs) G + coupling, where G takes differences.

    The springs are kept apart, since a closed cell's is so stiff that adding it to the diagonal
    would lose the friction in rounding. `coupling` multiplies a vector by the rest of the matrix.
    """

    diagonal: Array
    springs: Array
    coupling: Function | None = None

    def __add__(self, other: "Hessian | None") -> "Hessian":
        """Add a matrix, or None for zero. Only one of the two may have a coupling."""
        if other is None:
            return self
        assert not (self.coupling and other.coupling)
        coupling = self.coupling or other.coupling
        return Hessian(self.diagonal + other.diagonal, self.springs + other.springs, coupling)

    def plus_diagonal(self, values: Array) -> "Hessian":
        """Return this matrix plus diag(values)."""
        return Hessian(self.diagonal + values, self.springs, self.coupling)

    def times(self, v: Array) -> Array:
        """Return this matrix times the vector v."""
        product = self.diagonal * v - right_minus_left(self.springs * (v[1:] - v[:-1]))
        return product + self.coupling(v) if self.coupling else product

    def solve(self, load: Array, contacts: Contacts | None = None) -> Array:
        """Return v such that this matrix times v is `load`. The matrix must be positive."""
        if contacts:
            return self._solve_for_clusters(load, *contacts)
        main = self.diagonal.copy()
        main[:-1] += self.springs
        main[1:] += self.springs
        below = -_WEAKEN * self.springs if len(load) > 1 else np.zeros(1)
        main, below, v, failed = dptsv(main, below, load, True, True)  # factored in place
        if failed:
            raise StepError("the step's functional is not convex")
        if self.coupling is None:
            return v
        return self._conjugate_gradients(load, v, lambda residual: dpttrs(main, below, residual)[0])

    def _solve_for_clusters(self, load: Array, closed: Array, slack: Array) -> Array:
        """Solve, given that v narrows each closed gap by exactly its slack."""
        # Particles in contact form one cluster. The first and last clusters are the walls.
        (apart,) = (~closed).nonzero()
        cluster = (~closed[:-1]).cumsum()
        closing = (-slack * closed).cumsum()
        offset = closing[:-1] - np.concatenate(([0.0], closing[apart[:-1]], closing[-1:]))[cluster]
        if len(apart) == 1:
            return offset

        def gather(values: Array) -> Array:
            return np.bincount(cluster, values, len(apart) + 1)[1:-1]

        def scatter(values: Array) -> Array:
            return np.concatenate(([0.0], values, [0.0]))[cluster]

        if closing[-1]:
            load = load - self.times(offset)
        springs = np.concatenate(([0.0], self.springs, [0.0]))[apart]
        clusters = Hessian(gather(self.diagonal), springs[1:-1])
        clusters.diagonal[0] += springs[0]
        clusters.diagonal[-1] += springs[-1]
        if coupling := self.coupling:
            clusters.coupling = lambda v: gather(coupling(scatter(v)))
        return offset + scatter(clusters.solve(gather(load)))

    def _conjugate_gradients(self, residual: Array, correction: Array, rough: Function) -> Array:
        """Solve, with the preconditioner `rough`. `correction` is `rough(residual)`."""
        v, direction = np.zeros(len(residual)), correction
        size = dot(residual, correction)
        goal = _REDUCTION * size
        for _ in range(_MOST_ITERATIONS):
            if not size > goal:
                break
            product = self.times(direction)
            curvature = dot(direction, product)
            if not curvature > 0:
                raise StepError("the step's functional is not convex")
            v += size / curvature * direction
            residual = residual - size / curvature * product
            correction = rough(residual)
            size, previous = dot(residual, correction), size
            direction = correction + size / previous * direction
        return v + correction  # this mends the lightest particles, which `size` cannot see
