"""What `solve` tells its caller: its progress, that it may be slow, and that it may be wrong."""

import warnings

from envar_numerics.equation.arguments import DEFAULT_TOL, Options
from envar_numerics.equation.model import Model
from envar_numerics.runs.result import Run
from envar_numerics.runs.second_opinion import AGREED, WARNED, Verdict

_LOOK = 2500  # steps, or about two seconds: by then most ordinary runs have ended or settled
_RECENT = 100  # the steps that give the pace
_LONG = 5000  # so many steps more take several seconds


class AccuracyWarning(UserWarning):
    """The density that `solve` returns may be wrong by more than about 2% of the mass."""


def finding(verdict: Verdict) -> str:
    """Say what the run was compared with, and how far apart they are."""
    if verdict.difference is None:
        return f"Neither a grid nor other particles could check this run ({verdict.obstacle})"
    other = f"Finite volumes on {verdict.grid} cells"
    if verdict.obstacle:
        other = f"No grid could judge ({verdict.obstacle}), but fewer particles with other steps"
    if verdict.difference.distance <= AGREED:
        return f"{other} agree with this run to {AGREED:.1%} of the mass"
    percent = float(f"{100 * verdict.difference.distance:.1g}")  # the same on any machine
    return f"{other} differ from this run by about {percent:g}% of the mass"


def better_call(
    verdict: Verdict, run: Run, options: Options, window: tuple[float, float], refined: bool
) -> str:
    """Return advice that can be pasted. `window` is the part of the domain that the grid had."""
    calls = []
    if not refined or options.tol > DEFAULT_TOL:
        calls.append("solve(model, u0, domain, t_end), which chooses its own cells and steps")
    if verdict.grid:
        domain = "domain" if window == run.particles.walls else "({:.7g}, {:.7g})".format(*window)
        grid = f"solve_on_grid(model, u0, {domain}, t_end, cells={2 * verdict.grid})"
        calls.append(f"{grid} from envar_course.finite_volume")
    finer = f"solve(model, u0, domain, t_end, cells={4 * run.cells}, tol={options.tol / 10:.1g})"
    return ", or ".join(calls) or finer


def warn_if_inaccurate(verdict: Verdict, message: str, call: str) -> None:
    """Issue an `AccuracyWarning` if the error is too large, or could not be measured."""
    if verdict.difference and verdict.error <= WARNED:
        return
    where = ""
    if verdict.difference:
        _, x, u, v = verdict.difference
        where = f": near x = {x:.3g} it is {u:.3g}, where the check finds {v:.3g}"
    text = f"The density at t = {verdict.t:.4g} may be wrong{where}. {message} Try {call}."
    warnings.warn(text, AccuracyWarning, stacklevel=4)  # through `solve_and_check` and `solve`


class Progress:
    """The callback of the first run. It holds back `t_end` until checks and refinement are over."""

    def __init__(self, model: Model, options: Options) -> None:
        self._options, self._limited = options, not model.numeric.f_is_u
        self._steps, self._earlier = 0, 0.0

    def __call__(self, t: float) -> None:
        """Take note of the step that has ended at time t."""
        self._steps += 1
        if self._steps == _LOOK - _RECENT:
            self._earlier = t
        if self._steps == _LOOK and self._limited:
            self._warn_if_slow(t, step=(t - self._earlier) / _RECENT)
        if self._options.callback and t < self._options.t_end:
            self._options.callback(t)

    def _warn_if_slow(self, t: float, step: float) -> None:
        dt, t_end = self._options.dt, self._options.t_end
        as_asked = dt is not None and step > dt / 2
        if t + _LONG * step < t_end and not as_asked:
            warnings.warn(
                f"This run may be slow: {_LOOK} steps have reached only t = {t:.1g} of {t_end:g}, "
                "because a nonlinear f limits their length. solve_on_grid(model, u0, domain, "
                "t_end) from envar_course.finite_volume has no such limit.",
                RuntimeWarning,
                stacklevel=8,  # through `History`, `record`, `time_loop` and `solve`
            )
