"""Draw the race."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from methods import BASELINE, METHODS
from pareto import lower_hull
from PIL import Image
from race import TARGETS, Standings

from envar_course.plots import COLOURS, GREY, use_style


def draw_race(results: dict[str, Standings], path: Path) -> None:
    """Save error against time for each case: Pareto fronts as markers, and their hulls as lines."""
    use_style()
    columns = min(len(results), 2)
    rows = -(-len(results) // columns)
    figure, handles = Figure((3 + 3 * columns, 0.4 + 3.1 * rows)), {}
    for index, (title, standings) in enumerate(results.items(), start=1):
        ax = figure.add_subplot(rows, columns, index, title=title, xscale="log", yscale="log")
        ax.set(xlabel="warm time (s)", ylabel="L1 error", ylim=(TARGETS[1] / 10, 10 * TARGETS[0]))
        for target in TARGETS:
            ax.axhline(target, color=GREY, linestyle=":", linewidth=1)
        for name, colour, marker in zip(METHODS, COLOURS, "os^D", strict=False):
            if front := standings.get(name):
                hull, points = (
                    np.array([(trial.seconds, trial.error) for trial in trials]).T
                    for trials in (lower_hull(front), front)
                )
                label = f"finite volumes, {name}" if name == BASELINE else name
                ax.plot(*hull, color=colour, linewidth=1.2)
                handles[label] = ax.plot(*points, marker, color=colour, markersize=3.5)[0]
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=len(handles))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        paletted = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    paletted.save(path, optimize=True)  # a third of the size
