"""Time each lesson, and each of its panels from a slider's move to the finished PNG.

Usage: python benchmarks/sliders.py [NOTEBOOK ...]

Times are in seconds of processor time, and in brackets as multiples of a fixed workload timed just
before, which makes runs on different machines comparable. The trip to the browser is not included.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from envar_course.command.lesson_files import lesson_paths, read_notebook
from envar_course.panels import Panel, RunPanel

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from lesson_runner import corner_moves, lesson_runner, slider_ends


def seconds(action: Callable[[], object]) -> float:
    """Return the processor time that a call takes, which other programs hardly change."""
    start = process_time()
    action()
    return process_time() - start


def reference_workload() -> None:
    """Do a panel's kind of work with none of our code: small arrays, then a figure."""
    x = np.linspace(1, 2, 200)
    for _ in range(5000):
        y = np.diff(x**1.5).cumsum()
    figure = Figure((10, 3.4), 90)
    for ax in figure.subplots(1, 3):
        ax.plot(y)
    FigureCanvasAgg(figure).draw()


def time_panel(panel: Panel) -> tuple[float, float, float | None]:
    """Return the median single-slider move, the worst corner and the median time frame."""

    def move(slider: Any, value: float) -> list[float]:
        before = slider.value
        elapsed = seconds(partial(setattr, slider, "value", value))
        if panel.message.value:
            raise SystemExit(f"The panel failed at {panel.parameters}: {panel.message.value}")
        return [elapsed] if slider.value != before else []

    frames = []
    if isinstance(panel, RunPanel):
        for frame in range(panel.time.max):
            frames += move(panel.time, frame)
    singles = []
    for slider in panel.sliders.values():
        spaced = np.geomspace if hasattr(slider, "base") else np.linspace
        for value in spaced(*slider_ends(slider), 5):
            singles += move(slider, type(slider.value)(value))
        panel.reset.click()
    corners = [elapsed for step in corner_moves(panel) for elapsed in move(*step)]
    return median(singles), max(corners), median(frames) if frames else None


def report(path: Path) -> None:
    """Print one lesson's row, and one for each of its panels."""
    unit = median(seconds(reference_workload) for _ in range(5))
    cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]
    with lesson_runner() as runner:
        total = sum(seconds(partial(runner.run, cell.source)) for cell in cells)
        panels = [(", ".join(panel.sliders), time_panel(panel)) for panel in runner.panels]

    def column(time: float | None) -> str:
        return ("" if time is None else f"{time:.3f} ({time / unit:.1f})").rjust(16)

    print(f"{path.stem:<36}{unit:>10.3f}{column(total)}")
    for names, times in panels:
        print(f"  panel: {names:<53}" + "".join(map(column, times)), flush=True)


def main() -> None:
    """Time the lessons named on the command line, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, every lesson")
    paths = parser.parse_args().notebooks or lesson_paths()
    headers = ("run", "median move", "worst corner", "time frame")
    print(f"{'lesson':<36}{'reference':>10}" + "".join(f"{h:>16}" for h in headers))
    for path in paths:
        report(path)


if __name__ == "__main__":
    main()
