"""Draw a figure again quickly, by pasting pictures of its words and axes that were drawn before.

Text and ticks are most of the cost of a figure, and a slider changes few of them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties
from PIL import Image

_MOST_STAMPS = 40  # of axes, for one canvas: each takes about 300 kB
_MOST_WORDS = 1000  # for all canvases: each takes about 10 kB


class Stamp(NamedTuple):
    """The pixels that something marked on a clear sheet, and their lower left corner."""

    left: int
    bottom: int
    pixels: Any

    @classmethod
    def cut_from(cls, sheet: RendererAgg) -> Stamp:
        """Return what is on the `sheet`."""
        pixels = np.asarray(sheet.buffer_rgba())
        left, top, right, bottom = Image.fromarray(pixels).getbbox() or (0, 0, 1, 1)
        return cls(left, len(pixels) - bottom, pixels[top:bottom, left:right][::-1].copy())


class StampCanvas(FigureCanvasAgg):
    """A canvas that keeps a stamp of each word and axis that it draws.

    Anything else that draws the figure, such as ``savefig`` for a PDF, draws it in full.
    """

    def __init__(self, figure: Any) -> None:
        super().__init__(figure)
        self._stamps: dict[Hashable, Stamp] = {}
        self._screen, self._sheet = (_WordRenderer(*self._size()) for _ in range(2))

    def get_renderer(self) -> Any:
        """Return the renderer that pastes words, unless the figure has changed its size."""
        screen = self._screen
        fits = self._size() == (screen.width, screen.height, screen.dpi)
        self.renderer = screen if fits else RendererAgg(*self._size())
        return self.renderer

    def draw(self) -> None:
        """Draw the figure, with stamps for those of its axes that look as they did before."""
        for ax in self.figure.axes:
            if ax.name == "rectilinear":
                for axis in (ax.xaxis, ax.yaxis):
                    self.stamp(axis, partial(_look_of_axis, axis))
        super().draw()

    def stamp(self, artist: Artist, look: Callable[[], Hashable]) -> None:
        """Draw `artist` only when ``look()`` returns something new, and otherwise paste it."""
        artist.draw = partial(self._paste, artist, look)  # type: ignore[method-assign]

    def _size(self) -> tuple[int, int, float]:
        return *self.get_width_height(physical=True), self.figure.dpi

    def _paste(self, artist: Artist, look: Callable[[], Hashable], renderer: Any) -> None:
        if renderer is not self._screen or not artist.get_visible():
            type(artist).draw(artist, renderer)
            return
        key = look()
        if key not in self._stamps:
            self._sheet.clear()
            type(artist).draw(artist, self._sheet)
            self._stamps[key] = Stamp.cut_from(self._sheet)
        self._stamps[key] = self._stamps.pop(key)  # so the first has been idle longest
        if len(self._stamps) > _MOST_STAMPS:
            del self._stamps[next(iter(self._stamps))]
        renderer.draw_image(renderer.new_gc(), *self._stamps[key])


def _look_of_axis(axis: Any) -> Hashable:
    """Return all that a slider is likely to change in an axis."""
    look: list[Any] = [type(axis), axis.axes.bbox.bounds, *axis.get_view_interval()]
    look += [axis.get_scale(), axis.label.get_text(), repr(axis.get_tick_params())]
    for ticker in (axis.major, axis.minor):
        places = ticker.locator()
        look += [tuple(places), tuple(ticker.formatter.format_ticks(places))]
    return tuple(look)


class _WordRenderer(RendererAgg):
    """A renderer that pastes plain text, level or upright, word by word."""

    def draw_text(  # type: ignore[override]
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: bool = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        font, paste = prop.copy(), self.new_gc()  # a key of a cache must never change
        paste.set_clip_rectangle(gc.get_clip_rectangle())
        y = self.height - y  # text is placed from the top, and pixels from the bottom
        words = [s] if angle else s.split(" ")
        for number, word in enumerate(words):
            x += _advance(words[number - 1], font, self.dpi) if number else 0
            left, bottom, pixels = _word(word, font, tuple(gc.get_rgb()), angle, self.dpi)
            self.draw_image(paste, round(x) + left, round(y) + bottom, pixels)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """Measure plain text word by word too."""
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        font, words = prop.copy(), s.split(" ")
        sizes = [_size(word, font, self.dpi) for word in words]
        width = sum(_advance(word, font, self.dpi) for word in words[:-1]) + sizes[-1][0]
        descent = max(below for _, _, below in sizes)
        return width, max(height - below for _, height, below in sizes) + descent, descent


@lru_cache(maxsize=_MOST_WORDS)
def _word(word: str, font: FontProperties, colour: Any, angle: float, dpi: float) -> Stamp:
    """Return a word's stamp, placed from the start of its baseline."""
    margin = round(2 * font.get_size_in_points() * dpi / 72)  # wider than any letter
    along, across = margin * (len(word) + 2), 2 * margin
    sheet = RendererAgg(across, along, dpi) if angle else RendererAgg(along, across, dpi)
    pen: Any = sheet.new_gc()
    pen.set_foreground(colour)
    sheet.draw_text(pen, margin, sheet.height - margin, word, font, angle)
    left, bottom, pixels = Stamp.cut_from(sheet)
    return Stamp(left - margin, bottom - margin, pixels)


@lru_cache(maxsize=_MOST_WORDS)
def _size(word: str, font: FontProperties, dpi: float) -> tuple[float, float, float]:
    """Return a word's width, its height, and how much of that is below the baseline."""
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(word, font, ismath=False)


def _advance(word: str, font: FontProperties, dpi: float) -> float:
    """Return the width of a word and a space: between bars, since a space has no ink to measure."""
    return _size(f"|{word} |", font, dpi)[0] - _size("||", font, dpi)[0]
