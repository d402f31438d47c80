"""The course's figure style, and short calls that keep plotting code out of the lessons.

A ``plot_…`` function draws on ``ax``, or on a new figure, and returns the axes. Further
keywords are axes properties: ``title``, ``xlabel``, ``ylabel``, ``xlim``, ``ylim`` and so on.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import AutoLocator, FixedLocator, LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from envar_core import Model, Solution
from envar_course.pixels import PAGE_DPI, sharpen_figures
from envar_numerics.equation.formula_compiler import compile_formula

Array = NDArray[np.float64]
Limits = tuple[float, float]

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, RED = COLOURS[:2]
GREY = "#777777"
DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.5}
FAINT: dict[str, Any] = {"facecolor": "#EEEEEE", "edgecolor": "#C4C4C4", "zorder": 0}
POTENTIAL_LABEL = "shape of V"
_MARKERS = "os^Dv<"
_STRIDE_LEEWAY = 1.5  # this many times more or fewer paths than asked for still look alike
_LEGEND_WIDTH = 100  # characters that fit under a row of axes
_ROOM = 0.12  # of its range, at each end of a new axis, so that the next few runs fit it too
_LEAST_FILL = 0.3  # of an axis: a solution that takes up less is too small to read
_POTENTIAL_HEIGHTS = 0.03, 0.8  # of the axes, between which V is drawn
_POTENTIAL_QUANTILES = 0.01, 0.8  # beyond them V may leave the picture, as a pole must


def use_style() -> None:
    """Switch Matplotlib to the course's style, which can be read from the back of a room."""
    sharpen_figures()
    mpl.rcParams.update(
        {
            "figure.figsize": (7.0, 3.4),
            "figure.dpi": PAGE_DPI,
            "figure.constrained_layout.use": True,
            "figure.facecolor": "white",  # opaque, so that it reads in a dark theme
            "axes.facecolor": "white",
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 13,
            "axes.formatter.limits": (-3, 5),
            "axes.formatter.useoffset": False,
            "font.size": 13,
            "xtick.labelsize": 12,
            "ytick.labelsize": 12,
            "legend.fontsize": 12,
            "legend.frameon": False,
            "lines.linewidth": 2.2,
            "lines.markersize": 5,
        }
    )


def side_by_side(n: int = 2) -> list[Axes]:
    """Return a row of `n` axes in a new figure."""
    _, axes = plt.subplots(1, n, figsize=(min(4.6 * n, 10.0), 3.6), squeeze=False)
    return list(axes[0])


def legend(ax: Axes) -> None:
    """Put the legend where no data can be: beside lone axes, and below those in a row."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    grid = ax.get_gridspec()
    if grid is None or grid.ncols == 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
        return
    characters = _LEGEND_WIDTH // grid.ncols
    rows = next(
        (n for n in range(1, len(labels)) if _legend_width(labels, n) <= characters), len(labels)
    )
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.52, ax.figure.dpi_scale_trans),
        ncols=math.ceil(len(labels) / rows),
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.5,
    )


def _legend_width(labels: Sequence[str], rows: int) -> int:
    """Return about how many characters wide a legend is, counting four for each sample."""
    columns = np.array_split([len(label) for label in labels], math.ceil(len(labels) / rows))
    return sum(column.max() + 4 for column in columns)


def plot_density(
    run: Solution,
    times: Sequence[float] | Array | None = None,
    reference: Callable[[Array], ArrayLike] | None = None,
    *,
    reference_label: str = "exact",
    xlim: Limits | None = None,
    logy: bool = False,
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """Draw the density at several times, from light (early) to dark (late), in front of V.

    Parameters
    ----------
    run
        What `solve` returned.
    times
        The times to draw. By default five, closer together where the solver stored more.
    reference, reference_label
        A function of x to draw dashed, and its name in the legend.
    xlim
        By default, the stretch that the particles visit.
    logy
        Use a logarithmic axis. A linear one cuts off a spike that would flatten the rest.
    """
    ax = ax or plt.subplots()[1]
    xlim = xlim or visited(run)
    if times is None:
        times = run.t[spread_times(run.t, 5)]
    profiles = [profile(run, t, xlim) for t in times]
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(profiles)))[::-1]
    for t, (x, u), shade in zip(times, profiles, shades, strict=True):
        ax.plot(x, u, color=shade, label=f"t = {short(t)}")
    bottom, top = density_limits(profiles, logy)
    peak = max(u.max() for _, u in profiles)
    if reference is not None:
        x, u = sample(reference, xlim)
        ax.plot(x, u, label=reference_label, color=RED, linestyle="--", linewidth=1.7)
        top = max(top, min(density_limits([(x, u)], logy)[1], 2 * top))
    if peak > top and "ylim" not in settings:
        note = f"peak {peak:.2g}\nis off scale"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="top", color=GREY, size=11)
    defaults = {"xlabel": "position x", "ylabel": "density u", "xlim": xlim, "ylim": (bottom, top)}
    _shade_potential(run.V, xlim, ax)
    return _finish(ax, False, logy, defaults | settings)


def plot_potential(model: Model, ax: Axes) -> Axes:
    """Draw the model's V faintly behind what is on `ax`, to a scale of its own."""
    _shade_potential(model.V, ax.get_xlim(), ax)
    legend(ax)
    return ax


def _shade_potential(V: sp.Expr, xlim: Limits, ax: Axes) -> None:
    x, values = sample_potential(V, xlim)
    if heights := potential_limits(values):
        outline = potential_outline(x, values, heights)
        shape = Polygon(outline, transform=ax.get_xaxis_transform(), label=POTENTIAL_LABEL, **FAINT)
        ax.add_artist(shape)  # unlike add_patch, this leaves the limits alone


def plot_paths(
    run: Solution, *, particles: int = 41, ax: Axes | None = None, **settings: Any
) -> Axes:
    """Draw the paths of about `particles` particles, with position across and time up."""
    ax = ax or plt.subplots()[1]
    x = run.x[:, spread_particles(run.x.shape[1], particles)]
    ax.plot(x, run.t, color=BLUE, linewidth=0.7)
    limits = {"xlim": visited(run), "ylim": time_span(run.t)}
    defaults = {"xlabel": "position x", "ylabel": "time t"} | limits
    return _finish(ax, False, False, defaults | settings)


def plot_run(
    run: Solution,
    times: Sequence[float] | Array | None = None,
    reference: Callable[[Array], ArrayLike] | None = None,
    **density_options: Any,
) -> Sequence[Axes]:
    """Draw density, particle paths and energy side by side, and return the three axes.

    The arguments are those of `plot_density`.
    """
    left, middle, right = axes = side_by_side(3)
    plot_density(run, times, reference, ax=left, **density_options)
    plot_paths(run, ax=middle, xlim=left.get_xlim())
    plot_curves(run.t, {"": run.energy}, ax=right, xlabel="time t", ylabel="energy E")
    return axes


def plot_curves(
    x: ArrayLike | None,
    curves: Mapping[str, Any],
    *,
    dashed: Collection[str] = (),
    markers: bool | Collection[str] = False,
    points: Collection[str] = (),
    logx: bool = False,
    logy: bool = False,
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """Draw labelled curves.

    Parameters
    ----------
    x
        The abscissae, or None if every curve brings its own.
    curves
        For each label: values at `x`, a constant, a function of `x`, or a tuple ``(x, y)``.
        An empty label stays out of the legend.
    dashed
        Labels of the references, which are drawn in black with broken lines.
    markers
        Labels of the curves whose data points are marked, or True for all but the references.
    points
        Labels of the curves drawn as markers alone.
    logx, logy
        Use a logarithmic axis.

    Examples
    --------
    >>> x = np.linspace(0, 1)
    >>> ax = plot_curves(x, {"sine": np.sin, "tangent": x}, dashed=["tangent"], xlabel="x")
    """
    if isinstance(markers, bool):
        markers = set(curves) - set(dashed) if markers else ()
    if unknown := {*dashed, *markers, *points} - set(curves):
        raise ValueError(f"No curve is labelled {sorted(unknown)}; the labels are {list(curves)}.")
    ax = ax or plt.subplots()[1]
    shapes, dashes = cycle(_MARKERS), cycle(["--", ":", "-."])
    for label, curve in curves.items():
        across, up = curve if isinstance(curve, tuple) else (x, curve)
        if across is None:
            raise ValueError(f"x is None, so the curve {label!r} must be a tuple (x, y).")
        across = np.asarray(across)
        style: dict[str, Any] = DASHED | {"linestyle": next(dashes)} if label in dashed else {}
        if label in markers or label in points:
            style["marker"] = next(shapes)
        if label in points:
            style["linestyle"] = "none"
        values = up(across) if callable(up) else up
        ax.plot(across, values * np.ones(across.shape), label=label, **style)  # keeps any mask
    return _finish(ax, logx, logy, settings)


def plot_convergence(
    h: ArrayLike,
    errors: Mapping[str, ArrayLike],
    orders: Sequence[float] = (1, 2),
    *,
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """Draw labelled `errors` against the step `h` on logarithmic axes, with slope guides.

    Each of the `orders` gets a guide, just under the curve whose slope is closest to it.
    """
    steps = np.asarray(h, dtype=float)
    curves = {label: np.asarray(error, dtype=float) for label, error in errors.items()}
    guides = {}
    for order in orders:
        constants = [(error / steps**order)[error > 0] for error in curves.values()]
        flattest = min((c for c in constants if c.size), key=lambda c: c.max() / c.min())
        guides[f"order {order:g}"] = 0.6 * flattest.min() * steps**order
    settings = {"xlabel": "cell width h", "ylabel": "error"} | settings
    ax = plot_curves(
        steps, curves | guides, dashed=guides, markers=True, logx=True, logy=True, ax=ax, **settings
    )
    if len(steps) <= 6:  # a study often spans too little for powers of ten to label it
        ax.set_xticks(steps, [short(step) for step in steps])
        ax.xaxis.set_minor_formatter(NullFormatter())
    return ax


def _finish(ax: Axes, logx: bool, logy: bool, settings: Mapping[str, Any]) -> Axes:
    """Set scales, then labels and limits, then the legend."""
    if logx:
        ax.set_xscale("log")
    if logy:
        ax.set_yscale("log")
    ax.set(**settings)
    if isinstance(ticks := ax.xaxis.get_major_locator(), AutoLocator):
        ticks.set_params(steps=[1, 2, 5, 10])  # steps of 0.25 make labels that touch
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 100 * low:  # the default labels would collide
            axis.set_minor_formatter(NullFormatter())
            if not isinstance(axis.get_major_locator(), FixedLocator):
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
    legend(ax)
    return ax


# What to draw, as opposed to how. The slider panels share these choices.


def short(number: float) -> str:
    """Write a number to three digits, without an exponent if it is in the thousands."""
    return f"{float(f'{number:.3g}'):g}"


def visited(run: Solution) -> Limits:
    """Return the stretch that the particles visit, with a margin that stops at the walls."""
    left, right = run.x[:, 0].min(), run.x[:, -1].max()
    margin = 0.08 * (right - left)
    return max(left - margin, run.domain[0]), min(right + margin, run.domain[1])


def steady_limits(shown: Limits | None, needed: Limits, log: bool = False) -> Limits:
    """Return the limits `shown` if they suit what is `needed`, or else new ones with some room."""
    forth, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    low, high = forth(needed)
    if shown is not None:
        first, last = forth(shown)
        if first <= low and high <= last and high - low >= _LEAST_FILL * (last - first):
            return shown
    room = _ROOM * (high - low)
    return float(back(low - room)), float(back(high + room))


def time_span(t: Array, log_time: bool = False) -> Limits:
    """Return limits for a time axis. A logarithmic one leaves out the solver's tiny first steps."""
    first, last = t[0], t[-1] or 1.0  # a run may fail in its first step
    if log_time:
        first = max(t[t > 0].min(initial=last), 1e-4 * last)
    return (first if first < last else last / 10), last


def spread_times(t: Array, count: int, log_time: bool = False) -> NDArray[np.intp]:
    """Return the indices of at most `count` stored times, among them the first and the last.

    They are spaced evenly in the sum of elapsed time and number of steps, so that neither a
    fast event (many steps) nor a long plateau (much time) is passed over.
    """
    if len(t) <= count:
        return np.arange(len(t))
    clock = np.log(np.maximum(t, time_span(t, log_time)[0])) if log_time else t
    along = (clock - clock[0]) / (clock[-1] - clock[0]) + np.linspace(0, 1, len(t))
    indices = np.interp(np.linspace(0, 2, count), along, np.arange(len(t)))
    return np.unique(indices.round().astype(np.intp))


def spread_particles(total: int, count: int = 41) -> NDArray[np.intp]:
    """Return about `count` indices a fixed stride apart, symmetric, and with both ends.

    A stride that varied would draw bands, which look like oscillations of the density. If no
    suitable stride divides the cells, the odd ones are left next to the two ends.
    """
    cells = total - 1
    ideal = max(cells / max(count - 1, 1), 1)
    suitable = range(math.ceil(ideal / _STRIDE_LEEWAY), math.floor(ideal * _STRIDE_LEEWAY) + 1)
    if divisors := [stride for stride in suitable if cells % stride == 0]:
        return np.arange(0, total, min(divisors, key=lambda stride: abs(math.log(stride / ideal))))
    stride = 2 * int(ideal / 2) + 1  # an odd stride can always be centred
    first = next(index for index in range(stride) if (cells - 2 * index) % stride == 0)
    return np.union1d(np.arange(first, total, stride), [0, cells])


def profile(run: Solution, t: float, xlim: Limits) -> tuple[Array, Array]:
    """Return points and densities at time `t` that resolve fronts and spikes within `xlim`."""
    particles = run.mesh[np.abs(run.t - t).argmin()]
    nudge = 1e-6 * (xlim[1] - xlim[0])  # either side of an edge, so that a jump is upright
    edges = np.add.outer(particles[[0, -1]], [-nudge, nudge]).ravel()
    x = np.concatenate([np.linspace(*xlim, 400), (particles[1:] + particles[:-1]) / 2, edges])
    x = np.unique(x[(x >= max(xlim[0], run.domain[0])) & (x <= min(xlim[1], run.domain[1]))])
    return x, np.asarray(run.density(x, t))


def sample(function: Callable[[Array], ArrayLike], xlim: Limits) -> tuple[Array, Array]:
    """Return points and values of a function; their number is even, to miss a central pole."""
    x = np.linspace(*xlim, 600)
    return x, np.broadcast_to(np.asarray(function(x), dtype=float), x.shape)


def sample_potential(V: sp.Expr, xlim: Limits) -> tuple[Array, Array]:
    """Return points and values of V, leaving out those where it has no finite value."""
    with np.errstate(all="ignore"):
        x, values = sample(compile_formula(V, Model.x), xlim)
    return x[np.isfinite(values)], values[np.isfinite(values)]


def potential_limits(values: Array) -> Limits | None:
    """Return the range of V that is worth showing, or None if V is flat."""
    if not values.size or values.min() == values.max():
        return None
    low, high = np.quantile(values, _POTENTIAL_QUANTILES)
    return (low, high) if low < high else (values.min(), values.max())


def potential_outline(x: Array, values: Array, limits: Limits) -> Array:
    """Return the corners of the ground under V, with heights as fractions of the axes."""
    bottom, top = _POTENTIAL_HEIGHTS
    heights = bottom + (top - bottom) * (values - limits[0]) / (limits[1] - limits[0])
    return np.vstack([(x[0], -1), np.column_stack([x, heights.clip(-1, 2)]), (x[-1], -1)])


def density_limits(profiles: Sequence[tuple[Array, Array]], logy: bool = False) -> Limits:
    """Return axis limits for some profiles; on a linear axis, ignore spikes too thin to see."""
    peak = max(u[np.isfinite(u)].max(initial=0) for _, u in profiles)
    # The greatest height that some profile keeps over a hundredth of the picture's width.
    bulk = max(np.sort(np.interp(np.linspace(x[0], x[-1], 400), x, u))[-5] for x, u in profiles)
    bulk = bulk or peak or 1.0
    if logy:
        least = min(u[u > 0].min(initial=bulk) for _, u in profiles)
        return max(least / 2, 1e-5 * bulk), 3 * max(peak, bulk)
    top = 1.06 * max(peak, bulk) if peak < 3 * bulk else 1.5 * bulk
    return -0.02 * top, top
