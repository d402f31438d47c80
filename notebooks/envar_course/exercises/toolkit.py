"""Assertions for exercise checks, which tell a student what kind of mistake was made.

``what`` names the quantity as the subject of a sentence, such as ``"front(2, 1)"``. ``hints`` pairs
foreseeable wrong answers with their feedback: a dictionary, or a list of pairs for arrays.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from envar_course.exercises import WrongAnswerError

Hints = Mapping[Any, str] | Iterable[tuple[Any, str]]


def expect(condition: object, message: str) -> None:
    """Reject the answer with `message` unless `condition` holds, everywhere if it is an array."""
    if not np.all(np.asarray(condition, dtype=bool)):
        raise WrongAnswerError(message)


def expect_close(
    got: Any,
    want: ArrayLike,
    what: str,
    rtol: float = 1e-6,
    *,
    atol: float = 0.0,
    hints: Hints = (),
) -> None:
    """Reject a number or array that is further from `want` than ``atol + rtol * max|want|``.

    The feedback points out a wrong type or shape, a NaN, a wrong sign, a constant factor or a
    constant offset. It does not print `want`.
    """
    target = np.asarray(want, dtype=float)
    try:
        expect(
            not np.iscomplexobj(got), f"{what} is complex. Is there a root of a negative number?"
        )
        value = np.asarray(got, dtype=float)
    except (TypeError, ValueError):
        raise WrongAnswerError(
            f"{what} should be {_form(target)}, but it is {got!r:.60}."
        ) from None
    expect(value.shape == target.shape, f"{what} should be {_form(target)}, not {_form(value)}.")
    expect(
        np.isfinite(value) | (value == target),
        f"{what} gives NaN or infinity. Look for a division by zero, or a root or logarithm of "
        "a negative number.",
    )

    def matches(other: ArrayLike) -> bool:
        other = np.asarray(other, dtype=float)
        size = np.abs(other[np.isfinite(other)]).max(initial=0)
        comparable = other.shape in (value.shape, ())
        return comparable and np.allclose(value, other, rtol=0, atol=atol + rtol * size)

    if matches(target):
        return
    for wrong, hint in _pairs(hints):
        expect(not matches(wrong), hint)
    expect(np.isfinite(target) | (value == target), f"{what} is finite where it should not be.")
    expect(not matches(-target), f"{what} has the wrong sign.")
    if value.size == 1:  # any two numbers differ by a factor, so only a simple one says anything
        for n in (2, 3, 4):
            expect(not matches(n * target), f"{what} is too large by a factor of {n}.")
            expect(not matches(target / n), f"{what} is too small by a factor of {n}.")
        side = "large" if value > target else "small"
        raise WrongAnswerError(f"{what} is {value.item():.6g}, which is too {side}.")
    if value.any() and target.any():
        factor = np.vdot(value, target) / np.vdot(target, target)
        expect(not matches(factor * target), f"{what} is off by a constant factor, {factor:.4g}.")
    offset = np.mean(value - target)
    expect(not matches(target + offset), f"{what} is off by an added constant, {offset:.4g}.")
    error = np.abs(value - target)
    worst = ", ".join(map(str, np.unravel_index(error.argmax(), error.shape)))
    raise WrongAnswerError(f"{what} is off by as much as {error.max():.3g}, at index {worst}.")


def _pairs(hints: Hints) -> Iterable[tuple[Any, str]]:
    return hints.items() if isinstance(hints, Mapping) else hints


def _form(array: NDArray[np.float64]) -> str:
    return f"an array of shape {array.shape}" if array.ndim else "a single number"
