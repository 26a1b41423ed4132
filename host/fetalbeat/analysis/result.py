"""What `analyze` returns: a result, with the methods that measure, show and save it."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fetalbeat.ctg.rhythm import describe_rhythm
from fetalbeat.ctg.summary import Summary, summarize
from fetalbeat.feed.frames import Feed
from fetalbeat.records.record import Role
from fetalbeat.results import views
from fetalbeat.results.data import ResultData
from fetalbeat.results.data import Trace as Trace  # where earlier pickles look for it
from fetalbeat.results.export import Export
from fetalbeat.safe_text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fetalbeat.ecg.intervals import Intervals


class Result(ResultData):
    """Beats and readings. All times are on the record's own clock, also in an excerpt."""

    def __repr__(self) -> str:
        start = f" from {self.start_s:g} s" if self.start_s else ""
        head = f"{self.record}: {self.duration_s:g} s{start}, from {', '.join(self.leads)}"
        head += ", in hindsight" if self.hindsight else ""
        lines = [head, *views.summary_lines(self), *(f"Note: {note}" for note in self.notes)]
        return "\n".join(map(printable, lines))

    def summary(self) -> Summary:
        """Return the measures of the cardiotocogram, as `report` gives them."""
        end_s = self.start_s + self.duration_s
        summary = summarize(
            self.fetal_beats_s,
            start_s=self.start_s,
            end_s=end_s,
            readings=self.readings,
            after_hidden_s=self.after_hidden_s,
        )
        return replace(summary, engine=self.engine, source_sha256=self.source_sha256)

    def intervals(self) -> "Intervals":
        """Return the clean intervals between fetal beats, with SDNN and RMSSD.

        It reads the record again, to time each beat to a fraction of a millisecond.
        """
        from fetalbeat.ecg.intervals import timed_intervals  # scipy is slow to load
        from fetalbeat.ecg.pieces import pieces_of

        record = self.origin()
        abdominal = record.columns(Role.ABDOMINAL)
        used = [n for n in abdominal if record.leads[n].name in self.leads]
        pieces = pieces_of(record, used, self.maternal_beats_s, self.fetal_beats_s)
        return timed_intervals(describe_rhythm(self.fetal_beats_s, self.after_hidden_s), pieces)

    def to_frame(self) -> Any:
        """Return the readings as a pandas DataFrame, with NaN for an unknown rate."""
        return views.readings_frame(self)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of both hearts' rates."""
        return views.rates_figure(self).for_caller()

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files that `--out` writes, and return their paths."""
        record = self.origin()
        written = Export(Path(folder), record).write(Feed(record), self)
        for note in written.notes:
            warnings.warn(note, stacklevel=2)
        return written.paths
