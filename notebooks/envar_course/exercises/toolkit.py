"""Assertions for exercise checks, which tell a student what kind of mistake was made.

``what`` names the quantity as the subject of a sentence, such as ``"front(2, 1)"``. ``hints`` pairs
foreseeable wrong answers with their feedback: a dictionary, or a list of pairs for arrays.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy.core.function import AppliedUndef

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


def expect_equivalent(got: Any, want: Any, what: str, *, hints: Hints = ()) -> None:
    """Reject a SymPy expression, or a string of one, that is not equal to `want`.

    Symbols and undefined functions match by name. Symbols count as positive, except those that
    `want` declares to be only real, which take either sign.
    """
    target = _parse(want)
    symbols = {
        s.name: s if s.is_real and not s.is_nonnegative else sympy.Symbol(s.name, positive=True)
        for s in target.free_symbols
    }

    def by_name(formula: Any) -> Any:
        formula = _parse(formula)
        formula = formula.xreplace(
            {
                s: symbols.get(s.name, sympy.Symbol(s.name, positive=True))
                for s in formula.free_symbols
            }
        )
        return formula.replace(
            lambda e: isinstance(e, AppliedUndef), lambda e: sympy.Function(e.name)(*e.args)
        ).doit()

    try:
        value = by_name(got)
    except (sympy.SympifyError, TypeError):
        raise WrongAnswerError(
            f"{what} should be a SymPy expression, but it is {got!r:.60}."
        ) from None
    target = by_name(target)
    if _equal(value, target):
        return
    for wrong, hint in _pairs(hints):
        expect(not _equal(value, by_name(wrong)), hint)
    if value != 0 and target != 0:
        expect(not _equal(value, -target), f"{what} has the wrong sign.")
        factor = sympy.simplify(value / target)
        expect(not factor.is_number, f"{what} is off by a constant factor, {factor}.")
        have, need = ({s.name for s in e.free_symbols} for e in (value, target))
        expect(have <= need, f"{what} should not depend on {', '.join(sorted(have - need))}.")
        expect(need <= have, f"{what} should depend on {', '.join(sorted(need - have))}.")
    raise WrongAnswerError(f"{what} is {value}, which is not what it should be.")


def _pairs(hints: Hints) -> Iterable[tuple[Any, str]]:
    return hints.items() if isinstance(hints, Mapping) else hints


def _form(array: NDArray[np.float64]) -> str:
    return f"an array of shape {array.shape}" if array.ndim else "a single number"


def _parse(formula: Any) -> Any:
    if isinstance(formula, str):  # read beta, E and the like as symbols, not as SymPy's own
        names = set(re.findall(r"\b[A-Za-z_]\w*\b(?!\s*\()", formula)) - {"pi", "oo"}
        formula = sympy.sympify(formula, locals={name: sympy.Symbol(name) for name in names})
    expression = sympy.sympify(formula, strict=True)
    if not isinstance(expression, sympy.Expr):
        raise TypeError(f"{formula!r} is not an expression.")
    return expression


def _equal(a: Any, b: Any) -> bool:
    """Compare at sample points, as simplify misses identities and trips over floats."""
    if a.has(AppliedUndef) or b.has(AppliedUndef):
        return bool(sympy.simplify(sympy.nsimplify(a - b, rational=True)) == 0)
    rng = np.random.default_rng(0)
    symbols = sorted(a.free_symbols | b.free_symbols, key=str)
    for _ in range(16):
        point = {s: rng.uniform(0.1 if s.is_positive else -3, 3) for s in symbols}
        left, right = (complex(e.subs(point).evalf()) for e in (a, b))
        if np.isfinite(right) and not np.isclose(left, right, rtol=1e-9, atol=1e-11):
            return False
    return True
