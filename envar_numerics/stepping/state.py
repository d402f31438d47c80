"""What the core and its tools pass to one another: a state, an energy and a functional."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from envar_numerics.base.arrays import Array, dot
from envar_numerics.base.step_failure import StepError
from envar_numerics.equation.model import Model
from envar_numerics.forces.interaction import Interaction
from envar_numerics.forces.potentials import Potential
from envar_numerics.mesh.particles import Particles


@dataclass(slots=True)
class State:
    """The particles at the end of a step."""

    x: Array
    velocity: Array
    gamma: Array  # the friction that the step used
    energy: float
    iterations: int  # of Newton's method
    contact_solves: int = 0  # the linear systems with contacts that an adaptive step solved

    def __post_init__(self) -> None:
        if not math.isfinite(self.energy):
            raise StepError(
                "H, V or W is not finite where the mass is", "Keep u0 to where they are defined."
            )

    @property
    def dissipation(self) -> float:
        """Σ γ_i velocity_i²."""
        return dot(self.gamma * self.velocity, self.velocity)


Steps = Iterator[tuple[float, State]]  # the time and the state after each step


class Energy(Protocol):
    """What the tools ask of `envar_core.Energy`, which they may not import."""

    model: Model
    particles: Particles
    V: Potential
    W: Interaction

    def terms(self, x: Array) -> Array:
        """Return the terms whose sum is E(x)."""

    def potential_gradient(self, x: Array) -> Array:
        """Return the part of ∇E that is due to V and W."""


class Functional(Protocol):
    """What they ask of `envar_core.Functional`."""

    @property
    def implicit(self) -> Energy:
        """The part of the energy that is taken at the new positions."""

    def gradient(self, z: Array) -> Array:
        """Return ∇J."""
