"""Tell our own warnings from the notices that other libraries give one another."""

import pkgutil
import site
import warnings
from contextlib import contextmanager

INSTALLED = {module.name for module in pkgutil.iter_modules(site.getsitepackages())}
LIBRARIES = {name for name in INSTALLED if not name.startswith(("envar_", "test"))}
IN_A_LIBRARY = rf"({'|'.join(sorted(LIBRARIES))})(\.|$)"


def ignore_foreign_deprecations():
    """Ignore, say, SymPy's use of an old function of mpmath, which we cannot mend.

    A deprecation that points at our code still counts. So does any other warning, such as an
    overflow inside SciPy, since our numbers may have caused it.
    """
    for category in (DeprecationWarning, PendingDeprecationWarning):
        warnings.filterwarnings("ignore", category=category, module=IN_A_LIBRARY)


@contextmanager
def our_warnings():
    """Give a list that collects every other warning, each time that it is raised."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        ignore_foreign_deprecations()
        yield caught
