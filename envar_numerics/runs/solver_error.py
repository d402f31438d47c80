"""The error that ends a run, with words on when it stopped, why, and what to do."""

from typing import Any

import numpy as np

from envar_numerics.base.step_failure import StepError
from envar_numerics.equation.model import Model
from envar_numerics.runs.result import Run, Solution

_COLLAPSE = 1e3  # a peak that has grown so many times is the likely cause of a failure


class SolverError(RuntimeError):
    """A run could not go on. `t` is the time it reached, and `solution` the run so far."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution, self.t = solution, float(solution.t[-1])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution), self.__dict__


def reason(failure: Exception) -> str:
    """Return the first sentence of an error's message, as a clause."""
    sentence = str(failure).partition(". ")[0].removesuffix(".") or type(failure).__name__
    clause = sentence[0].lower() + sentence[1:]
    return f"a run {clause}" if isinstance(failure, SolverError) else clause


def explain(failure: StepError, model: Model, run: Run, dt: float | None) -> SolverError:
    """Return the error that says when the run stopped, why, and what to do."""
    particles = run.particles
    before, after = (np.max(particles.mu / particles.volumes(x)) for x in (particles.X, run.x[-1]))
    advice = "Check the formulas, or try a smaller dt or tol."
    if after > _COLLAPSE * before:
        advice = f"The solution collapses: its peak has grown from {before:.1g} to {after:.0e}."
        if dt is not None:
            advice += (
                f" Steps of dt = {dt:g} lag behind a collapse, so it may really come several "
                "times sooner. Leave out dt to find when."
            )
    return SolverError(
        f"Stopped at t = {run.t[-1]:.6g}, because {failure.reason}. {advice} "
        "The run so far is in this error's .solution.",
        Solution.unfinished(model, run),
    )
