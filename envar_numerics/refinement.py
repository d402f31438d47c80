"""Decide which runs to make: finer ones that replace the first, or others that only check it.

Most runs are accepted on their own estimate. If the user has left the mesh open, a doubtful run is
repeated with its worst cells cut, until the estimate is small or the budget is spent. If not, the
run is returned as it is, and the same tools only measure its error before it is warned of.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from envar_numerics.arguments import Options
from envar_numerics.arrays import Array
from envar_numerics.comparison import worst_distance
from envar_numerics.data import read_density
from envar_numerics.errors import SolverError
from envar_numerics.estimate import Estimate
from envar_numerics.history import attach_to_interrupt
from envar_numerics.particles import Particles
from envar_numerics.relabelling import choose_parts, cut, join_in_pairs
from envar_numerics.solution import Solution
from envar_numerics.warning import WARNED, warn_if_inaccurate

Evolve = Callable[[Particles, Options], Solution]

_ACCEPTED = 0.007  # seven ordinary runs in eight pass, and their error is nearly always under 1%
_ENOUGH = 0.005  # once a second run is paid for, the estimate must come down to this
_GOAL = 0.002  # aiming well below that usually makes one more run enough
_DOUBTFUL = 0.01  # on a given mesh, a larger estimate is checked, as it may be near a warning
_PLAINLY_COARSE = 0.08  # but so rough a shape needs no second opinion
_BUDGET = 4.0  # nominal seconds for the runs that replace the first,
_CHECK_BUDGET = 0.25  # and for those that check it,
_LEAST_RUNS = 4  # unless that is less than this many times its own cost
_MOST_RUNS = 6
_MOST_CELLS = 20_000  # what any kernel allows
_SHARE_FOR_ONE_RUN = 0.4  # of the time that is left: a finer run also takes more steps
_WORTHWHILE = 0.25  # a run that can afford a smaller share of the cells it needs would not help
_CHECK_TOL = 3e-4  # steps with this tolerance err far less than anything that is checked


def solve_and_judge(
    evolve: Evolve, particles: Particles, data: Any, options: Options, *, refine: bool
) -> Solution:
    """Return the run on `particles`, or a finer one if `refine`, and warn if it is inaccurate."""
    progress = _RisingTimes(options)
    run = evolve(particles, replace(options, callback=progress) if options.callback else options)
    with attach_to_interrupt(lambda: run):
        if run._estimate.mesh <= (_ACCEPTED if refine else _DOUBTFUL):
            run._estimate = _check_upwinding(evolve, run, data, options)
        if refine and (run._estimate.mesh > _ACCEPTED or run._estimate.unreliable):
            run, places = _refined(evolve, run, data, replace(options, callback=progress), _BUDGET)
            run._report(places)
        loose = options.dt is not None or options.tol > _CHECK_TOL
        if run._estimate.steps_in_doubt or (loose and run._estimate.unstable):
            run._estimate = _check_steps(evolve, run, options)
        if not refine and (run._estimate.mesh > _DOUBTFUL or run._estimate.unreliable):
            run._estimate = _check_mesh(evolve, run, data, options)
        progress.finish()
    warn_if_inaccurate(run, options, refined=refine)
    return run


class _RisingTimes:
    """Pass on only times later than any before, and keep `t_end` until all runs are over."""

    def __init__(self, options: Options) -> None:
        self._callback, self._t_end, self._latest = options.callback, options.t_end, 0.0

    def __call__(self, t: float) -> None:
        if self._callback and self._latest < t < self._t_end:
            self._latest = t
            self._callback(t)

    def finish(self) -> None:
        if self._callback:
            self._callback(self._t_end)


def _refined(
    evolve: Evolve, run: Solution, data: Any, options: Options, budget: float
) -> tuple[Solution, Array]:
    """Return the finest run that was needed, and the places in it of the first run's particles."""
    places, budget = np.arange(run.cells + 1), max(budget, _LEAST_RUNS * run._cost.seconds())
    u0, plain = read_density(data), run._estimate  # `plain` is made without any earlier run
    for _ in range(_MOST_RUNS):
        guide = plain if plain.unreliable else run._estimate
        parts = _affordable_parts(run, guide, options, _SHARE_FOR_ONE_RUN * budget)
        if parts is None:
            break
        particles, kept = cut(run._particles, u0, parts)
        finer = _attempt(evolve, particles, options, budget)
        if finer is None:
            break
        change, _ = worst_distance(run, finer)
        if plain.unstable and finer._estimate.unstable:
            factor = change / finer._estimate.mesh  # cells halved, at first order, leave as much
        else:
            factor = change / plain.total  # if the estimate was too small, it will be so again
        plain, finer._estimate = finer._estimate, finer._estimate.scaled(max(factor, 1))
        run, places, budget = finer, kept[places], budget - finer._cost.seconds()
        run._estimate = _check_upwinding(evolve, run, data, options)
        if run._estimate.contradicted:
            plain = run._estimate
        elif run._estimate.mesh <= _ENOUGH:
            break
    return run, places


def _affordable_parts(
    run: Solution, estimate: Estimate, options: Options, seconds: float
) -> Array | None:
    """Return the parts into which to cut each cell, or None if too few can be afforded."""
    extra = choose_parts(run._particles, estimate, _GOAL) - 1
    most = _MOST_CELLS
    if options.t_eval is not None:
        most = min(most, options.max_stored // len(options.t_eval) - 1)
    for share in np.geomspace(1, _WORTHWHILE, 5):
        parts = 1 + np.rint(share * extra).astype(int)
        cells = int(parts.sum())
        if run.cells < cells <= most and run._cost.seconds(cells) <= seconds:
            return parts
    return None


def _attempt(
    evolve: Evolve, particles: Particles, options: Options, seconds: float
) -> Solution | None:
    """Return a further run, or None if it fails or takes too long. The last one then stands."""
    try:
        return evolve(particles, replace(options, max_seconds=seconds))
    except SolverError:
        return None


def _for_checking(run: Solution, options: Options) -> Options:
    """Return the options of a quiet and accurate run, which stores just the times judged."""
    times = np.array(run._estimate.times)
    tol = min(options.tol, _CHECK_TOL) if run._estimate.unstable else _CHECK_TOL
    return replace(options, t_end=times[-1], t_eval=times, dt=None, tol=tol, callback=None)


def _budget_for_check(run: Solution) -> float:
    return max(_CHECK_BUDGET, _LEAST_RUNS * run._cost.seconds())


def _check_steps(evolve: Evolve, run: Solution, options: Options) -> Estimate:
    """Measure the error of the time steps, against accurate steps on the same mesh."""
    twin = _attempt(evolve, run._particles, _for_checking(run, options), _budget_for_check(run))
    if twin is None:
        return run._estimate
    steps, t = worst_distance(run, twin)
    return replace(
        run._estimate, steps=steps, t=t if steps > run._estimate.mesh else run._estimate.t
    )


def _check_upwinding(evolve: Evolve, run: Solution, data: Any, options: Options) -> Estimate:
    """Test a small estimate of an upwinded run, against the same steps on half as many cells."""
    estimate = run._estimate
    if not estimate.upwinded or estimate.unstable or estimate.mesh > WARNED:
        return estimate
    same_steps = replace(_for_checking(run, options), dt=options.dt)
    coarser = join_in_pairs(run._particles, read_density(data))
    twin = _attempt(evolve, coarser, same_steps, _budget_for_check(run))
    if twin is None:
        return estimate
    change, _ = worst_distance(run, twin)
    contradicted = change > _DOUBTFUL
    error = change if contradicted else change / 3  # what is left at first order, or at second
    return replace(estimate.scaled(max(error / estimate.mesh, 1)), contradicted=contradicted)


def _check_mesh(evolve: Evolve, run: Solution, data: Any, options: Options) -> Estimate:
    """Measure the error of a given mesh, against a refined one."""
    estimate = run._estimate
    if estimate.shape.sum() > _PLAINLY_COARSE or estimate.steps > _PLAINLY_COARSE:
        return estimate
    finest, _ = _refined(evolve, run, data, _for_checking(run, options), _CHECK_BUDGET)
    if finest is run:
        return estimate
    measured, _ = worst_distance(run, finest)  # which includes the error of the steps
    left = finest._estimate.mesh
    mesh = max(measured - estimate.steps, min(left, estimate.mesh))
    return estimate.scaled(mesh / estimate.mesh)
