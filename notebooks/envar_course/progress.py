"""A progress bar for long runs that leaves a lesson's stored output unchanged."""

import math
from collections.abc import Callable
from time import monotonic

from IPython.core.getipython import get_ipython
from IPython.display import DisplayHandle

_REFRESH = 0.2  # seconds between updates of the bar


def progress(t_end: float, *, delay: float = 1.5) -> Callable[[float], None]:
    """Return a callback for `solve` that shows a bar once the run has lasted `delay` seconds.

    The bar goes when the run reaches `t_end`, or else when the cell ends. Whether it appears
    depends on the machine, so nbval must not see it: it is an empty output that is filled by
    updates, which nbval ignores, and emptied again. Outside a notebook nothing is shown.

    Examples
    --------
    ::

        run = solve(model, u0, domain, 1800, callback=progress(1800))
    """
    shell = get_ipython()
    if shell is None or not hasattr(shell, "kernel"):
        return lambda t: None
    bar: DisplayHandle | None = None
    due = math.inf  # the clock starts at the first step, so one callback can serve several runs

    def remove(*_: object) -> None:
        nonlocal bar, due
        if bar is not None:
            bar.update({}, raw=True)
            shell.events.unregister("post_run_cell", remove)
        bar, due = None, math.inf

    def callback(t: float) -> None:
        nonlocal bar, due
        if due == math.inf:
            due = monotonic() + delay
        if t >= t_end * (1 - 1e-12):
            remove()
        elif monotonic() >= due:
            if bar is None:
                bar = DisplayHandle()
                bar.display({}, raw=True)
                shell.events.register("post_run_cell", remove)
            meter = f'<progress value="{t / t_end:.3f}"></progress> t = {t:.4g} of {t_end:g}'
            bar.update({"text/html": meter}, raw=True)
            due = monotonic() + _REFRESH

    return callback
