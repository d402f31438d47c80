"""The estimate is near the true error, and a warning says where, why and what to do."""

import warnings

import numpy as np
import pytest
from profiles import barenblatt, escape, gaussian

from envar_core import AccuracyWarning, Model, solve
from envar_course import examples
from envar_course.convergence import l1_distance
from envar_course.finite_volume import solve_on_grid
from envar_numerics import refinement

pytestmark = pytest.mark.filterwarnings("error::envar_core.AccuracyWarning")

RELAXING = Model(H="u*log(u)", V="x^2/2"), lambda x: gaussian(x, 2, 0.1), (-8, 8), 1


def relaxed(x, t=1):
    return gaussian(x, 2 * np.exp(-t), 1 - 0.9 * np.exp(-2 * t))


def warned(*problem, **options):
    """Return the run and the text of its one warning, which must point at the caller."""
    with pytest.warns(AccuracyWarning) as caught:
        run = solve(*problem, **options)
    (warning,) = caught
    assert warning.filename == __file__
    return run, str(warning.message)


@pytest.mark.parametrize(
    "options",
    [{}, {"cells": 20}, {"cells": 60}, {"dt": 0.002}, {"dt": 0.02}, {"dt": 0.5}, {"tol": 0.05}],
    ids=str,
)
def test_the_estimate_follows_the_error_and_decides_the_warning(options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = solve(*RELAXING, **options)
    error = l1_distance(run.density, relaxed, (-8, 8))
    assert error / 2 < run.error_estimate < 5 * error
    assert len(caught) == (run.error_estimate > 0.02)


def test_the_estimate_falls_with_the_mesh():
    problem = Model(H="u^2"), lambda x: barenblatt(x, 1, 2), (-9, 9), 1
    coarse, fine = (solve(*problem, cells=n, tol=1e-7).error_estimate for n in (100, 400))
    assert 10 < coarse / fine < 20


def test_it_covers_each_time_that_is_asked_for():
    model, u0, domain, _ = RELAXING
    assert solve(model, u0, domain, 30, dt=0.25).error_estimate < 0.005
    run, text = warned(model, u0, domain, 30, dt=0.25, t_eval=[1, 30])
    error = l1_distance(lambda x: run.density(x, 1), relaxed, domain)
    assert run.error_estimate == pytest.approx(error, rel=0.2)
    assert "at t = 1 " in text


def test_a_wide_cell_is_named():
    _, text = warned(*examples.two_wells(), cells=201)
    assert "near x = 0 are too wide" in text
    assert "Leave out cells," in text


def test_a_barrier_is_named_and_the_mesh_is_as_given():
    run, text = warned(*escape(4, 600), cells=200)
    assert run.cells == 200
    assert run.error_estimate == pytest.approx(2 * (0.5 - 0.165), rel=0.3)
    assert "barrier" in text
    assert "solve_on_grid" in text


@pytest.mark.parametrize(
    ("options", "remedy"), [({"dt": 0.1}, "Lower dt"), ({"tol": 0.03}, "Lower tol")]
)
def test_long_steps_are_named(options, remedy):
    problem = Model(H="u^2", V="x^4"), "Max(1 - (x - 1)^2, 0)", (-3, 3), 0.2
    assert remedy in warned(*problem, cells=200, **options)[1]


@pytest.mark.parametrize("u0", ["exp(-20*(x + 1)^2)", "Heaviside(0.3 - abs(x + 1))"])
@pytest.mark.parametrize(("barrier", "t_end"), [(10, 2000), (20, 1e11)])
def test_a_barrier_that_is_too_high_is_warned_of(monkeypatch, u0, barrier, t_end):
    monkeypatch.setattr(refinement, "_BUDGET", 0.3)  # the whole of it would only take longer
    problem = escape(barrier, t_end, u0)
    run, text = warned(*problem)
    error = l1_distance(run.density, solve_on_grid(*problem).density, problem[2])
    assert error / 2 < run.error_estimate < 3 * error
    assert "solve_on_grid" in text
    assert "Leave out" not in text


def test_no_warning_when_a_high_barrier_has_equal_mass_on_both_sides():
    assert solve(*escape(10, 1e6, "exp(-x^2)")).error_estimate < 0.005


def test_checking_a_run_leaves_no_trace_in_it():
    times = []
    run, _ = warned(*examples.two_wells(), cells=100, dt=0.5, callback=times.append)
    assert times == run.t[1:].tolist()
    assert (run.steps, run.cells) == (40, 100)


def test_a_nearly_empty_cell_that_slides_downhill_is_no_leak():
    run = examples.aggregation(m=4, nu=2, sigma=0.6, mass=0.5).solve(cells=81, tol=1e-3)
    assert run.error_estimate < 0.02  # finite volumes put the error at 1%


def test_an_error_that_a_merger_magnifies_is_measured_and_then_removed():
    """An even mesh strands a light particle between the swarms, and they merge 4% too soon."""
    problem = examples.aggregation(m=3, nu=1.48)._replace(t_end=330)
    grid = solve_on_grid(*problem, cells=1200)
    run, text = warned(*problem, cells=200)
    error = l1_distance(run.density, grid.density, problem.domain)
    assert run.error_estimate == pytest.approx(error, rel=0.3)
    assert "speeding up" in text
    assert l1_distance(solve(*problem).density, grid.density, problem.domain) < 0.01


def test_a_swarm_that_should_evaporate_is_warned_of():
    """Here the barrier is the swarm's own attraction, and there is no second well."""
    problem = Model(H="0.16*u*log(u)", W="-exp(-x^2)"), "1.5*Max(1 - 4*x^2, 0)", (-20, 20), 300
    run, text = warned(*problem, cells=40)
    error = l1_distance(run.density, solve_on_grid(*problem, cells=800).density, problem[2])
    assert error / 3 < run.error_estimate < 3 * error
    assert "barrier" in text


# With friction from upwind, each of these ends smooth on 200 cells, but over 2% wrong.
UPWINDED = {
    "the thinnest matter is fastest": (
        Model(H="0.076*u^2", V="-x + 0.13*sin(3*x)", f="sqrt(u)"),
        "Heaviside(0.88 - abs(x - 0.39))/2",
        (-4, 5),
        1.38,
    ),
    "a queue at a wall": (
        Model(V="-x", f="u*(1 - u)^2"),
        "0.042 + 0.27*Max(1 - (x/0.86)^2, 0)",
        (-4, 5),
        0.6,
    ),
}


@pytest.mark.parametrize("name", UPWINDED)
def test_an_error_of_upwinding_is_measured_and_then_removed(name):
    problem = UPWINDED[name]
    grid = solve_on_grid(*problem, cells=2400)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        given = solve(*problem, cells=200)
    error = l1_distance(given.density, grid.density, problem[2])
    assert error > 0.02
    assert error / 2 < given.error_estimate < 2 * error
    assert l1_distance(solve(*problem).density, grid.density, problem[2]) < 0.01
