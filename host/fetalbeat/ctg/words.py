"""The summary of a cardiotocogram in words, for the terminal and the printed report."""

from collections import Counter
from collections.abc import Sequence

from fetalbeat.ctg.rate_trace import duration
from fetalbeat.ctg.summary import LEAST_VALID_S, Episode, Summary
from fetalbeat.ctg.terms import TERMS, TOO_SHORT, UNKNOWN
from fetalbeat.ctg.timing import TIMINGS

Row = tuple[str, str, str]
"""A name, its value and a remark."""

DISCLAIMER = "Not a medical device. This report describes the trace and does not diagnose."


def measures(summary: Summary) -> list[Row]:
    """Return each measure with the time behind it."""

    def measure(
        name: str, value: float | None, form: str, time_s: float, needed_s: int = LEAST_VALID_S
    ) -> Row:
        if value is None:
            return _lacking(name, summary, time_s, needed_s)
        return name, form.format(value), f"from {duration(time_s)}"

    loss, coincidence_s = summary.signal_loss_percent, summary.coincidence_s
    baselines = [bpm for bpm in summary.baseline_by_10_min_bpm if bpm is not None]
    rows = [measure("Baseline", summary.baseline_bpm, "{:.0f} bpm", summary.baseline_s)]
    if summary.baseline_unsettled_s >= 1 and summary.valid_s >= LEAST_VALID_S:
        if summary.baseline_bpm is None:
            rows = [("Baseline", "unsettled", "")]
        unsettled = duration(summary.baseline_unsettled_s)
        rows.append(("Baseline unsettled", unsettled, "it could be read as higher there"))
    if len(baselines) > 1:
        low, high = round(min(baselines)), round(max(baselines))
        extremes = f"{low} bpm" if low == high else f"{low}-{high} bpm"
        rows.append(("Baseline by 10 min", extremes, f"in {len(baselines)} periods"))
    variation = [
        measure("Variability", summary.variability_bpm, "{:.1f} bpm", summary.variability_s, 60),
        measure(
            "Short-term variation",
            summary.short_term_variation_ms,
            "{:.1f} ms",
            summary.short_term_variation_s,
        ),
    ]
    if summary.irregular_s:
        variation = [
            (name, value, f"{remark} of beats in time") for name, value, remark in variation
        ]
    return [
        *rows,
        *variation,
        _count("Accelerations", summary.accelerations, "highest", summary),
        _count("Decelerations", summary.decelerations, "deepest", summary),
        *_timings(summary),
        contractions(summary),
        *_rhythm(summary),
        (
            "Signal loss",
            TOO_SHORT if loss is None else f"{loss:.1f}%",
            f"of {duration(summary.duration_s)}",
        ),
        (
            "Coincidence with mother",
            UNKNOWN if coincidence_s is None else duration(coincidence_s),
            "left out of the measures" if coincidence_s else "",
        ),
    ]


def contractions(summary: Summary) -> Row:
    if summary.contractions is None:
        return "Contractions", UNKNOWN, "no trace of uterine activity"
    rate = summary.contractions_per_10_min
    remark = "" if rate is None else f"{rate:.1f} in 10 min"
    return "Contractions", str(len(summary.contractions)), remark


def events(summary: Summary) -> list[tuple[float, Row]]:
    """Return each episode and contraction with its start, in order of time."""

    def size(each: Episode) -> str:
        return f"{each.duration_s:.0f} s, {each.amplitude_bpm:.0f} bpm"

    found = [(each.start_s, "Acceleration", size(each)) for each in summary.accelerations or ()]
    for fall in summary.decelerations or ():
        found.append(
            (fall.start_s, "Deceleration", ", ".join(filter(None, (size(fall), fall.timing))))
        )
    for each in summary.contractions or ():
        found.append((each.start_s, "Contraction", f"{each.duration_s:.0f} s"))
    return [(t_s, (duration(t_s), kind, remark)) for t_s, kind, remark in sorted(found)]


def terms(summary: Summary) -> list[Row]:
    """Return each of FIGO's terms with its definition."""
    return [
        (TERMS[term].title, said, TERMS[term].definition) for term, said in summary.terms.items()
    ]


def _timings(summary: Summary) -> list[Row]:
    counts = Counter(each.timing for each in summary.decelerations or ())
    named = [f"{counts[timing]} {timing}" for timing in TIMINGS if counts[timing]]
    if not named:
        return []
    untimed = [f"{counts[None]} not timed"] if counts[None] else []
    return [("Their timing", named[0], ", ".join(named[1:] + untimed))]


def _rhythm(summary: Summary) -> list[Row]:
    if summary.premature_beats_s is None or summary.pauses_s is None:
        return [("Rhythm", UNKNOWN, "the record holds no beats")]
    marks = ", ".join(
        f"{len(times_s)} {noun}{'s' * (len(times_s) != 1)}"
        for noun, times_s in (
            ("premature beat", summary.premature_beats_s),
            ("pause", summary.pauses_s),
        )
    )
    if summary.irregular_s:
        return [("Rhythm", "irregular", f"for {duration(summary.irregular_s)}"), ("", "", marks)]
    if summary.premature_beats_s or summary.pauses_s:
        return [("Rhythm", "mostly regular", marks)]
    return [("Rhythm", "regular" if summary.valid_s >= LEAST_VALID_S else _why(summary), marks)]


def _lacking(name: str, summary: Summary, time_s: float, needed_s: int = LEAST_VALID_S) -> Row:
    return name, _why(summary, needed_s), f"has {duration(time_s)}, needs {duration(needed_s)}"


def _why(summary: Summary, needed_s: int = LEAST_VALID_S) -> str:
    return TOO_SHORT if summary.duration_s <= needed_s else UNKNOWN


def _count(name: str, episodes: Sequence[Episode] | None, extreme: str, summary: Summary) -> Row:
    if episodes is None:
        return _lacking(name, summary, summary.valid_s)
    if not episodes:
        return name, "0", ""
    amplitude_bpm = max(episode.amplitude_bpm for episode in episodes)
    longest = duration(max(episode.duration_s for episode in episodes))
    return name, str(len(episodes)), f"{extreme} {amplitude_bpm:.0f} bpm, longest {longest}"
