"""The picture in a slider panel: one figure, redrawn quickly for each run and each time."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from envar_core import Solution
from envar_course import plots
from envar_course.pixels import PAGE_DPI, blends
from envar_course.plots import BLUE, DASHED, FAINT, GREY, RED, Limits
from envar_course.stamps import StampCanvas

FRAMES = 60
DPI = 2 * PAGE_DPI
PALETTE = blends(["white", "black", BLUE, RED])  # of a RunPicture, which has no others
_SAMPLED_FRAMES = 4  # with the highest, these are enough to choose the density's axis
_PATH_POINTS = 150  # more would not show
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class RunPicture:
    """Density, paths and energy, in artists that are made once and given new data.

    What changes with time is marked as animated: it is left out of the background, and painted
    over a copy of it for each frame.
    """

    def __init__(
        self,
        reference: Callable[..., ArrayLike] | None,
        reference_label: str,
        xlim: Limits | None,
        ylim: Limits | None,
        logy: bool,
        log_time: bool,
    ) -> None:
        self.reference, self.xlim, self.ylim = reference, xlim, ylim
        self.logy, self.log_time = logy, log_time
        self.figure = figure = quick_figure(10.0, 3.9)
        margins = {"left": 0.085, "right": 0.975, "bottom": 0.15, "top": 0.76, "wspace": 0.44}
        self.axes: list[Axes] = list(figure.subplots(1, 3, gridspec_kw=margins))
        density, paths, energy = self.axes
        density.set(xlabel="position x", ylabel="density u", yscale="log" if logy else "linear")
        time_scale = "log" if log_time else "linear"
        paths.set(xlabel="position x", ylabel="time t", yscale=time_scale)
        energy.set(xlabel="time t", ylabel="energy E", xscale=time_scale)
        for ax in self.axes:
            ax.xaxis.set_label_coords(0.5, -0.14)  # which spares measuring the ticks
            ax.patch.set_visible(False)  # white on white
            _quick_ticks(ax.xaxis)
            _quick_ticks(ax.yaxis)

        self.heading = figure.text(0.01, 0.985, "", va="top")
        self.ground = Polygon([(0, 0)], transform=density.get_xaxis_transform(), **FAINT)
        self.ground.set_label(plots.POTENTIAL_LABEL)
        density.add_artist(self.ground)
        (self.start,) = density.plot([], [], color=GREY, linewidth=1.3, label="start")
        self.paths = LineCollection([], colors=BLUE, linewidths=0.8)
        paths.add_collection(self.paths, autolim=False)
        (self.energy,) = energy.plot([], [], color=BLUE)

        self.clock = figure.text(0.085, 0.815, "", va="center", color=RED, animated=True)
        (self.density,) = density.plot([], [], color=BLUE, animated=True)
        (self.dashed,) = density.plot([], [], label=reference_label, animated=True, **DASHED)
        self.level = paths.axhline(1, color=RED, linewidth=1.5, animated=True, clip_on=False)
        (self.dot,) = energy.plot([], [], "o", color=RED, animated=True, clip_on=False)
        self._named: list[Artist] = []
        self.forget_limits()

    def forget_limits(self) -> None:
        """Fit the axes afresh to the next run. Otherwise they stay put while it fits them."""
        self._limits: dict[str, Limits] = {}

    def draw_run(self, run: Solution, parameters: Mapping[str, float], heading: str) -> None:
        """Set everything that stays the same from frame to frame."""
        self.parameters, self._run = parameters, run
        self.heading.set_text(heading)
        self.frames = plots.spread_times(run.t, FRAMES, self.log_time)
        self.times = run.t[self.frames]
        left, right = self._steady("x", (run.x[:, 0].min(), run.x[:, -1].max()))
        self.view = self.xlim or (max(left, run.domain[0]), min(right, run.domain[1]))
        self._set_density(run)
        self._set_potential(run)
        self._set_paths_and_energy(run)
        self._set_legend()

    @property
    def profiles(self) -> list[tuple[plots.Array, plots.Array]]:
        """The points and the densities of every frame."""
        return [plots.profile(self._run, t, self.view) for t in self.times]

    def _steady(self, name: str, needed: Limits, log: bool = False) -> Limits:
        self._limits[name] = plots.steady_limits(self._limits.get(name), needed, log)
        return self._limits[name]

    def _set_density(self, run: Solution) -> None:
        some = np.linspace(0, len(self.times) - 1, _SAMPLED_FRAMES).astype(int)
        highest = run.u[self.frames].max(axis=1).argmax()
        profiles = [plots.profile(run, t, self.view) for t in self.times[np.union1d(some, highest)]]
        self.start.set_data(*profiles[0])
        bottom, top = plots.density_limits(profiles, self.logy)
        if self.reference:
            needed = plots.density_limits([self._reference(run.t[-1])], self.logy)[1]
            top = max(top, min(needed, 2 * top))
        bottom, top = self._steady("u", (bottom if self.logy else 0, top), self.logy)
        limits = bottom if self.logy else -0.02 * top, top
        self.axes[0].set(xlim=self.view, ylim=self.ylim or limits)

    def _set_potential(self, run: Solution) -> None:
        x, values = plots.sample_potential(run.V, self.view)
        needed = plots.potential_limits(values)
        self.ground.set_visible(needed is not None)
        if needed is not None:  # its scale stays put too, so that a steeper well looks steeper
            height = self._steady("V", (0, needed[1] - needed[0]))[1]
            self.ground.set_xy(plots.potential_outline(x, values, (needed[0], needed[0] + height)))

    def _set_paths_and_energy(self, run: Solution) -> None:
        _, paths, energy = self.axes
        rows = plots.spread_times(run.t, _PATH_POINTS, self.log_time)
        rows = rows[run.t[rows] > 0] if self.log_time else rows
        t, x = run.t[rows], run.x[np.ix_(rows, plots.spread_particles(run.x.shape[1]))]
        self.paths.set_segments([np.column_stack([path, t]) for path in x.T])
        self.energy.set_data(t, run.energy[rows])
        span = plots.time_span(run.t, self.log_time)
        paths.set(xlim=self.view, ylim=span)
        shown = run.energy[rows][np.isfinite(run.energy[rows])]
        needed = (shown.min(), shown.max()) if shown.size else (0, 0)
        needed = energy.yaxis.get_major_locator().nonsingular(*needed)
        energy.set(xlim=span, ylim=self._steady("E", needed))

    def _set_legend(self) -> None:
        named: list[Artist] = [self.start, self.dashed] if self.reference else [self.start]
        named += [self.ground] * self.ground.get_visible()
        if named != self._named:
            self._named = named
            self.figure.legends.clear()
            key = self.figure.legend(
                handles=named, loc="center left", bbox_to_anchor=(0.2, 0.815), ncols=len(named)
            )
            for handle in key.get_lines():
                handle.set_animated(False)
            self.figure.canvas.stamp(key, lambda: len(named))  # type: ignore[attr-defined]

    def draw_frame(self, run: Solution, frame: int) -> None:
        """Paint one time onto the canvas."""
        t = self.times[frame]
        self.clock.set_text(f"t = {plots.short(t)}")
        self.density.set_data(*plots.profile(run, t, self.view))
        if self.reference:
            self.dashed.set_data(*self._reference(t))
        self.level.set_ydata([t, t])
        self.dot.set_data([t], [run.energy[self.frames[frame]]])
        markers = [self.level, self.dot] if t >= self.axes[1].get_ylim()[0] else []
        for artist in (self.clock, self.density, self.dashed, *markers):
            self.figure.draw_artist(artist)

    def _reference(self, t: float) -> tuple[plots.Array, plots.Array]:
        reference = self.reference
        assert reference is not None
        time = {"t": t} if "t" in inspect.signature(reference).parameters else {}
        return plots.sample(lambda x: reference(x, **{**time, **self.parameters}), self.view)


def quick_figure(width: float, height: float) -> Figure:
    """Return a figure with no layout engine, which would double the time to draw."""
    figure = Figure((width, height), dpi=DPI, facecolor="white", layout="none")  # type: ignore[arg-type]
    StampCanvas(figure)
    return figure


def _quick_ticks(axis: Axis) -> None:
    """Use few ticks and no typeset ones: they are most of the cost of drawing."""
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(numticks=6))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
    else:
        axis.get_major_locator().set_params(nbins=5, steps=[1, 2, 5, 10])  # type: ignore[call-arg]


def _power_of_ten(value: float, _: int) -> str:
    mantissa, power = f"{value:.3e}".split("e")
    if float(mantissa) != 1 or abs(int(power)) < 3:  # a short axis has ticks between the powers
        return f"{value:g}"
    return "10" + str(int(power)).translate(_SUPERSCRIPT)
