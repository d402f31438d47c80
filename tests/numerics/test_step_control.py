"""The control of the steps, driving the plain ODE x′ = −x in place of the scheme."""

from types import SimpleNamespace

import numpy as np
import pytest
from meshes import equal_particles

from envar_numerics.base.step_failure import StepError
from envar_numerics.equation.model import Model
from envar_numerics.forces.interaction import Interaction
from envar_numerics.stepping.contacts import Room
from envar_numerics.stepping.state import State
from envar_numerics.stepping.step_control import AdaptiveSteps

PARTICLES = equal_particles(4)
X, w = PARTICLES.X, PARTICLES.w


def decay(x, tau, guess, accuracy):
    z = x / (1 + tau)
    return State(z, -z, w, w @ z**2 / 2, 1)


def control(step, tol):
    energy = SimpleNamespace(particles=PARTICLES, model=Model(), W=Interaction())
    return AdaptiveSteps(step, energy, Room(energy), decay(X, 0, X, 0), tol)


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_steps_land_on_the_stops_and_err_by_about_tol(tol):
    states = dict(control(decay, tol).through([0.3, 1.0]))
    for t in (0.3, 1.0):
        assert states[t].x == pytest.approx(X * np.exp(-t), abs=2 * tol)


def test_a_step_that_fails_is_tried_again_shorter():
    def fussy(x, tau, guess, accuracy):
        if tau > 0.02:
            raise StepError("too long")
        return decay(x, tau, guess, accuracy)

    states = dict(control(fussy, 1e-2).through([1.0]))
    assert states[1.0].x == pytest.approx(X / np.e, abs=1e-3)


def test_a_step_that_always_fails_ends_the_run_with_its_reason():
    def broken(*_):
        raise StepError("it is broken")

    with pytest.raises(StepError, match="it is broken"):
        list(control(broken, 1e-2).through([1.0]))
