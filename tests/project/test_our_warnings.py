"""Only another library's deprecations are kept from failing a test."""

import warnings

import pytest
from our_warnings import our_warnings


def warn(category, module):
    warnings.warn_explicit("something", category, f"{module}.py", 1, module=module)


@pytest.mark.parametrize(
    ("category", "module", "counts"),
    [
        (DeprecationWarning, "mpmath.libmp.libintmath", False),
        (PendingDeprecationWarning, "sympy", False),
        (RuntimeWarning, "scipy.integrate", True),
        (DeprecationWarning, "envar_core", True),
        (DeprecationWarning, "envar_course.plots", True),
        (DeprecationWarning, "__main__", True),
        (DeprecationWarning, __name__, True),
    ],
)
def test_which_warnings_count(category, module, counts):
    with our_warnings() as caught:
        warn(category, module)
    assert bool(caught) == counts


@pytest.mark.filterwarnings("error")
def test_the_same_holds_where_warnings_are_errors():
    warn(DeprecationWarning, "mpmath")
    with pytest.raises(DeprecationWarning):
        warn(DeprecationWarning, "envar_core")
