import os
import sys
import types

import pytest
from our_warnings import ignore_foreign_deprecations

from envar_course.blas import ONE_THREAD

os.environ.update(ONE_THREAD | os.environ)  # workers and kernels inherit this

pytest.register_assert_rewrite("book_checks", "lesson_checks")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Keep a file's tests, or a notebook's cells, on one worker; but share out the lessons."""
    from xdist.scheduler import LoadScopeScheduling

    class Scheduler(LoadScopeScheduling):
        def _split_scope(self, nodeid):
            file = nodeid.split("::")[0]
            return nodeid if file.endswith(("test_lessons.py", "test_mutation.py")) else file

    return Scheduler(config, log)


@pytest.fixture(autouse=True)
def _without_foreign_deprecations():
    ignore_foreign_deprecations()  # pytest puts the filters back after each test


@pytest.fixture
def runner():
    """Draw off screen, and collect the panels that are displayed in `runner.panels`."""
    from lesson_runner import lesson_runner

    with lesson_runner() as runner:
        yield runner


@pytest.fixture
def checks(monkeypatch):
    """An empty module of exercise checks for lesson 99."""
    module = types.ModuleType("envar_course.exercises.lesson99")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    return module
