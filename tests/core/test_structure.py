"""What the scheme guarantees on any model, and the derivatives that Newton's method relies on."""

import doctest
import shutil
import subprocess
import sys
import tracemalloc
from itertools import product

import numpy as np
import pytest
from profiles import box, gaussian, hat, lopsided

import envar_core as core
import envar_numerics.equation.model
from envar_core import Model, solve
from envar_course import convergence, symbolic
from envar_numerics.forces.convex_splitting import convex_parts, whole_potentials
from envar_numerics.mesh.placement import place_particles
from envar_numerics.stepping.contacts import Room

# Some runs here are coarse on purpose. test_error_estimate.py tests the warning.
pytestmark = pytest.mark.filterwarnings("ignore::envar_core.AccuracyWarning")

NEWTON = {2: "log(abs(x))", 3: "(-1/abs(x))"}


def random_radial_problem(seed, d):
    """Take a problem on the line, and give it a kernel that is allowed on spheres."""
    line, u0, _ = random_problem(seed)
    rng = np.random.default_rng([seed, d])
    c = round(rng.uniform(-1, 1), 2)
    repulsion = f"x^2/2 - {NEWTON[d]}"
    W = rng.choice(["0", f"{c}*exp(-x^2)", repulsion, f"{NEWTON[d]}/2000 + {c}/(4 + x^2)"])
    model = Model(line.H, line.V, str(W), line.f, dimension=d)
    return model, lambda r: u0(2 * r - 3), (rng.choice([0, 0, 0.5]), 3)


def random_problem(seed, d=1):
    if d > 1:
        return random_radial_problem(seed, d)
    rng = np.random.default_rng(seed)
    a, b, c, shift = rng.uniform([0.1, -2, -2, -1], [2, 3, 2, 1]).round(2)
    m, height = round(rng.uniform(1.1, 5), 2), 10 ** rng.uniform(-1, 0.5)

    def pick(*options):
        return options[rng.integers(len(options))]

    model = Model(
        H=pick(f"{a}*u^{m}", f"{a}*u*log(u)", f"u*log(u) + u^{m}"),
        V=pick(0, f"{b}*x^2", f"x^4/4 + {b}*x^2", f"{b}*cos(3*x)", "abs(abs(x) - 1)"),
        W=pick(0, f"{c}*exp(-x^2)", f"{c}*abs(x)", f"{c}*exp(-abs(x))", "x^2/2 - log(abs(x))"),
        f=pick("u", "u*(1 + u)", "u/(1 + u)"),
    )
    shape = pick(
        lambda x: 1.1 + np.sin(3 * x),  # two walls
        lambda x: lopsided(x - shift),  # two free edges
        lambda x: hat(x - 2.5),  # one of each
        lambda x: box(2 * x + 3) + hat(2 * x - 2),
        lambda x: gaussian(x, shift, 0.1),
    )
    return model, lambda x: height * shape(x), (-3, 3)


@pytest.mark.parametrize(("seed", "d"), [*product(range(30), [1]), *product(range(15), [2, 3])])
def test_order_sign_mass_and_dissipation(seed, d):
    problem = random_problem(seed, d)
    for dt in (1e-3, 0.1, 10, None):
        run = solve(*problem, 5 * (dt or 0.2), cells=40, dt=dt, tol=1e-2, check=False)
        assert np.all(np.diff(run.x) > 0)
        assert problem[2][0] <= run.x.min() <= run.x.max() <= 3
        assert run.u.min() >= 0
        assert run.mass == pytest.approx(run.mass[0], rel=1e-12)
        dissipated = np.diff(run.t) * run.dissipation[1:] if dt else 0
        assert np.all(np.diff(run.energy) + dissipated <= 1e-12 * abs(run.energy).max())


def energies(model, u0, domain, cells):
    """Return E and E_c."""
    particles = place_particles(model, u0, domain, cells, core.masses)
    splittings = (whole_potentials, convex_parts)
    return [core.Energy(model, particles, *split(model, particles)) for split in splittings]


@pytest.mark.parametrize("seed", range(8))
def test_a_discrete_steady_state_stays_put(seed):
    model, u0, domain = random_problem(seed)
    model = Model(model.H, "x^4/4 + 4*x^2", model.W, model.f)
    with np.errstate(all="ignore"):
        energy, convex = energies(model, u0, domain, 30)
        room, steady = Room(energy), energy.particles.X
        for _ in range(300):
            steady = core.splitting_step(energy, convex, room, steady, 10).x
        for tau in (1e-3, 0.1, 10):
            after = core.splitting_step(energy, convex, room, steady, tau).x
            assert after == pytest.approx(steady, abs=1e-10)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("dt", [1e-3, 0.1, 10])
@pytest.mark.parametrize("H", ["-u^0.3", "u*log(u) - (1 + u)*log(1 + u)"])
def test_without_mccanns_condition_the_energy_still_falls(H, dt, d):
    """J need not be convex, so only J(z) ≤ J(x) is left: half the usual dissipation."""
    model = Model(H=H, V="x^2", dimension=d)
    run = solve(model, lambda r: 5 * hat(r - 0.9), (0, 3), 5 * dt, cells=40, dt=dt, check=False)
    assert np.all(np.diff(run.x) > 0)
    assert np.all(np.diff(run.energy) + dt * run.dissipation[1:] / 2 <= 1e-12 * abs(run.energy[0]))


@pytest.mark.parametrize(("seed", "d"), [*product(range(12), [1]), *product(range(6), [2, 3])])
def test_gradient_and_hessian_are_derivatives_of_the_functional(seed, d):
    model, _, domain = random_problem(seed, d)
    u0 = "1.5 + sin(x)"
    if d > 1:  # a ring of modest mass, clear of the walls
        u0, domain = lambda r: hat((r - 2.5) / 1.5) / 30, (0, 5)
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        _, convex = energies(model, u0, domain, 12)
        X, w = convex.particles.X, convex.particles.w
        J = core.Functional(w, 0.1, X, convex, rng.normal(size=13))
        z = X + rng.uniform(-0.1, 0.1, 13)
        for i, e in enumerate(1e-6 * np.eye(13)):
            slope = (J.value(z + e) - J.value(z - e)) / 2e-6
            assert J.gradient(z)[i] == pytest.approx(slope, rel=1e-6, abs=1e-6)
            column = (J.gradient(z + e) - J.gradient(z - e)) / 2e-6
            assert J.hessian(z).times(1e6 * e) == pytest.approx(column, rel=1e-6, abs=1e-6)


def test_a_friction_that_depends_on_position_needs_one_change(monkeypatch):
    """With γ = w (1 + x) and V = −x, each particle obeys x + x²/2 = X + X²/2 + t."""
    friction = core.friction

    def rough_ground(energy, x):
        gamma = friction(energy, x)
        gamma *= 1 + x  # in place, which must not touch the masses
        return gamma

    monkeypatch.setattr(core, "friction", rough_ground)
    for steps in ({"dt": 1e-3}, {"tol": 1e-5}):
        X, x = solve(Model(V="-x"), lambda x: hat(x - 1), (0, 9), 1, cells=8, **steps).x[[0, -1]]
        assert x + x**2 / 2 == pytest.approx(X + X**2 / 2 + 1, abs=1e-3)


def test_a_fixed_step_solves_the_papers_equations():
    """The step is written out with dense sums, for u0 = 2 + x, whose masses are exact."""
    split = {"V": ("x^4", "x^2"), "W": ("x^2", "x^2 + exp(-x^2)")}
    run = solve(Model(H="u^3", **split), "2 + x", (-1, 1), 0.1, cells=10, dt=0.1, check=False)
    old, new = run.x
    w = 0.2 * (2 + old)
    w[[0, -1]] = 0.1 * 1.05, 0.1 * 2.95
    pressure = 2 * (0.2 * (2.1 + old[:-1]) / np.diff(new)) ** 3
    d_new, d_old = np.subtract.outer(new, new), np.subtract.outer(old, old)
    drift = 4 * new**3 - 2 * old + (2 * d_new - 2 * d_old + 2 * d_old * np.exp(-(d_old**2))) @ w
    residual = (w * ((new - old) / 0.1 + drift))[1:-1] + np.diff(pressure)
    assert abs(residual).max() < 1e-10
    assert list(new[[0, -1]]) == [-1, 1]


@pytest.mark.parametrize(("W", "cells"), [("-exp(-x^2)", 30_000), ("-exp(-abs(x))", 3500)])
def test_kernels_need_no_matrix_of_all_pairs(W, cells):
    tracemalloc.start()
    solve(Model(H="u^2", W=W), hat, (-2, 2), 1e-3, cells=cells, dt=1e-3, check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < min(60e6, 4 * cells**2)


def test_a_contact_opens_again():
    """A tall bump spreads to the wall, and then the well draws it away."""
    run = solve(Model(H="u^2", V="x^2/2"), lambda x: 5 * hat(5 * x - 9), (-2, 2.1), 10)
    assert run.x[:, -1].max() == pytest.approx(2.1, abs=1e-12)
    assert run.x[-1, -1] == pytest.approx(3 ** (1 / 3), rel=1e-3)


def test_the_solver_works_from_a_copy_of_the_core_and_its_numerics(tmp_path):
    shutil.copy(core.__file__, tmp_path / "mine.py")
    shutil.copytree(envar_numerics.__path__[0], tmp_path / "envar_numerics")
    script = (
        "import sys, mine; mine.solve(mine.Model(H='u^2'), 1, (0, 1), 1);"
        "assert not {'envar_core', 'envar_course', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_every_name_of_version_1_can_be_imported():
    names = """
        Any Array ArrayLike Callable Derivatives Formula Function Iterable Iterator MAX_CELLS
        MAX_DENSE_CELLS MAX_STEPS MAX_STORED Model NDArray NamedTuple PairSum Solution SolverError
        TypeAlias annotations cache dataclass dctn deque dptsv dpttrs lru_cache math np numbers
        partial re reduce solve sp waiting_time
    """
    assert [name for name in names.split() if not hasattr(core, name)] == []
    assert not hasattr(core, "no_such_name")


def test_newtons_method_can_still_be_written_with_the_names_that_it_had():
    energy, _ = energies(Model(V="x^2/2"), hat, (-9, 9), 8)
    X, w = energy.particles.X, energy.particles.w
    J = core.Functional(w, 1.0, X, energy, 0.0)  # least at X/2
    gradient = J.gradient(X)
    assert core.damp(J, X, -2 * X, 3 * gradient @ X, gradient) == pytest.approx(X / 4)
    assert core.is_rounding(1e-17, energy, X, gradient)
    assert not core.is_rounding(1e-6, energy, X, gradient)
    start = core.initial_state(energy, core.Room(energy, core.Hold.NOTHING))
    assert core.stable_time(energy, start, 0, 1) == 1
    assert core.PATIENCE < core.NEWTON_ITERATIONS


@pytest.mark.parametrize("module", [core, envar_numerics.equation.model, convergence, symbolic])
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed
