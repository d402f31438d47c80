"""The grid solver against exact solutions."""

import numpy as np
import pytest
from conservation_laws import BOXES, released_box
from profiles import barenblatt, box, gaussian, hat
from scipy.optimize import brentq
from scipy.special import erf, expit

from envar_core import Model, solve
from envar_course.finite_volume import solve_on_grid
from envar_numerics.grid import finite_volume


def error(grid, exact):
    values = exact(grid.x)
    return abs(grid.u[-1] - values).sum() / values.sum()


def assert_is_a_density(grid):
    assert grid.u.min() >= 0
    assert grid.u.sum(axis=1) == pytest.approx(grid.u[0].sum(), rel=1e-12)


def assert_boltzmann(grid, exponent, within):
    weights = np.exp(-exponent)
    assert error(grid, lambda x: weights * grid.u[0].sum() / weights.sum()) < within
    assert_is_a_density(grid)


@pytest.mark.parametrize(("barrier", "t_end"), [(4, 600), (15, 1e9), (20, 1e11), (20, 1e14)])
@pytest.mark.parametrize(("tilt", "cells"), [(0, 1000), (0.1, 1000), (0.1, 60)])
def test_it_reaches_boltzmann_over_a_barrier_on_any_grid(barrier, t_end, tilt, cells):
    model = Model(H=f"u*log(u)/{barrier}", V=f"(x^2 - 1)^2 + {tilt}*x")
    grid = solve_on_grid(model, "exp(-20*(x + 1)^2)", (-2.5, 2.5), 10 * t_end, cells=cells)
    assert_boltzmann(grid, barrier * ((grid.x**2 - 1) ** 2 + tilt * grid.x), 1e-5)


def test_a_slow_leak_on_a_fine_grid():
    model = Model(H="0.05*u*log(u)", V="x^4/4 - x^2/2")
    grid = solve_on_grid(model, lambda x: gaussian(x, 0.25, 0.45**2), (-2, 2), 2000, cells=1000)
    # By Kramers' formula the wells even out at the rate √2 exp(−5)/π, so e⁻⁶ of the gap is left.
    assert_boltzmann(grid, 20 * (grid.x**4 / 4 - grid.x**2 / 2), np.exp(-6))


@pytest.mark.parametrize("mobility", [1, 3])
def test_it_escapes_at_kramers_rate(mobility):
    model = Model(H="u*log(u)/20", V="(x^2 - 1)^2", f=f"{mobility}*u")
    rate = mobility * np.sqrt(8 * 4) / np.pi * np.exp(-20)
    grid = solve_on_grid(model, "exp(-20*(x + 1)^2)", (-2.5, 2.5), 1 / rate, cells=1000)
    gap = -np.sign(grid.x) @ grid.u[-1] / grid.u[-1].sum()
    assert -np.log(gap) == pytest.approx(1, abs=0.03)  # the formula is off by 3/(8·barrier)


def test_fermions_cross_a_barrier():
    model = Model(H="(u*log(u) + (1 - u)*log(1 - u))/15", V="(x^2 - 1)^2", f="u*(1 - u)")
    grid = solve_on_grid(model, "exp(-8*(x + 1)^2)", (-2, 2), 1e9, cells=400)
    exponent = 15 * (grid.x**2 - 1) ** 2
    level = brentq(lambda c: expit(c - exponent).sum() - grid.u[0].sum(), -9, 9)
    assert error(grid, lambda x: expit(level - exponent)) < 0.003


@pytest.mark.parametrize("T", [1, 0.1, 0.01, 0.001, 0])
def test_second_order_however_weak_the_diffusion(T):
    model, variance = Model(H=f"{T}*u*log(u)", V="x^2/2"), T + (0.1 - T) / np.e
    grids = [
        solve_on_grid(model, lambda x: gaussian(x, 1, 0.1), (-4, 5), 0.5, cells=cells, tol=1e-8)
        for cells in (200, 800)
    ]
    coarse, fine = (error(grid, lambda x: gaussian(x, np.exp(-0.5), variance)) for grid in grids)
    assert coarse / fine > 4**1.8
    assert_is_a_density(grids[0])


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.parametrize("direction", [1, -1])
def test_entropy_solutions(name, direction):
    formula, f, height, t = BOXES[name]
    model = Model(V=f"{-direction}*x", f=formula)
    grid = solve_on_grid(model, lambda x: height * box(x), (-4, 4), t, cells=800, tol=1e-5)
    assert error(grid, lambda x: released_box(f, height, -1, 1, t)(direction * x)) < 0.006
    assert grid.u.max() < height * 1.0001
    assert_is_a_density(grid)


def test_a_jam_settles_at_saturation():
    grid = solve_on_grid(Model(V="x^2/2", f="u*(1 - u)"), lambda x: box(x / 2) / 2, (-4, 4), 30)
    assert error(grid, box) < 0.005
    assert grid.u.max() < 1.0001


def test_fast_diffusion_into_a_vacuum():
    grid = solve_on_grid(Model(H="1 - 2*sqrt(u)", V="x^2/2"), box, (-4, 4), 20)
    level = brentq(lambda c: np.sum((c + grid.x**2 / 2) ** -2.0) - grid.u[0].sum(), 0.1, 9)
    assert error(grid, lambda x: (level + x**2 / 2) ** -2) < 1e-3


def test_a_front_is_never_negative():
    grid = solve_on_grid(Model(H="u^3/2"), lambda x: barenblatt(x, 1, 3), (-6, 6), 2, tol=1e-4)
    assert error(grid, lambda x: barenblatt(x, 3, 3)) < 0.002
    assert_is_a_density(grid)


def test_a_kernel_does_not_keep_the_steps_short():
    model = Model(H="u*log(u)/2", W="x^2/2", V="x^2/2")
    grid = solve_on_grid(model, lambda x: gaussian(x, 1, 0.1), (-4, 4), 1e9, cells=100)
    assert error(grid, lambda x: gaussian(x, 0, 1 / 4)) < 1e-5


@pytest.mark.parametrize(
    "u0", [([-1, 0, 1], [0, 1, 0]), lambda x: max(1 - abs(x), 0), "Max(1 - abs(x), 0)", hat]
)
def test_it_takes_the_data_that_solve_takes(u0):
    grid = solve_on_grid(Model(H="u^2"), u0, (-2, 2), 0.01, cells=40)
    assert grid.u[0] == pytest.approx(hat(grid.x), abs=1e-9)


def test_data_beyond_saturation_are_refused():
    with pytest.raises(ValueError, match="f is not positive at density 2"):
        solve_on_grid(Model(V="x", f="u*(1 - u)"), 2, (0, 1), 1)


@pytest.mark.parametrize(("barrier", "t_end"), [(20, 1e30), (60, 1e40)])
def test_a_time_beyond_rounding_is_right_or_refused(barrier, t_end):
    model = Model(H=f"u*log(u)/{barrier}", V="(x^2 - 1)^2")
    try:
        grid = solve_on_grid(model, "exp(-20*(x + 1)^2)", (-2, 2), t_end, cells=100)
    except RuntimeError as stop:
        advice = str(stop)
    else:
        return assert_boltzmann(grid, barrier * (grid.x**2 - 1) ** 2, 1e-3)
    assert "earlier t_end" in advice


def test_second_order_with_a_logarithmic_kernel():
    # Under W = log|x| and H = u log u, the second moment changes at the rate 2M − M².
    model, errors = Model(H="u*log(u)", W="log(abs(x))"), []
    for cells in (100, 400):
        grid = solve_on_grid(model, gaussian, (-9, 9), 0.5, cells=cells, tol=1e-9)
        errors.append(abs(np.diff(grid.u @ grid.x**2)[0] * 18 / cells - 0.5))
    assert errors[0] / errors[1] > 4**1.8


@pytest.mark.parametrize("d", [2, 3])
def test_heat_spreads_from_a_centre_at_second_order(d):
    model = Model(H="u*log(u)", dimension=d)
    grids = [solve_on_grid(model, "exp(-x^2/4)", (0, 14), 1, cells=n, tol=1e-8) for n in (50, 200)]
    coarse, fine = (error(grid, lambda r: np.exp(-(r**2) / 8) / 2 ** (d / 2)) for grid in grids)
    assert coarse / fine > 4**1.9


def test_a_ring_evens_out_to_its_mean_density():
    grid = solve_on_grid(Model(H="u^2", dimension=2), "x", (1, 2), 9, cells=20)
    assert grid.u[-1] == pytest.approx(14 / 9, rel=1e-5)


def test_a_star_settles_under_newtons_kernel():
    model = Model(H="u^2", W="-1/(4*pi*abs(x))", dimension=3)
    grid = solve_on_grid(model, "exp(-x^2)", (0, 6), 3000, cells=150)
    centre = np.pi**1.5 / (8 * np.pi**2)  # the mass, over that of sin(r/√2)/r
    assert error(grid, lambda r: centre * np.maximum(np.sin(r / 2**0.5) / r, 0)) < 5e-4


@pytest.mark.parametrize("d", [2, 3])
def test_a_smooth_kernel_is_averaged_over_the_angle(d):
    # With mass 1, W = |x|²/2 acts as V = |x|²/2. Newton's repulsion then leaves the density d.
    newton = "-log(abs(x))/(2*pi)" if d == 2 else "1/(4*pi*abs(x))"
    model = Model(W=f"x^2/2 + {newton}", dimension=d)
    grid = solve_on_grid(model, f"exp(-x^2)/pi^({d}/2)", (0, 4), 15, cells=200)
    radius = (2 * np.pi * (d - 1)) ** (-1 / d)
    assert grid.density(radius * np.array([0.2, 0.8, 1.2])) == pytest.approx([d, d, 0], abs=0.01)


def test_a_negative_radius_is_refused():
    with pytest.raises(ValueError, match="radius"):
        solve_on_grid(Model(H="u^2", dimension=2), 1, (-1, 1), 1)


def test_a_strong_kernel_settles_too():
    model = Model(H="u*log(u)/10", V="x^2", W="5*exp(-4*x^2)")
    grid = solve_on_grid(model, gaussian, (-4, 4), 1e9, cells=60)
    x, u = grid.x, grid.u[-1]
    h, offsets = x[1] - x[0], x[:, None] - x
    W_times_u = 5 * np.sqrt(np.pi) / 4 * (erf(2 * offsets + h) - erf(2 * offsets - h)) @ u
    assert_boltzmann(grid, 10 * (x**2 + W_times_u), 1e-3)


def test_steps_that_get_nowhere_end_in_an_error(monkeypatch):
    # Noise in the flux stands for whatever keeps LSODA's steps short.
    rng = np.random.default_rng(0)
    monkeypatch.setattr(finite_volume, "choose_flux", lambda *_: lambda u, v: rng.normal(size=19))
    with pytest.raises(RuntimeError, match=r"stalled.*earlier t_end"):
        solve_on_grid(Model(H="u^2"), "1 + x", (0, 1), 1e6, cells=20)


def test_a_front_moves_where_diffusion_sets_in_only_above_some_density():
    # Both models have D = f H″ = 2u² above u = 0.3, and 0 below. The second has a pressure.
    nonlinear = Model(H="Max(u - 0.3, 0)^2", f="u^2")
    linear = Model(H="Max(u - 0.3, 0)^2*(u + 0.6)/3")
    problem = "0.8*sqrt(Max(1 - x^2, 0))", (-3, 3), 0.5
    grid, run = solve_on_grid(nonlinear, *problem, cells=200), solve(linear, *problem)
    assert run.x[-1, -1] > 1.1  # the front has left x = 1
    assert error(grid, run.density) < 0.02


@pytest.mark.parametrize("cells", [400, 1000])
@pytest.mark.parametrize(("H", "H_prime"), [("exp(u)", np.exp), ("(1 + u)*log(1 + u)", np.log1p)])
def test_a_pressure_that_cancels_in_a_vacuum(H, H_prime, cells):
    grid = solve_on_grid(Model(H=H, V="x^2/2"), lambda x: box(x) / 2, (-3, 4), 8, cells=cells)
    level = H_prime(grid.u[-1]) + grid.x**2 / 2  # which is constant on the support, at rest
    assert np.ptp(level[grid.u[-1] > 0.1]) < 1e-3
