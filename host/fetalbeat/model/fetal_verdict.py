"""Whether a sequence of beats is the fetus's: the twin of `fetal_verdict.c`."""

from bisect import bisect_left
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from fetalbeat.model import parameters as tuned
from fetalbeat.model import qrs_shape
from fetalbeat.model.beat_rate import MINUTE, Rate, change_q10
from fetalbeat.model.fetal_noise import WINDOW_BLOCKS
from fetalbeat.model.fetal_rhythm import SHORTEST_INTERVAL
from fetalbeat.model.fetal_viterbi import Beat
from fetalbeat.model.lead_history import BLOCK
from fetalbeat.model.numeric import Ints, limit, log_q8, quartile

FEATURES = (
    *("llr", "window_llr", "snr"),
    *("height_spread", "undetected", "span"),
    *("left_out_peaks", "interval", "jitter"),
    *("upper_jitter", "irregularity", "bandwidth"),
    *("duration", "relative_size", "covered"),
    *("long_locking", "tight_locking", "loose_locking"),
    *("in_pauses", "rate_difference", "maternal_interval"),
    *("maternal_jitter", "maternal_upper_jitter", "maternal_snr"),
    *("maternal_bandwidth", "maternal_misfits", "maternal_size"),
    *("leads", "recent_llr", "recent_snr"),
    *("recent_height", "rate_change", "rate_support"),
)
LEAST_BEATS = 4
TIGHT_FRAMES = 6
LOOSE_FRAMES = 16
MATERNAL_QRS_FRAMES = 32
LONGEST_PAUSE_FRAMES = 750
RECENT_FRAMES = 1000
ALIKE_Q10 = 64
HIDDEN_Q10, BIASES_Q8, OUTPUTS_Q10, OUTPUT_BIASES_Q8 = map(np.array, tuned.VERDICT_WEIGHTS[:4])
ACCEPT_Q8, KEEP_Q8, SHOW_Q8 = map(int, tuned.VERDICT_WEIGHTS[4:])

Features = dict[str, int]


class Odds(NamedTuple):
    fetal_q8: int
    rate_q8: int


class QrsMeasures(NamedTuple):
    bandwidth_q8: int
    duration_q4: int
    peak_q4: int

    @classmethod
    def of(cls, shape: Ints, extra_bits: int) -> "QrsMeasures":
        return cls(
            qrs_shape.bandwidth_q8(shape),
            qrs_shape.duration_q4(shape),
            qrs_shape.peak(shape) >> extra_bits,
        )


class Input(NamedTuple):
    origin: int
    llr_q8: int
    window_llr_q8: int
    recent_llr_q8: int
    recent_snr_q6: int
    bpm_x10: int
    locking_q8: int
    high_peaks: int
    leads: int
    maternal_snr_q8: int
    maternal_misfits_q8: int
    qrs: QrsMeasures
    maternal_qrs: QrsMeasures


def features_of(given: Input, beats: list[Beat], maternal: Rate) -> Features:
    intervals = [later.frame - earlier.frame for earlier, later in pairwise(beats)]
    interval, maternal_interval = quartile(intervals, 2), maternal.usual_interval(2)
    return {
        **_heights(beats),
        **_rhythm(beats, intervals),
        **_rate(beats, given.bpm_x10, interval),
        **_locking([given.origin + beat.frame for beat in beats if beat.detected], maternal),
        "llr": _compress(given.llr_q8, 16 * 256),
        "window_llr": _compress(given.window_llr_q8, 16 * 256),
        "recent_llr": _compress(given.recent_llr_q8, 4 * 256),
        "recent_snr": _compress(given.recent_snr_q6, 64),
        "left_out_peaks": _compress(_share(given.high_peaks, len(beats)), 256),
        "interval": _compress(interval - SHORTEST_INTERVAL, SHORTEST_INTERVAL),
        "bandwidth": min(given.qrs.bandwidth_q8, 512),
        "duration": _compress(given.qrs.duration_q4, 16),
        "relative_size": _compress(given.qrs.peak_q4, 16)
        - _compress(given.maternal_qrs.peak_q4, 16),
        "long_locking": _compress(given.locking_q8, 32),
        "rate_difference": _compress(change_q10(interval, maternal_interval), 32),
        "maternal_interval": _compress(maternal_interval - SHORTEST_INTERVAL, SHORTEST_INTERVAL),
        "maternal_jitter": _compress(maternal.roughness_q10(2), 64),
        "maternal_upper_jitter": _compress(maternal.roughness_q10(3), 64),
        "maternal_snr": _compress(given.maternal_snr_q8, 256),
        "maternal_bandwidth": min(given.maternal_qrs.bandwidth_q8, 512),
        "maternal_misfits": given.maternal_misfits_q8,
        "maternal_size": _compress(min(given.maternal_qrs.peak_q4, 16000), 400),
        "leads": _compress(min(given.leads, 4) - 1, 1),
    }


def odds_of(features: Features) -> Odds:
    sums_q8 = (HIDDEN_Q10 @ [features[name] for name in FEATURES] >> 10) + BIASES_Q8
    return Odds(*((OUTPUTS_Q10 @ sums_q8.clip(0, 2**15 - 1) >> 10) + OUTPUT_BIASES_Q8).tolist())


def is_locked(features: Features) -> bool:
    return features["loose_locking"] > _compress(128, 32)


def _compress(value: int, floor: int) -> int:
    return log_q8(max(value, 0) + floor) - log_q8(floor)


def _share(part: int, whole: int) -> int:
    return 256 * part // max(whole, 1)


def _heights(beats: list[Beat]) -> Features:
    lower, median, upper = (quartile((beat.height_q6 for beat in beats), n) for n in (1, 2, 3))
    return {
        "snr": _compress(median, 64),
        "height_spread": _compress(_share(upper - lower, median + 64), 64),
        "undetected": _share(sum(not beat.detected for beat in beats), len(beats)),
        "covered": _share(sum(beat.covered for beat in beats), len(beats)),
    }


def _rhythm(beats: list[Beat], intervals: list[int]) -> Features:
    trends = [max(2 * last - before, 1) for before, last in pairwise(intervals)]
    changes = [
        sorted(map(change_q10, way, intervals[2:])) for way in (intervals[1:], intervals, trends)
    ]
    span = sum(
        interval for interval, beat in zip(intervals, beats[1:], strict=True) if not beat.starts
    )
    return {
        "span": _share(span, 2 * BLOCK * WINDOW_BLOCKS),
        "jitter": _compress(min(quartile(each, 2) for each in changes), 8),
        "upper_jitter": _compress(min(quartile(each, 3) for each in changes), 8),
        "irregularity": _compress(changes[0][len(changes[0]) * 7 // 8], 16),
    }


def _rate(beats: list[Beat], bpm_x10: int, usual: int) -> Features:
    shown = 10 * MINUTE // max(bpm_x10, 300)
    recent = [pair for pair in pairwise(beats) if beats[-1].frame - pair[1].frame < RECENT_FRAMES]
    heights_q6 = sum(min(beat.height_q6, 8 * 64) for _, beat in recent)
    alike = sum(
        beat.detected and change_q10(beat.frame - before.frame, shown) < ALIKE_Q10
        for before, beat in recent
    )
    return {
        "recent_height": _compress(heights_q6 // len(recent), 64),
        "rate_change": _compress(change_q10(shown, usual), 32),
        "rate_support": _share(alike, len(recent)),
    }


def _locking(frames: list[int], maternal: Rate) -> Features:
    pause = min(maternal.usual_interval(1) * 3 // 2, LONGEST_PAUSE_FRAMES)
    others, lags = list(reversed(maternal.beats)), []
    for frame in frames if len(others) > 1 else ():
        last = bisect_left(others, frame + MATERNAL_QRS_FRAMES, 1, len(others) - 1) - 1
        after, before = (limit(frame - others[n], 2**20) for n in (last, last + 1))
        lags.append((after, after if after < MATERNAL_QRS_FRAMES else before))
    apart = [(abs(a[0] - b[0]), abs(a[1] - b[1])) for a, b in combinations(lags, 2)]
    tight = max(sum(pair[n] <= TIGHT_FRAMES for pair in apart) for n in (0, 1))
    loose = sum(min(pair) <= LOOSE_FRAMES for pair in apart)
    return {
        "tight_locking": _compress(_share(tight, len(apart)), 32),
        "loose_locking": _compress(_share(loose, len(apart)), 32),
        "in_pauses": _share(sum(after - before > pause for after, before in lags), len(lags)),
    }
