"""What `solve` stores and shows, and how it meets mistakes, failures and interrupts."""

import ast
from pathlib import Path

import numpy as np
import pytest
from profiles import barenblatt, hat

import envar_core as core
from envar_core import Model, SolverError, solve, waiting_time
from envar_course.finite_volume import solve_on_grid

# Some runs here are coarse on purpose. test_error_estimate.py tests the warning.
pytestmark = pytest.mark.filterwarnings("ignore::envar_core.AccuracyWarning")

GOOD = {"model": Model(H="u^2"), "u0": hat, "domain": (-3, 3), "t_end": 1}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"H": "-u^2"}, "H = .* not convex"),
        ({"H": "sqrt(u)"}, "H = .* not convex"),
        ({"H": "u^4 - u^2"}, "H = .* not convex"),
        ({"H": "1/u"}, "H = .* finite"),
        ({"H": "u^1/(1 - 1)"}, "H = .* division by zero"),
        ({"H": "u^m"}, "H must be a formula in u .* m"),
        ({"H": "x^2"}, "H must be a formula in u .* x"),
        ({"H": lambda u: u**2}, "H must be a string"),
        ({"H": "0,5*u^2"}, "Cannot read H"),
        ({"V": "beta*x^2"}, "V must .* beta"),
        ({"V": "u*x"}, "V must .* u"),
        ({"V": "g(x)"}, r"V must .* g\(x\)"),
        ({"V": "1/2x"}, "Cannot read V"),
        ({"W": "x^3"}, "W = .* even"),
        ({"W": "log(x)"}, "W = .* abs"),
        ({"W": "1/abs(x)"}, "W = .* integrable"),
        ({"f": "1 + u"}, r"f\(0\) = 0"),
        ({"f": "-u"}, r"f\(u\) > 0"),
    ],
)
def test_a_bad_model_is_refused(terms, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Model(**terms)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "u^2"}, "model must be a Model"),
        ({"model": Model(V="sign(x)")}, "V jumps"),
        ({"model": Model(W="Piecewise((-1, abs(x) < 1), (0, True))")}, "W jumps"),
        ({"model": Model(V="log(x)")}, "V or W is not finite"),
        ({"model": Model(f="u*(0.5 - u)")}, "f is not positive"),
        ({"model": Model(V=("-x^2", "x^4")), "dt": 0.1}, "V_c, V_e.* convex"),
        ({"model": Model(W="exp(-abs(x))"), "cells": 50_000}, "cells <= 20000"),
        ({"u0": np.sin}, "u0.* not negative"),
        ({"u0": lambda x: -1e-20 * hat(x)}, "u0"),
        ({"u0": lambda x: np.sqrt(1 - x**2)}, "u0.* NaN"),
        ({"u0": lambda x: 0}, "u0 is zero"),
        ({"u0": lambda x: None}, "u0"),
        ({"u0": "exp(-t)"}, "u0 must be a formula in x"),
        ({"u0": ([0, 1], [1, np.nan])}, "u0.* NaN"),
        ({"u0": ([0, 1, 2], [1, 1])}, "u0 must be .* equal length"),
        ({"u0": np.ones(50)}, "u0 must be .*positions, values"),
        ({"u0": lambda x: 1.0 * (np.sin(3 * x) > 0.9), "cells": 4}, "cells = 4 is too few"),
        ({"u0": 1, "domain": (1e14, 1e14 + 1)}, "shift the domain"),
        ({"domain": (3, -3)}, "domain .* left < right"),
        ({"domain": (0, np.inf)}, "domain must be finite"),
        ({"domain": 3}, "domain must be two numbers"),
        ({"t_end": -1}, "t_end must be positive"),
        ({"t_end": "1"}, "t_end must be a positive number"),
        ({"dt": 0}, "dt must be positive"),
        ({"dt": np.nan}, "dt must be positive"),
        ({"dt": 1e-12}, "dt = .* steps"),
        ({"tol": 0}, "tol must be positive"),
        ({"tol": 5}, "tol .* below 1"),
        ({"cells": 1}, "cells must be between"),
        ({"cells": 10**9}, "cells must be between"),
        ({"cells": 20.5}, "cells must be an integer"),
        ({"t_eval": [0, 2]}, "t_eval .* t_end"),
        ({"t_eval": []}, "t_eval"),
        ({"t_eval": np.linspace(0, 1, 10**5)}, "t_eval .* memory"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_a_bad_argument_is_refused(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(**GOOD | change)


def test_waiting_time_checks_its_arguments():
    with pytest.raises(ValueError, match="t_max"):
        waiting_time(GOOD["model"], hat, (-3, 3), 0)


def test_the_last_step_lands_on_t_end():
    assert solve(**GOOD, dt=0.3).t == pytest.approx([0, 0.3, 0.6, 0.9, 1])
    assert solve(**GOOD | {"t_end": 0.3}, dt=0.1).t[-1] == 0.3
    assert solve(**GOOD | {"t_end": 0.3}, dt=0.1).steps == 3
    assert list(solve(**GOOD, dt=1e9).t) == [0, 1]


@pytest.mark.parametrize("dt", [None, 0.01])
def test_t_eval_chooses_the_stored_times(dt):
    times = [0.123, 0.5, np.nextafter(0.5, 1), 1]
    run = solve(GOOD["model"], lambda x: barenblatt(x, 1, 2), (-6, 6), 1, dt=dt, t_eval=times)
    assert list(run.t) == times
    x = np.linspace(-3, 3)
    assert run.density(x, 0.123) == pytest.approx(barenblatt(x, 1.123, 2), abs=1e-3)
    for t in (0.75, 2):
        with pytest.raises(ValueError, match="t_eval"):
            run.density(x, t)


def test_density_between_steps_and_outside_the_support():
    run = solve(GOOD["model"], lambda x: barenblatt(x, 1, 2), (-6, 6), 1)
    x = np.linspace(-9, 9, 60).reshape(3, 20)
    assert run.density(x, 0.37) == pytest.approx(barenblatt(x, 1.37, 2), abs=1e-3)


def test_storage_is_thinned_to_its_bound(monkeypatch):
    monkeypatch.setattr(core, "MAX_STORED", 20 * 11)
    run = solve(**GOOD, cells=10, dt=1 / 333)
    assert 10 <= len(run.t) <= 20
    assert (run.t[0], run.t[-1], run.steps) == (0, 1, 333)


def test_the_callback_sees_every_step():
    seen = []
    run = solve(**GOOD, callback=seen.append)
    assert seen == list(run.t[1:])


def test_an_interrupt_loses_nothing():
    def interrupt(t):
        if t > 0.45:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(**GOOD, dt=0.1, callback=interrupt)
    assert np.array_equal(caught.value.solution.x, solve(**GOOD, dt=0.1).x[:6])


@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_failed_step_says_when_and_why(dt):
    """The hat slides left at unit speed, into x < −2 where V is undefined."""
    with pytest.raises(SolverError, match=r"Stopped at t = .*, because") as caught:
        solve(Model(V="x + 1e-9*sqrt(x + 2)"), hat, (-3, 3), 2, dt=dt)
    assert caught.value.t == pytest.approx(1, abs=0.11)
    assert np.isfinite(caught.value.solution.u).all()


def test_displays_are_readable():
    assert "mass    1" in repr(solve(**GOOD))
    assert repr(Model(H="u^2")) == "Model(H='u**2', V='0', W='0', f='u')"
    assert "H(u) = u^{2}" in Model(H="u^2")._repr_latex_()


def test_steps_that_lead_nowhere_end_in_an_error():
    """With no pressure to resist it, a collapse here makes the mobility infinite."""
    model = Model(V="abs(x - 0.25)", W="abs(x)", f="u*(1 + u^3)")
    with pytest.raises(SolverError, match="collapses"):
        solve(model, "5*(1.1 + sin(3*x))", (-3, 3), 1, cells=20, check=False)


def test_finite_volumes_take_a_formula_and_refuse_what_they_cannot_do():
    grid = solve_on_grid(Model(H="u*log(u)"), "1 + cos(pi*x)", (0, 1), 0.2, t_eval=[0.1, 0.2])
    assert grid.density(0.25, 0.1) == pytest.approx(1 + np.exp(-0.1 * np.pi**2) / 2**0.5, rel=1e-4)
    with pytest.raises(ValueError, match="t_eval"):
        grid.density(0.25, 0.15)
    with pytest.raises(ValueError, match="u0"):
        solve_on_grid(Model(), -1, (0, 1), 1)
    with pytest.raises(RuntimeError, match="left the range"):
        solve_on_grid(Model(H="u*log(u) + (1 - u)*log(1 - u)"), "1 + x", (0, 1), 1)


def test_evolve_still_returns_a_solution():
    model = Model(H="u^2")
    particles = core.place_particles(model, "Max(1 - x^2, 0)", (-3, 3), 50, core.masses)
    run = core.evolve(model, particles, core.read_options(0.5, None, 1e-4, None, None))
    assert run.density(0) == pytest.approx(7 ** (-1 / 3), abs=1e-3)  # Barenblatt's


@pytest.mark.parametrize("V", [Model.x**2 / 2, "x^2/2", ("x^2", "x^2/2")])
def test_a_term_that_is_assigned_takes_effect(V):
    model = Model(H="u^3", V=("x^4", "x^2"))
    model.V, model.H = V, "u^2"
    assert model.pressure == Model.u**2
    for dt in (None, 0.1):
        run = solve(model, hat, (-2, 2), 15, dt=dt, check=False)
        assert run.density(0) == pytest.approx((3 / 8) ** (2 / 3), rel=1e-3)  # at rest in x²/2


def test_the_kernel_the_mobility_and_the_dimension_can_be_assigned():
    model = Model()
    model.W, model.f, model.dimension = "x^2/2", "2*u", 2
    run = solve(model, "1/pi", (0, 1), 1, cells=50, check=False)
    assert run.x[-1, -1] == pytest.approx(np.exp(-2), rel=1e-3)  # x′ = −2 · mass · x


def test_an_assignment_that_is_refused_changes_nothing():
    model = Model(H="u^2", W="abs(x)")
    for name, value in {"H": "-u^2", "dimension": 2, "pressure": "u"}.items():
        with pytest.raises((ValueError, AttributeError), match=r"convex|kink|Assign to H"):
            setattr(model, name, value)
    assert repr(model) == repr(Model(H="u^2", W="abs(x)"))
    assert model.pressure == Model.u**2


@pytest.mark.parametrize("solver", [solve, solve_on_grid])
def test_density_at_infinity(solver):
    run = solver(**GOOD, cells=50)
    for t in (np.inf, -np.inf, np.nan):
        with pytest.raises(ValueError, match="stored time"):
            run.density(0, t)
    assert list(run.density([-np.inf, -1e300, 1e300, np.inf])) == [0] * 4


@pytest.mark.parametrize("solver", [solve, solve_on_grid])
def test_both_solvers_read_times_alike(solver):
    assert list(solver(**GOOD, cells=50, t_eval=[1, 0.5, 0.5]).t) == [0.5, 1]
    assert solver(**GOOD, t_eval=0).density(0.5) == pytest.approx(0.5, rel=1e-3)
    for bad in ({"t_eval": [0, 2]}, {"t_eval": [[0, 1]]}, {"t_eval": "soon"}, {"t_end": np.nan}):
        with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
            solver(**GOOD | bad)
    assert len(repr(solver(**GOOD, cells=50)).splitlines()) <= 3


@pytest.mark.parametrize(
    ("u0", "cells"),
    [
        ("Max(1 - abs(x), 0)^2", 6),
        ("Max(1 - x^2, 0)^2", 10),
        ("Max(1 - abs(x), 0)^2 + Max(1 - 200*abs(x - 1.5), 0)^2", 800),
    ],
)
def test_an_edge_that_waits_is_never_said_to_start_at_once(u0, cells):
    # Under H = u², an edge at which u0 vanishes quadratically waits.
    with pytest.raises(ValueError, match=f"cells = {cells} is too few"):
        waiting_time(Model(H="u^2"), u0, (-2, 2), 1e-3, cells=cells)
    assert waiting_time(Model(H="u^2"), hat, (-2, 2), 1, cells=cells) == (0, 0)


def test_all_that_the_solver_says_can_be_printed_on_any_console():
    """Redirected output on Windows has no arrows or Greek. Docstrings are not printed."""
    core_file = Path(core.__file__)
    files = [core_file, *core_file.parent.glob("envar_numerics/**/*.py")]
    for path in (path for path in files if path.stem != "formula_spelling"):  # which reads them
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        constants = {node for node in nodes if isinstance(node, ast.Constant)} - docstrings
        assert [node.value for node in constants if not str(node.value).isascii()] == [], path
