"""The turning points and zeros of θ = f/u, and Godunov's choice between two densities."""

import numpy as np
import pytest

from envar_core import Model
from envar_numerics.stepping.nonlinear_mobility import read_mobility


def mobility(f, peak=0.5):
    with np.errstate(all="ignore"):
        return read_mobility(Model(f=f).numeric, peak)


@pytest.mark.parametrize(
    ("f", "peak", "saturation"),
    [
        ("u*(1 - u/3)", 3, 3),
        ("u*sqrt(2 - u)", 1, 2),
        ("Max(u*(1 - u), 0)", 1, 1),
        ("u*(1 - u)^2", 0.5, 1),
        ("u*(1 - u)^2", 2, np.inf),
        ("u*(1 - u/6e28)", 1e28, 6e28),
        ("u/(1 + u)", 1, np.inf),
    ],
)
def test_saturation_is_the_first_zero_above_the_data(f, peak, saturation):
    assert mobility(f, peak).saturation == pytest.approx(saturation, rel=1e-7)


@pytest.mark.parametrize("f", ["u^2*(1 - u)", "u*(2 + sin(20*u))", "u^2", "u/(1 + u)"])
def test_godunov_takes_the_extreme_on_the_way(f):
    shape = mobility(f)
    behind, ahead = np.random.default_rng(0).uniform(0.01, 0.99, (2, 50))
    on_the_way = shape.theta(np.linspace(behind, ahead, 5001))
    expected = np.where(behind > ahead, on_the_way.max(axis=0), on_the_way.min(axis=0))
    assert shape.godunov(behind, ahead) == pytest.approx(expected, rel=1e-5)


def test_a_multiple_of_u_is_linear():
    assert mobility("0.3*u").linear
    assert not mobility("u*(1 + u/1000)").linear
