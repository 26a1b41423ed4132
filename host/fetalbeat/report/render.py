"""Turns a chart into a PDF, on a chosen paper and grid."""

from fetalbeat.ctg.grid import GRIDS
from fetalbeat.errors import SettingsError
from fetalbeat.report.chart import Chart

PAPERS_CM = {"a4": (29.7, 21.0), "letter": (27.94, 21.59)}
"""Width and height, on its side."""
MAX_HOURS = 72


def check_length(duration_s: float) -> None:
    """Refuse a record that would fill hundreds of pages."""
    if duration_s > MAX_HOURS * 3600:
        raise SettingsError(
            f"cannot print {duration_s / 3600:.1f} hours: a report holds up to {MAX_HOURS}. "
            "Take a part with --start and --duration."
        )


def render_report(chart: Chart, *, paper: str = "a4", grid: str = "european") -> bytes:
    """Return a PDF of the trace at true paper scale, with its summary. Any thread may call this."""
    if paper not in PAPERS_CM or grid not in GRIDS:
        raise SettingsError(
            f"cannot print on paper {paper!r} with grid {grid!r}. The papers are "
            f"{', '.join(PAPERS_CM)}; the grids {', '.join(GRIDS)}."
        )
    check_length(chart.end_s - chart.start_s)
    from fetalbeat.report.pages import render_pages  # matplotlib is slow to import

    return render_pages(chart, PAPERS_CM[paper], GRIDS[grid])
