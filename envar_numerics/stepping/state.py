"""What the core and its tools pass to one another: a state, and the interface of an energy."""

import math
from dataclasses import dataclass
from typing import Protocol

from envar_numerics.base.arrays import Array, dot
from envar_numerics.base.step_error import StepError
from envar_numerics.equation.model import Model
from envar_numerics.forces.interaction import Interaction
from envar_numerics.forces.potentials import Potential
from envar_numerics.mesh.particles import Particles


@dataclass(slots=True)
class State:
    """The particles at the end of a step.

    Attributes
    ----------
    x, velocity, gamma : ndarray
        Their positions, and their velocity and friction in the step.
    energy : float
        E(x).
    iterations : int
        The Newton iterations that the step took.
    contact_solves : int
        The linear systems with contacts that an adaptive step solved.
    """

    x: Array
    velocity: Array
    gamma: Array
    energy: float
    iterations: int
    contact_solves: int = 0

    def __post_init__(self) -> None:
        if not math.isfinite(self.energy):
            raise StepError(
                "H, V or W is not finite where the mass is", "Keep u0 to where they are defined."
            )

    @property
    def dissipation(self) -> float:
        """Σ γ_i velocity_i²."""
        return dot(self.gamma * self.velocity, self.velocity)


class Energy(Protocol):
    """What the tools ask of `envar_core.Energy`, which they may not import."""

    model: Model
    particles: Particles
    V: Potential
    W: Interaction

    def terms(self, x: Array) -> Array:
        """Return the terms whose sum is E(x)."""

    def gradient(self, x: Array) -> Array:
        """Return ∇E."""

    def potential_gradient(self, x: Array) -> Array:
        """Return the part of ∇E that is due to V and W."""
