"""Turns a record's name into its chart, its PDF and its row of a cohort's table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Self

from fetalbeat.analysis.analyze import OnOutput, analyze_feed
from fetalbeat.analysis.given_beats import given_beats, with_beats
from fetalbeat.analysis.result import Result
from fetalbeat.ctg.summary import Summary
from fetalbeat.ctg.terms import TERMS
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.files import created, sha256_of
from fetalbeat.formats.locate import files_of
from fetalbeat.formats.slow import Named, read_slow
from fetalbeat.records.record import Record
from fetalbeat.report.chart import Chart
from fetalbeat.report.record_chart import chart_result
from fetalbeat.report.render import check_length, render_report
from fetalbeat.report.slow_chart import chart_slow
from fetalbeat.results.batch import check_beats_serve, expand_folders
from fetalbeat.results.cohort_table import Row, prepare_table
from fetalbeat.results.export import names_for_namesakes
from fetalbeat.stream import Settings

TABLE_NAME = "summary.csv"
_COUNTED = {
    "accelerations": "accelerations",
    "decelerations": "decelerations",
    "contractions": "contractions",
    "premature_beats": "premature_beats_s",
    "pauses": "pauses_s",
    "cautions": "cautions",
    "other_fetuses": "other_fetuses",
}
_NO_SCALARS = {*_COUNTED.values(), "terms", "baseline_by_10_min_bpm"}
_SCALARS = [each.name for each in fields(Summary) if each.name not in _NO_SCALARS]
HEADINGS = (*_SCALARS, *TERMS, *_COUNTED, "caution_kinds", "sdnn_ms", "rmssd_ms", "settings")


@dataclass(frozen=True)
class Opened:
    """A record that has been read and checked, and the work that is left."""

    name: str
    duration_s: float
    finish: Callable[[OnOutput | None], tuple[Chart, Result | None, list[str]]]
    """Gives the chart, the result if there was an ECG, and notes."""
    ecg: tuple[Feed, Settings] | None = None


@dataclass(frozen=True)
class Reporter:
    read: "partial[Record]"
    """`read_record` with its options."""
    named: Named = field(default_factory=dict)
    chain: Mapping[str, str | None] = field(default_factory=dict)
    hindsight: bool = False
    beats: Path | None = None
    paper: str = "a4"
    grid: str = "european"
    folder: Path | None = None
    """Where a batch's PDFs go."""
    renamed: Mapping[str, str] = field(default_factory=dict)

    def for_batch(self, records: Sequence[str], folder: Path | None) -> tuple[Self, list[str]]:
        """Return the reporter of a batch, and its records, with the folders among them opened."""
        names = expand_folders(records)
        if folder:
            names = prepare_table(folder / TABLE_NAME, names)
        check_beats_serve(self.beats, names)
        return replace(self, folder=folder, renamed=names_for_namesakes(names)), names

    def open(self, name: str, *, alone: bool = True) -> Opened:
        """A batch may mix kinds of record, so only one `alone` refuses the options for an ECG."""
        given = self.read.keywords
        taken = {
            key: given[key] for key in ("rate_hz", "start_s", "duration_s", "array") if key in given
        }
        slow = read_slow(name, named=self.named, **taken)
        if slow is None:
            return self._open_ecg(name)
        for_ecg = {"chest": given.get("chest"), "hindsight": self.hindsight, "beats": self.beats}
        for flag, value in (for_ecg | dict(self.chain)).items():
            if value and alone:
                raise SettingsError(f"--{flag} is for an ECG, and {name} holds none. Leave it out.")
        chart, notes = chart_slow(slow, given.get("abdominal"), given.get("units"))
        chart = replace(chart, source_sha256=sha256_of(files_of(name)))
        return Opened(slow.name, slow.duration_s, lambda _: (chart, None, notes))

    def _open_ecg(self, name: str) -> Opened:
        feed = Feed(self.read(name))
        settings, beats = feed.settings(**self.chain), given_beats(self.beats, feed.record)

        def finish(on_output: OnOutput | None) -> tuple[Chart, Result, list[str]]:
            result = with_beats(analyze_feed(feed, settings, on_output, self.hindsight), beats)
            return chart_result(feed, result), result, list(result.notes)

        return Opened(feed.record.name, feed.record.duration_s, finish, (feed, settings))

    def render(self, chart: Chart) -> bytes:
        return render_report(chart, paper=self.paper, grid=self.grid)

    def row(self, name: str) -> Row:
        """Do a batch's job. Beside `HEADINGS`, the row holds the `summary` and `notes`."""
        opened = self.open(name, alone=False)
        if self.folder:
            check_length(opened.duration_s)
        chart, result, notes = opened.finish(None)
        title, summary = self.renamed.get(name, opened.name), chart.summary
        if self.folder:
            with created(self.folder / f"{title}.pdf") as file:
                file.write(self.render(chart))
        lists = {heading: getattr(summary, key) for heading, key in _COUNTED.items()}
        intervals = result.intervals() if result else None
        return {
            "record": title,
            **{key: getattr(summary, key) for key in _SCALARS},
            **summary.terms,
            **{heading: None if each is None else len(each) for heading, each in lists.items()},
            "caution_kinds": " ".join(dict.fromkeys(each.kind for each in summary.cautions)),
            "sdnn_ms": intervals and intervals.sdnn_ms,
            "rmssd_ms": intervals and intervals.rmssd_ms,
            "settings": chart.settings_line,
            "summary": summary.to_json(),
            "notes": notes,
        }
