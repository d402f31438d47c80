"""Newton's linear system, with and without contacts, against dense linear algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from meshes import equal_particles
from scipy.optimize import nnls

from envar_numerics.base.hessian import Hessian
from envar_numerics.base.step_failure import StepError
from envar_numerics.equation.model import Model
from envar_numerics.forces.interaction import Interaction
from envar_numerics.stepping.contacts import Room

CELLS = 9
G = np.diff(np.eye(CELLS + 1), axis=0)


def random_system(seed, coupled):
    rng = np.random.default_rng(seed)
    diagonal, springs = rng.uniform(0.5, 2, CELLS + 1), rng.uniform(0, 3, CELLS)
    q = rng.normal(size=CELLS + 1) * coupled
    hessian = Hessian(diagonal, springs, (lambda v: q * (q @ v)) if coupled else None)
    dense = np.diag(diagonal) + G.T @ np.diag(springs) @ G + np.outer(q, q)
    return hessian, dense, 5 * rng.normal(size=CELLS + 1)


@pytest.mark.parametrize("coupled", [False, True])
def test_the_solve_inverts_the_matrix(coupled):
    hessian, dense, load = random_system(0, coupled)
    assert hessian.times(load) == pytest.approx(dense @ load)
    assert hessian.solve(load) == pytest.approx(np.linalg.solve(dense, load), abs=1e-4)


def test_a_nearly_massless_particle_is_solved_for_as_well_as_the_others():
    # Conjugate gradients weigh each row by its mass. W = x²/2 ties all to their centre of mass.
    w = np.append(np.full(CELLS, 1 / CELLS), 1e-30)
    load = w * np.append(np.ones(CELLS), -5)
    hessian = Hessian(2 * w, np.zeros(CELLS), lambda v: -w * (w @ v))
    assert hessian.solve(load) == pytest.approx((load / w + load.sum()) / 2)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(StepError, match="not convex"):
        Hessian(np.array([1.0, -2.0, 1.0]), np.zeros(2)).solve(np.ones(3))


@pytest.mark.parametrize("seed", range(20))
def test_contacts_give_the_best_allowed_positions(seed):
    """The reference solves the dual problem, for the contact forces, by least squares."""
    hessian, dense, gradient = random_system(seed, coupled=seed % 2)
    particles = equal_particles(CELLS, walls=(-1.2, 1.2))
    room = Room(SimpleNamespace(particles=particles, model=Model(), W=Interaction()))
    z, opening = particles.X, np.diff(np.eye(CELLS + 3), axis=0)[:, 1:-1]
    gaps = np.diff([-1.2, *z, 1.2])
    A = np.linalg.solve(np.linalg.cholesky(dense), np.column_stack([opening.T, gradient]))
    # Minimise |A λ − b|²/2 + gaps·λ over λ ≥ 0, which is a least-distance problem.
    violation = A[:, :-1].T @ A[:, -1] - gaps
    weights, _ = nnls(np.vstack([A[:, :-1], violation]), np.eye(CELLS + 2)[-1])
    forces = weights / (1 - violation @ weights)
    best = z + np.linalg.solve(dense, opening.T @ forces - gradient)
    assert forces.any()
    update = hessian.solve(-gradient, room.contacts(z))
    assert room.keep_in_order(z, update, gradient, hessian) == pytest.approx(best, abs=1e-4)
