"""Take a run's steps one by one, store those that are wanted, and explain a failure."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from envar_numerics.arguments import Options
from envar_numerics.cost import Cost
from envar_numerics.errors import SolverError, StepError
from envar_numerics.estimate import estimate_error
from envar_numerics.judge import Judge
from envar_numerics.solution import Snapshot, Solution
from envar_numerics.state import Energy, State

_COLLAPSE = 1e3  # a peak that has grown so many times is the likely cause of a failure


class History:
    """The stored states of one run, and its latest."""

    def __init__(self, energy: Energy, start: State, options: Options) -> None:
        if not math.isfinite(start.velocity.sum()):
            raise ValueError("H, V or W is not finite on u0. Keep u0 to where they are defined.")
        self._energy, self._options = energy, options
        self._most = options.max_stored // len(start.x)
        self._wanted = None if options.t_eval is None else set(options.t_eval.tolist())
        if self._wanted and len(self._wanted) > self._most:
            raise ValueError(
                f"t_eval needs too much memory: use at most {self._most} times, or fewer cells."
            )
        self._stored: list[Snapshot] = []
        self._stride = 1  # without t_eval, every so many steps are stored
        self._steps = self._iterations = 0
        self._judge = Judge(energy, start, options)
        self._store(0.0, start)

    def add(self, t: float, state: State) -> None:
        """Take note of the step that has ended at time t."""
        self._steps += 1
        self._iterations += state.iterations
        self._store(t, state)
        self._judge.add(t, state)
        stop_at_collision(self._energy, state)
        if self._steps > self._options.max_steps:
            raise StepError(f"{self._options.max_steps} steps were not enough")
        if (
            self._options.max_seconds < math.inf
            and self._cost().seconds() > self._options.max_seconds
        ):
            raise StepError("its time is up")
        if self._options.callback:
            self._options.callback(t)

    def _store(self, t: float, state: State) -> None:
        self._latest = t, state
        if self._steps % self._stride == 0 if self._wanted is None else t in self._wanted:
            self._stored.append(Snapshot(t, state.x, state.energy, state.dissipation))
        if self._wanted is None and len(self._stored) >= self._most:
            self._stored, self._stride = self._stored[::2], 2 * self._stride

    def solution(self, *, finished: bool) -> Solution:
        """Return the stored states. The latest is among them, unless `t_eval` ruled it out."""
        stored, (t, state) = self._stored, self._latest
        missing = not stored or stored[-1].t != t
        if missing and (self._wanted is None or not finished):
            stored = [*stored, Snapshot(t, state.x, state.energy, state.dissipation)]
        energy = self._energy
        estimate = self._judge.estimate(stored)
        return Solution(energy.model, energy.particles, stored, self._cost(), estimate)

    def _cost(self) -> Cost:
        energy = self._energy
        cells, nonlinear = len(energy.particles.mu), not energy.model.numeric.f_is_u
        return Cost(cells, self._steps, self._iterations, energy.W.terms, nonlinear)


def record(
    energy: Energy, start: State, steps: Iterable[tuple[float, State]], options: Options
) -> Solution:
    """Run through `steps`, which yields a time and a state, and return the solution."""
    history = History(energy, start, options)
    try:
        with attach_to_interrupt(lambda: history.solution(finished=False)):
            for t, state in steps:
                history.add(t, state)
    except StepError as failure:
        raise explain(failure, energy, history.solution(finished=False), options.dt) from None
    return history.solution(finished=True)


@contextmanager
def attach_to_interrupt(so_far: Callable[[], Solution]) -> Iterator[None]:
    """Let a KeyboardInterrupt carry a solution. An outer use overrules an inner one."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "solution"):
            interrupt.add_note("The run so far is in sys.last_value.solution.")
        interrupt.solution = so_far()  # type: ignore[attr-defined]
        raise


def single_state(energy: Energy, t: float, state: State) -> Solution:
    """Return a solution that holds just this state, of a run that was not recorded."""
    stored = [Snapshot(t, state.x, state.energy, state.dissipation)]
    cost = Cost(len(state.x) - 1, steps=0, iterations=0, terms=0, nonlinear=False)
    estimate = estimate_error(energy, {t: state.x}, {t: state.x})
    return Solution(energy.model, energy.particles, stored, cost, estimate)


def stop_at_collision(energy: Energy, state: State) -> None:
    """Raise a `StepError` if particles have met where the energy has no lower bound."""
    if energy.W.has_collapsed(state.x):
        raise StepError("particles have collided, where W is −∞")


def explain(
    failure: StepError, energy: Energy, so_far: Solution, dt: float | None = None
) -> SolverError:
    """Return the error that says when the run stopped, why, and what to do."""
    particles = energy.particles
    before, after = (
        np.max(particles.mu / particles.volumes(x)) for x in (particles.X, so_far.x[-1])
    )
    advice = "Check the formulas, or try a smaller dt or tol."
    if after > _COLLAPSE * before:
        advice = f"The solution collapses: its peak has grown from {before:.1g} to {after:.0e}."
        if dt is not None:
            advice += (
                f" Steps of dt = {dt:g} lag behind a collapse, so it may really come several "
                "times sooner. Leave out dt to find when."
            )
    return SolverError(
        f"Stopped at t = {so_far.t[-1]:.6g}, because {failure.reason}. {advice} "
        "The run so far is in this error's .solution.",
        so_far,
    )
