"""The problems of the race, and what each is measured against."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from envar_core import Array, Function, Model
from envar_course.examples import Problem, aggregation, two_wells


class Setting(NamedTuple):
    """A number of cells, and a tolerance for the time steps."""

    cells: int
    tol: float


class Case(NamedTuple):
    """One problem of the race.

    Attributes
    ----------
    title : str
        Its name in tables and figures.
    build : function
        Makes the problem, and with it the model, whose cost a cold start must include.
    box : (float, float)
        The tightest domain that holds the solution, which is all that a fixed grid must cover.
    exact : function or None
        The density at the final time, if a formula is known.
    fine : dict
        Otherwise, a very fine setting for two methods: the reference, and then its check.
    fronts : bool
        Whether the support has two free edges to locate.
    """

    title: str
    build: Callable[[], Problem]
    box: tuple[float, float]
    exact: Function | None
    fine: dict[str, Setting]
    fronts: bool


def barenblatt(x: Array, t: float = 0.5) -> Array:
    """Return the solution of u_t = (u²)_xx that starts as max(1 − x², 0)."""
    radius = (1 + 12 * t) ** (1 / 3)
    return np.maximum(1 - (x / radius) ** 2, 0) / radius


def self_similar_bump() -> Problem:
    """Return the porous medium equation with Barenblatt's data."""
    return Problem(Model(H="u**2"), lambda x: barenblatt(x, 0), (-3, 3), 0.5)


def lopsided_bump(W: str = "0") -> Problem:
    """Return the porous medium equation, plus any kernel, with data that are not self-similar."""

    def u0(x: Array) -> Array:
        return np.maximum(1 - x**2, 0) * (1 + 0.8 * np.sin(2 * x))

    return Problem(Model(H="u**2", W=W), u0, (-3, 3), 0.5)


CASES = {
    "barenblatt": Case("Barenblatt", self_similar_bump, (-1.95, 1.95), barenblatt, {}, True),
    "lopsided": Case(
        "Lopsided bump",
        lopsided_bump,
        (-1.68, 2.15),
        None,
        {"particles": Setting(6400, 1e-7), "LSODA": Setting(3200, 1e-8)},
        True,
    ),
    # Halfway through the merger, a clock that runs fast or slow shows as an error in the density.
    "aggregation": Case(
        "Example 5, in mid-merger (t = 200)",
        lambda: aggregation()._replace(t_end=200),
        (-6, 6),
        None,
        {"LSODA": Setting(9600, 1e-9), "particles": Setting(1600, 1e-6)},
        False,
    ),
    "wells": Case(
        "Example 2, two wells",
        two_wells,
        (-2, 2),
        None,
        {"LSODA": Setting(4800, 1e-7), "particles": Setting(6400, 1e-3)},
        False,
    ),
}
