"""Figures as data: panels of curves, drawn in one style."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.errors import SettingsError
from fetalbeat.files import created
from fetalbeat.plots import palette
from fetalbeat.records.record import Samples
from fetalbeat.safe_text import printable

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

FORMATS = (".png", ".svg", ".pdf")
MAX_POINTS = 8000

Style = Mapping[str, Any]
BACKGROUND: Style = {"color": palette.BACKGROUND}
FETAL: Style = {"color": palette.FETAL}
MATERNAL: Style = {"color": palette.MATERNAL}
DASHED: Style = {"color": "black", "linestyle": "--", "linewidth": 0.7}
POINTS: Style = {"marker": "o", "markersize": 4, "linewidth": 1.3}
BEAT_COLOURS = {
    "fetal": palette.FETAL,
    "detected": palette.FETAL,
    "maternal": palette.MATERNAL,
    "reference": "black",
}
_BEAT_ROW = 0.085  # of a panel's height
_RC: Any = {
    "text.parse_math": False,  # lead names are text, even with a dollar sign
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "axes.grid": True,
    "grid.color": "#ececec",
    "lines.linewidth": 0.9,
}


@dataclass(frozen=True)
class Curve:
    label: str | None
    x: ArrayLike
    y: ArrayLike
    style: Style = field(default_factory=dict)


@dataclass(frozen=True)
class Panel:
    title: str
    y_label: str
    curves: Sequence[Curve]
    x_label: str = "Time (s)"
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    beats_s: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Marked in rows above the curves. Each key is one of `BEAT_COLOURS`."""

    @property
    def labels(self) -> list[str | None]:
        return [curve.label for curve in self.curves] + [f"{kind} beats" for kind in self.beats_s]


@dataclass(frozen=True)
class Figure:
    title: str
    panels: Sequence[Panel]
    """Row by row."""
    columns: int = 1

    def save(self, path: Path) -> None:
        import matplotlib.figure

        check_picture(path)
        with _our_style(), created(path) as file:
            figure = matplotlib.figure.Figure()
            self._draw_on(figure)
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)

    def for_caller(self) -> "matplotlib.figure.Figure":
        """Return a figure of pyplot's, so that `pyplot.show()` and a notebook show it."""
        from matplotlib import pyplot

        # Made outside our style, which would undo the settings that a backend makes as it loads.
        figure = pyplot.figure(facecolor="white")
        with _our_style():
            self._draw_on(figure)

        def show_once() -> None:
            """A notebook shows a cell's last value and then its open figures: here, the same."""
            del vars(figure)["_ipython_display_"]
            import_module("IPython.display").display(figure)
            pyplot.close(figure)

        if "inline" in pyplot.get_backend():
            vars(figure)["_ipython_display_"] = show_once
        return figure

    def _draw_on(self, figure: "matplotlib.figure.Figure") -> None:
        rows = -(-len(self.panels) // self.columns)
        size = (11 if self.columns == 1 else 14, 0.6 + max(1.7 * rows, 3.4))
        figure.set_size_inches(size)
        figure.set_layout_engine("constrained")
        # matplotlib's own wrapping measures a line as mathematics, whatever it is told.
        title = textwrap.fill(printable(self.title), 8 * size[0], max_lines=3, placeholder="…")
        figure.suptitle(title, fontsize=12, fontweight="bold")
        for place, panel in enumerate(self.panels, 1):
            axes = figure.add_subplot(rows, self.columns, place)
            lines = _draw(axes, panel)
            to_the_right = self.panels[place : place + 1] if place % self.columns else ()
            if not any(other.labels == panel.labels for other in to_the_right):
                _add_legend(axes, panel.labels, lines)
        figure.align_ylabels()
        _find_fonts(figure)


def _find_fonts(figure: "matplotlib.figure.Figure") -> None:
    """Give names in other scripts a font that has them, or else spell them out and say so."""
    from fetalbeat.plots.fonts import with_fonts

    texts = list(figure.texts)
    for axes in figure.axes:
        legend = axes.get_legend()
        texts += [child for child in axes.get_children() if isinstance(child, type(axes.title))]
        texts += [axes.xaxis.label, axes.yaxis.label, *(legend.get_texts() if legend else ())]
    spelled = False
    for text in texts:
        if not (wanted := text.get_text()).isascii():
            shown = "\n".join(with_fonts(line)[0] for line in wanted.split("\n"))
            text.set(text=shown, fontfamily=with_fonts(wanted)[1])
            spelled |= shown != wanted
    if spelled:
        remark = "Letters that no installed font has are given by their Unicode numbers."
        figure.supxlabel(remark, fontsize=9)


@contextmanager
def _our_style() -> Iterator[None]:
    """A user's matplotlibrc could send names to LaTeX."""
    import matplotlib.style

    with matplotlib.style.context(["default", _RC]):
        yield


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise SettingsError(f"cannot draw {path}: its name must end in {', '.join(FORMATS)}.")


def _draw(axes: "Axes", panel: Panel) -> list["Line2D"]:
    axes.set_prop_cycle(color=palette.SERIES)
    lines = [axes.plot(*_thinned(curve), **curve.style)[0] for curve in panel.curves]
    axes.set_title(printable(panel.title))
    low, high = panel.y_range or axes.get_ylim()
    high = low + (high - low) / (1 - _BEAT_ROW * len(panel.beats_s))
    axes.set(xlabel=printable(panel.x_label), ylabel=printable(panel.y_label))
    axes.set(xlim=panel.x_range or axes.get_xlim(), ylim=(low, high))
    first_s, last_s = axes.get_xlim()
    for row, (kind, beats) in enumerate(panel.beats_s.items()):
        beats_s = np.asarray(beats, float)
        shown = beats_s[(beats_s >= first_s) & (beats_s <= last_s)]
        level = np.full(len(shown), high - (high - low) * _BEAT_ROW * (row + 0.5))
        lines += axes.plot(shown, level, "v", color=BEAT_COLOURS[kind], markersize=4)
    return lines


def _add_legend(axes: "Axes", labels: list[str | None], lines: list["Line2D"]) -> None:
    named = {printable(label): line for label, line in zip(labels, lines, strict=True) if label}
    if named:
        legend = axes.legend(
            named.values(),
            named.keys(),
            loc="upper left",
            bbox_to_anchor=(1, 1.1),
            frameon=False,
            fontsize=9,
            labelspacing=0.2,
        )
        for line in legend.get_lines():
            line.set_linewidth(1.8)


def _thinned(curve: Curve) -> tuple[Samples, Samples]:
    """Keep each stretch's lowest and highest value, so that a long signal loses no peak."""
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    if len(x) <= MAX_POINTS:
        return x, y
    starts = np.linspace(0, len(x), MAX_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return x[starts].repeat(2), extremes.ravel()
