"""A sheet of paper to draw on, in centimetres from its top left corner."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from fetalbeat.plots.fonts import typeset, width_of
from fetalbeat.plots.palette import INK

CM_PER_INCH = 2.54


class Sheet:
    """What is drawn later lies on top."""

    def __init__(self, width_cm: float, height_cm: float) -> None:
        self.width_cm, self.height_cm = width_cm, height_cm
        self.figure = Figure(figsize=(width_cm / CM_PER_INCH, height_cm / CM_PER_INCH))
        to_fractions = Affine2D().scale(1 / width_cm, -1 / height_cm).translate(0, 1)
        self._transform = to_fractions + self.figure.transFigure

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size_pt: float = 8,
        colour: str = INK,
        *,
        bold: bool = False,
        align: Literal["left", "center", "right"] = "left",
        width_cm: float | None = None,
        upward: bool = False,
    ) -> float:
        """Write one line on the baseline `y`, and return its width. Nothing in it is markup."""
        line, font = typeset(text, size_pt, bold=bold, width_cm=width_cm)
        self.figure.text(
            x,
            y,
            line,
            fontproperties=font,
            color=colour,
            horizontalalignment=align,
            rotation=90 * upward,
            rotation_mode="anchor",
            parse_math=False,
            transform=self._transform,
            zorder=0,
        )
        return width_of(line, font)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width_pt: float, *, dotted: bool = False
    ) -> None:
        """Join points. NaN lifts the pen."""
        style: Literal[":", "-"] = ":" if dotted else "-"
        self._add(Line2D(x, y, color=colour, lw=width_pt, ls=style, solid_capstyle="butt"))

    def symbols(self, x: ArrayLike, y: ArrayLike, shape: str, colour: str, size_pt: float) -> None:
        """Put one of matplotlib's markers at each point."""
        x, y = np.broadcast_arrays(np.atleast_1d(x), y)
        self._add(Line2D(x, y, color=colour, marker=shape, ms=size_pt, mew=0, linestyle="none"))

    def grid(
        self,
        box: tuple[float, float, float, float],
        xs: Iterable[float],
        ys: Iterable[float],
        colour: str,
        width_pt: float,
    ) -> None:
        """Rule lines across a box, which is given as left, top, right and bottom."""
        left, top, right, bottom = box
        ends = [((x, top), (x, bottom)) for x in xs] + [((left, y), (right, y)) for y in ys]
        x, y = np.array([(*pair, (np.nan, np.nan)) for pair in ends]).reshape(-1, 2).T
        self.line(x, y, colour, width_pt)

    def fill(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        self._add(Rectangle((left, top), right - left, bottom - top, color=colour, linewidth=0))

    def _add(self, artist: Line2D | Rectangle) -> None:
        artist.set_transform(self._transform)
        artist.set_zorder(0)
        self.figure.add_artist(artist)
