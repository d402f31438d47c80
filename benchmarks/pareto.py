"""From timed runs to the time that a method needs for a given error."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from cases import Setting


class Trial(NamedTuple):
    """A setting, with its time and its errors."""

    setting: Setting
    seconds: float
    error: float
    front_error: float = np.nan


def pareto_front(trials: Iterable[Trial]) -> list[Trial]:
    """Return the trials that no other beats in both time and error, fastest first."""
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: (trial.seconds, trial.error)):
        if trial.error < (front[-1].error if front else np.inf):
            front.append(trial)
    return front


def lower_hull(trials: Iterable[Trial]) -> list[Trial]:
    """Return the corners of the Pareto front on logarithmic axes, fastest first.

    A sweep in coarse increments turns the front into a staircase. Settings between those that
    were tried would lie near the chords that join its corners.
    """

    def price(a: Trial, b: Trial) -> float:
        return float(np.log(b.seconds / a.seconds) / np.log(a.error / b.error))

    hull: list[Trial] = []
    for trial in pareto_front(trials):
        while len(hull) > 1 and price(hull[-2], hull[-1]) > price(hull[-1], trial):
            hull.pop()
        hull.append(trial)
    return hull


def fastest_within(trials: Iterable[Trial], target: float) -> Trial | None:
    """Return the fastest trial whose error is at most `target`, if there is one."""
    return next((trial for trial in pareto_front(trials) if trial.error <= target), None)


def time_to_error(trials: Iterable[Trial], target: float) -> float | None:
    """Interpolate the time for an error along the hull, or return None if no trial reaches it."""
    hull = lower_hull(trials)[::-1]
    if not hull or hull[0].error > target:
        return None
    errors, seconds = np.log([(trial.error, trial.seconds) for trial in hull]).T
    return float(np.exp(np.interp(np.log(target), errors, seconds)))
