"""The picture in a slider panel: one figure, redrawn quickly for each run and each time."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from envar_core import Solution
from envar_course import plots
from envar_course.plots import BLUE, DASHED, GREY, RED, Limits

FRAMES = 60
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
        self.figure = figure = quick_figure(10.0, 3.4)
        margins = {"left": 0.075, "right": 0.98, "bottom": 0.14, "top": 0.8, "wspace": 0.36}
        self.axes: list[Axes] = list(figure.subplots(1, 3, gridspec_kw=margins))
        density, paths, energy = self.axes
        density.set(xlabel="position x", ylabel="density u", yscale="log" if logy else "linear")
        time_scale = "log" if log_time else "linear"
        paths.set(xlabel="position x", ylabel="time t", yscale=time_scale)
        energy.set(xlabel="time t", ylabel="energy E", xscale=time_scale)
        for ax in self.axes:
            _quick_ticks(ax.xaxis)
            _quick_ticks(ax.yaxis)

        self.heading = figure.text(0.01, 0.98, "", va="top")
        (self.start,) = density.plot([], [], color=GREY, linewidth=1, label="start")
        self.paths = LineCollection([], colors=BLUE, linewidths=0.7)
        paths.add_collection(self.paths, autolim=False)
        (self.energy,) = energy.plot([], [], color=BLUE)

        self.clock = figure.text(0.075, 0.87, "", va="center", color=RED, animated=True)
        (self.density,) = density.plot([], [], color=BLUE, animated=True)
        (self.dashed,) = density.plot([], [], label=reference_label, animated=True, **DASHED)
        self.level = paths.axhline(1, color=RED, linewidth=1.5, animated=True, clip_on=False)
        (self.dot,) = energy.plot([], [], "o", color=RED, animated=True, clip_on=False)
        named = [self.start, self.dashed] if reference else [self.start]
        key = figure.legend(handles=named, loc="center left", bbox_to_anchor=(0.17, 0.87), ncols=2)
        for handle in key.get_lines():
            handle.set_animated(False)

    def draw_run(self, run: Solution, parameters: Mapping[str, float], heading: str) -> None:
        """Set everything that stays the same from frame to frame."""
        density, paths, energy = self.axes
        self.parameters = parameters
        self.heading.set_text(heading)
        self.frames = plots.spread_times(run.t, FRAMES, self.log_time)
        self.times = run.t[self.frames]
        self.view = self.xlim or plots.visited(run)
        self.profiles = profiles = [plots.profile(run, t, self.view) for t in self.times]
        self.start.set_data(*profiles[0])
        bottom, top = plots.density_limits(profiles, self.logy)
        if self.reference:
            needed = plots.density_limits([self._reference(run.t[-1])], self.logy)[1]
            top = max(top, min(needed, 2 * top))
        density.set(xlim=self.view, ylim=self.ylim or (bottom, top))

        rows = plots.spread_times(run.t, 300, self.log_time)  # more would not show
        rows = rows[run.t[rows] > 0] if self.log_time else rows
        t, x = run.t[rows], run.x[np.ix_(rows, plots.spread_particles(run.x.shape[1]))]
        self.paths.set_segments([np.column_stack([path, t]) for path in x.T])
        self.energy.set_data(t, run.energy[rows])
        span = plots.time_span(run.t, self.log_time)
        paths.set(xlim=self.view, ylim=span)
        energy.set_xlim(span)
        self.dot.set_data([], [])
        energy.relim()
        energy.autoscale_view(scalex=False)

    def draw_frame(self, run: Solution, frame: int) -> None:
        """Paint one time onto the canvas."""
        t = self.times[frame]
        self.clock.set_text(f"t = {plots.short(t)}")
        self.density.set_data(*self.profiles[frame])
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
    return Figure((width, height), dpi=90, facecolor="white", layout="none")  # type: ignore[arg-type]


def _quick_ticks(axis: Axis) -> None:
    """Use few ticks and no typeset ones: they are most of the cost of drawing."""
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(numticks=6))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
    else:
        axis.get_major_locator().set_params(nbins=5)  # type: ignore[call-arg]


def _power_of_ten(value: float, _: int) -> str:
    mantissa, power = f"{value:.3e}".split("e")
    if float(mantissa) != 1 or abs(int(power)) < 3:  # a short axis has ticks between the powers
        return f"{value:g}"
    return "10" + str(int(power)).translate(_SUPERSCRIPT)
