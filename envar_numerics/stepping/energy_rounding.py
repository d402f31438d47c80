"""Tell a true change in the energy from rounding.

The usual bound, a small multiple of the sum of the terms' sizes, comes first. A formula that
cancels, such as 20x − 2e7 near x = 1e6, is far noisier than that, so the noise is also measured.
"""

import numpy as np

from envar_numerics.base.arrays import Array, dot
from envar_numerics.stepping.state import Energy, Functional

_BOUND = 1e-14  # some fifty roundings of each term
_NOISIEST = 1e-3  # a change of this share of the terms' sizes is never noise, and saves measuring
_SQUEEZE = 1e-8  # alters the last eight digits of a position, but leaves no true third difference
_SQUEEZE_IN_FLOORS = 10  # far from the origin it takes more than that to alter a position at all
_PROBES, _SAFETY = 6, 4  # three third differences, and a margin for having only three


def bound(energy: Energy, x: Array) -> float:
    """Return the usual bound on the rounding in E(x)."""
    return _BOUND * float(abs(energy.terms(x)).sum())


def noise(energy: Energy, x: Array) -> float:
    """Measure the rounding in E(x), as its third difference under a tiny squeeze."""
    least = _SQUEEZE_IN_FLOORS * energy.particles.floor / (x[-1] - x[0])
    squeeze = (x.mean() - x) * max(_SQUEEZE, least)
    values = [energy.terms(x + k * squeeze).sum() for k in range(_PROBES)]
    return _SAFETY * float(abs(np.diff(values, 3)).max())


def lost_in_rounding(change: float, J: Functional, z: Array) -> bool:
    """Tell whether rounding, in the energy or the positions, could explain this change in J(z)."""
    usual = bound(J.implicit, z)
    if change <= usual:
        return True
    explained = usual + dot(abs(J.gradient(z)), 4 * np.spacing(abs(z)))
    if change <= explained:
        return True
    return change < _NOISIEST / _BOUND * usual and change <= explained + noise(J.implicit, z)
