"""A frame: all that the page shows at one moment, as JSON.

The server remembers nothing about a viewer. A reload, a second tab and a tab that wakes after an
hour all ask for what they need, and get the newest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from fetalbeat.ctg.grid import GRIDS, NORMAL_BPM
from fetalbeat.ecg.lead_advice import BARS, LeadQuality, best_advice
from fetalbeat.errors import SettingsError
from fetalbeat.feed.settings import cautions
from fetalbeat.monitor.rate_history import ALARM_AFTER_S, HEARTS
from fetalbeat.monitor.rhythm_marks import RECENT_S, marks_between, recent_marks
from fetalbeat.monitor.source import Source
from fetalbeat.monitor.waveforms import BEAT_HALF_TICKS, FETAL_ECG, Signal
from fetalbeat.report.render import PAPERS_CM
from fetalbeat.safe_text import printable
from fetalbeat.stream import READINGS_PER_S, TICK_RATE_HZ

Json = dict[str, object]

WAVE_BEHIND_S = 6.5
WAVE_AHEAD_S = 1.0
"""The page scrolls on into this while it waits for the next frame."""
AVERAGE_S = 15
FEWEST_AVERAGED = 5
MAX_TREND_S = 6 * 3600
"""Several times what the widest screen shows."""
MAX_TIME_S = 1e9


def compose(source: Source, query: Mapping[str, str]) -> Json:
    """Return a frame with the signals `upper` and `lower`, and the rates `from_s` to `to_s`.

    With `at_s`, `past` is the reading at that earlier time.
    """
    with source.lock:
        moment = source.moment()
        waves_s = moment.now_s - source.lag_s
        signals = {signal.key: signal for signal in source.signals.choices()}
        defaults = {"upper": next(iter(signals.values())), "lower": FETAL_ECG}
        span_s = (waves_s - WAVE_BEHIND_S, waves_s + WAVE_AHEAD_S)
        averaged_s = waves_s - AVERAGE_S, waves_s
        source.signals.choose_fetal_lead(source.history.beats_s("fetal", *averaged_s), *averaged_s)
        return {
            "name": printable(source.name),
            "leads": [printable(name) for name in source.lead_names],
            "grids": [{"value": key, **asdict(grid)} for key, grid in GRIDS.items()],
            "papers": [{"value": key, "label": key.title()} for key in PAPERS_CM],
            "normal_bpm": NORMAL_BPM,
            "alarm_after_s": ALARM_AFTER_S,
            "origin_s": source.origin_s,
            "lag_s": source.lag_s,
            "oldest_s": source.history.oldest_s,
            "now_s": moment.now_s,
            "speed": moment.speed,
            "reading": moment.reading and asdict(moment.reading),
            "caution": " ".join(cautions(source.settings)),
            "past": _past(source, seconds_in(query, "at_s")) if "at_s" in query else None,
            "last_bpm": source.history.last_bpm(moment.now_s),
            "electrodes": moment.electrodes,
            "meter": _meter([] if moment.fault else source.lead_qualities()),
            "fetal_lead": printable(source.lead_names[source.signals.fetal_lead]),
            "alarm": moment.alarm,
            "link": {"text": moment.state, "fault": moment.fault},
            "marks": [{"t_s": t_s, "text": printable(text)} for t_s, text in source.history.marks],
            "trend": _trend(source, query) if "from_s" in query else None,
            "signals": [_choice(signal) for signal in signals.values()],
            "waves": {
                pane: _wave(source, signals.get(query.get(pane, ""), default), *span_s)
                for pane, default in defaults.items()
            },
            "beats": {heart: source.history.beats_s(heart, *span_s) for heart in HEARTS},
            "rhythm": {
                "waves": marks_between(source.history, *span_s)._asdict(),
                "recent": recent_marks(source.history, moment.now_s)._asdict(),
                "recent_s": RECENT_S,
            },
            "average": _average(source, waves_s),
            **moment.controls,
        }


def _past(source: Source, at_s: float) -> Json:
    reading = next(iter(source.history.readings(at_s, at_s)), None)
    return {"t_s": at_s, "reading": reading and asdict(reading)}


def _meter(leads: Sequence[LeadQuality]) -> Json:
    return {
        "bars": [{"key": key, "label": text, "most": most} for key, (text, most) in BARS.items()],
        "leads": [asdict(lead) for lead in leads],
        "advice": printable(best_advice(leads)) if leads else "",
    }


def _trend(source: Source, query: Mapping[str, str]) -> Json:
    from_s = math.floor(seconds_in(query, "from_s"))
    to_s = min(max(from_s, seconds_in(query, "to_s")), from_s + MAX_TREND_S)
    span_s = from_s, max(from_s, min(to_s, source.history.newest_s))
    rates = source.history.rates(*span_s)
    return {
        "from_s": from_s,
        "to_s": to_s,
        "step_s": 1 / READINGS_PER_S,
        **{heart: numbers(rates[:, column]) for column, heart in enumerate(HEARTS)},
        "uterine": numbers(source.history.uterine_activity(*span_s)),
        "rhythm": marks_between(source.history, *span_s)._asdict(),
    }


def seconds_in(query: Mapping[str, str], key: str) -> float:
    try:
        if 0 <= (seconds := float(query.get(key, ""))) <= MAX_TIME_S:
            return seconds
    except ValueError:
        pass
    raise SettingsError(f"{key} must be a time in seconds.")


def _choice(signal: Signal) -> Json:
    return {"value": signal.key, "label": printable(signal.label), "group": printable(signal.group)}


def _wave(source: Source, signal: Signal, start_s: float, stop_s: float) -> Json:
    ticks = round(start_s * TICK_RATE_HZ), round(stop_s * TICK_RATE_HZ)
    return {
        "signal": signal.key,
        "heart": signal.heart,
        "unit": source.unit if signal.is_voltage else "",
        "first_s": ticks[0] / TICK_RATE_HZ,
        "step_s": 1 / TICK_RATE_HZ,
        "values": numbers(source.signals.read(signal, *ticks)),
        "threshold": signal.threshold and numbers(source.signals.read(signal.threshold, *ticks)),
    }


def _average(source: Source, now_s: float) -> Json | None:
    cycles = source.signals.cycles(source.history.beats_s("fetal", now_s - AVERAGE_S, now_s))
    if len(cycles) < FEWEST_AVERAGED:
        return None
    return {
        "count": len(cycles),
        "unit": source.unit,
        "first_s": -BEAT_HALF_TICKS / TICK_RATE_HZ,
        "step_s": 1 / TICK_RATE_HZ,
        "values": numbers(cycles.mean(axis=0)),
    }


def numbers(values: NDArray[np.floating]) -> list[float | None]:
    """JSON has no NaN, so a gap is null."""
    rounded = np.round(values.astype(float), 2).tolist()
    return [None if math.isnan(value) else value for value in rounded]
