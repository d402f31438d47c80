"""A picture pasted together from stamps is the one that Matplotlib would have drawn."""

import io
from unittest import mock

import numpy as np
import pytest
from matplotlib.axis import Tick
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import binary_dilation

from envar_course import pixels
from envar_course.stamps import StampCanvas

CHANGES = {
    "limits": lambda ax: ax.set_ylim(-30, 70),
    "scale": lambda ax: ax.set_yscale("log"),
    "label": lambda ax: ax.set_ylabel("a longer label, with ν"),
    "ticks": lambda ax: ax.set_xticks([0, 1], ["left", "right"]),
    "grid": lambda ax: ax.grid(color="black"),
    "maths": lambda ax: ax.set_title("$x^2 + y$ and words"),
    "slant": lambda ax: ax.text(0.2, 1.5, "at a slant", rotation=30),
    "place": lambda ax: ax.set_position((0.3, 0.3, 0.5, 0.5)),
    "size": lambda ax: ax.figure.set_size_inches(5, 4),
}


def sample(canvas):
    figure = Figure((6, 4), dpi=180, layout="none")
    canvas(figure)
    ax = figure.subplots()
    ax.plot([0, 1], [1, 2])
    ax.set(xlabel="position x", ylabel="density u", title="two  spaces, -0.5")
    figure.canvas.draw()
    return ax


def ink(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[..., 0] < 160


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_no_ink_is_stale_or_missing_after_a_change(change):
    ours, theirs = sample(StampCanvas), sample(FigureCanvasAgg)
    change(ours)
    change(theirs)
    ours, theirs = ink(ours), ink(theirs)
    for first, second in [(ours, theirs), (theirs, ours)]:  # words are placed to whole pixels
        assert not (first & ~binary_dilation(second, iterations=3)).any()


def test_an_unchanged_axis_is_pasted_but_is_drawn_in_a_file_of_vectors():
    figure = sample(StampCanvas).figure
    with mock.patch.object(Tick, "draw") as draw:
        figure.canvas.draw()
        assert not draw.called
        figure.savefig(io.BytesIO(), format="svg")
        assert draw.called


def test_a_line_drawing_gets_a_palette_and_shading_keeps_its_colours():
    ax = sample(FigureCanvasAgg)
    for most_error in (32, 0):
        ax.figure.canvas.draw()
        drawn = Image.fromarray(np.asarray(ax.figure.canvas.buffer_rgba()))
        saved = Image.open(io.BytesIO(pixels.png(drawn, pixels.palette_of(drawn, ax.figure))))
        assert saved.mode == ("P" if most_error else "RGB")
        assert abs(np.asarray(saved.convert("RGBA"), int) - drawn).max() <= most_error
        ax.imshow(np.arange(900).reshape(30, 30))
