"""Take a run's steps one by one, store those that are wanted, and explain a failure."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from envar_numerics.base.arrays import Array
from envar_numerics.base.step_failure import StepError
from envar_numerics.base.work_budget import price
from envar_numerics.equation.arguments import Options
from envar_numerics.runs.result import Run, Solution
from envar_numerics.runs.solver_error import explain
from envar_numerics.stepping.state import Energy, State, Steps


class History:
    """The stored states of one run, and its latest."""

    def __init__(self, energy: Energy, start: State, options: Options, t: float) -> None:
        if not math.isfinite(start.velocity.sum()):
            raise ValueError("H, V or W is not finite on u0. Keep u0 to where they are defined.")
        self._energy, self._options = energy, options
        self._most = options.max_stored // len(start.x)
        self._wanted = None if options.t_eval is None else set(options.t_eval.tolist())
        if self._wanted and len(self._wanted) > self._most:
            raise ValueError(
                f"t_eval needs too much memory: use at most {self._most} times, or fewer cells."
            )
        self._stored: list[tuple[float, Array, float, float]] = []  # t, x, E and dissipation
        self._stride = 1  # without t_eval, every so many steps are stored
        self._steps = self._iterations = self._contact_solves = 0
        self._store(t, start)

    def add(self, t: float, state: State) -> None:
        """Take note of the step that has ended at time t."""
        self._steps += 1
        self._iterations += state.iterations
        self._contact_solves += state.contact_solves
        self._store(t, state)
        if self._energy.W.has_collapsed(state.x):
            raise StepError("particles have collided, where W is -inf")
        if self._steps > self._options.max_steps:
            raise StepError(f"{self._options.max_steps} steps were not enough")
        if self._options.budget:
            self._options.budget.spend(self._price(state.iterations, state.contact_solves))
        if self._options.callback:
            self._options.callback(t)

    def _store(self, t: float, state: State) -> None:
        self._latest = t, state
        if self._steps % self._stride == 0 if self._wanted is None else t in self._wanted:
            self._stored.append((t, state.x, state.energy, state.dissipation))
        if self._wanted is None and len(self._stored) >= self._most:
            self._stored, self._stride = self._stored[::2], 2 * self._stride

    def run(self, *, finished: bool = False) -> Run:
        """Return the stored states. The latest is among them, unless `t_eval` ruled it out."""
        stored, (t, state) = self._stored, self._latest
        missing = not stored or stored[-1][0] != t
        if missing and (self._wanted is None or not finished):
            stored = [*stored, (t, state.x, state.energy, state.dissipation)]
        times, x, E, dissipation = map(np.array, zip(*stored, strict=True))
        work = self._steps, self._iterations, self._price(self._iterations, self._contact_solves)
        # Work rises as cells² if W is summed pair by pair, or if a nonlinear f may limit the steps.
        energy = self._energy
        growth = 1 if energy.W.terms <= len(state.x) and energy.model.numeric.f_is_u else 2
        return Run(energy.particles, times, x, E, dissipation, *work, growth)

    def _price(self, iterations: int, contact_solves: int) -> float:
        energy = self._energy
        # A kernel's sums double the work of an iteration, and so does a nonlinear f.
        each = (2 if energy.model.W != 0 else 1) * (1 if energy.model.numeric.f_is_u else 2)
        passes = each * iterations + contact_solves / 2
        return price(len(energy.particles.X), passes, iterations * energy.W.terms)


def record(energy: Energy, start: State, steps: Steps, options: Options, t: float = 0.0) -> Run:
    """Run through `steps`, from the state `start` at time t, and return what was stored."""
    history = History(energy, start, options, t)
    try:
        with attach_to_interrupt(lambda: Solution.unfinished(energy.model, history.run())):
            for step in steps:
                history.add(*step)
    except StepError as failure:
        raise explain(failure, energy.model, history.run(), options.dt) from None
    return history.run(finished=True)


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
