"""Puts a beat sequence to the live detector's verdict, a window at a time."""

import numpy as np

from fetalbeat.ecg.loops import Floats, Mask
from fetalbeat.hindsight.matched_filter import REACH, Heart, mean_qrs
from fetalbeat.model import fetal_verdict
from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import MINUTE, Rate
from fetalbeat.model.fetal_match import locking_q8
from fetalbeat.model.fetal_noise import PHASE_BINS, SLOT, WINDOW_BLOCKS
from fetalbeat.model.fetal_tracker import HIGH_PEAK_Q4
from fetalbeat.model.fetal_verdict import QrsMeasures
from fetalbeat.model.fetal_viterbi import Beat
from fetalbeat.model.lead_history import BLOCK

WINDOW = WINDOW_BLOCKS * BLOCK
RECENT = tuned.TRACKER_RECENT_BLOCKS * BLOCK
Q4_PER_UV = 80
NO_MOTHER_Q8 = (tuned.TRACKER_NO_MOTHER_Q8 + tuned.TRACKER_NO_MOTHER_SLOWER_Q8) // 2
VERDICTS = 8
"""The live detector gives so many between two windows of ours."""


def accepted(
    heart: Heart, residual: Floats, mother: Heart, leads: Floats, live_has_mother: bool
) -> Mask:
    """Return which beats are the fetus's. Their log-likelihood ratio must already suffice.

    As in the live detector, acceptance needs high odds and lasts while they stay fair. Here it
    spreads backward too.
    """
    ticks = heart.ticks
    span = ticks[-1] - ticks[0]
    starts = np.linspace(ticks[0], max(ticks[-1] - WINDOW, ticks[0]), int(2 * span / WINDOW) + 1)
    judge = _Judge(heart, residual, mother, leads)
    odds_q8 = np.array([judge.odds_q8(start) for start in starts])
    fair = odds_q8 >= fetal_verdict.KEEP_Q8
    runs = np.cumsum(~fair)
    # A weak "mother" whom the live detector did not find either may be moving electrodes.
    has_mother = live_has_mother or 256 * mother.snr >= tuned.CANCELLER_HIGH_SNR_Q8
    doubt_q8 = 0 if has_mother else NO_MOTHER_Q8
    margins_q8 = odds_q8 - fetal_verdict.ACCEPT_Q8 - doubt_q8
    sums_q8 = VERDICTS * np.cumsum(margins_q8)
    support_q8 = sums_q8 - np.minimum.accumulate(np.minimum(sums_q8, 0))
    kept = fair & np.isin(runs, runs[fair & (support_q8 >= tuned.TRACKER_SUPPORT_Q8)])
    nearest = np.abs(ticks[:, None] - starts - WINDOW / 2).argmin(axis=1)
    mask: Mask = kept[nearest]
    return mask


def _measures(signal: Floats, ticks: Floats) -> QrsMeasures:
    shape_q4 = np.rint(mean_qrs(signal, ticks)[:, 1:] * Q4_PER_UV).astype(np.int64)
    return QrsMeasures.of(shape_q4, 0)


def _phases(ticks: Floats, maternal: Floats) -> np.ndarray:
    """Return a histogram of the slots since the last maternal beat."""
    since = ticks - maternal[(np.searchsorted(maternal, ticks + REACH) - 1).clip(0)]
    bins = ((since + REACH) // SLOT).clip(0, PHASE_BINS - 1).astype(int)
    return np.bincount(bins, minlength=PHASE_BINS)


class _Judge:
    def __init__(self, heart: Heart, residual: Floats, mother: Heart, leads: Floats) -> None:
        self.heart, self.maternal = heart, mother.ticks
        peak_llr = heart.sequence.peak_llr
        self.gains_q8 = (
            256 * heart.sequence.gains - (256 * peak_llr - tuned.VITERBI_LARGE_Q8).clip(0) * 0.75
        )
        left, top, right = heart.snrs[:-2], heart.snrs[1:-1], heart.snrs[2:]
        self.peaks = 1 + np.flatnonzero((top > 1) & (top > left) & (top >= right))
        sizes = mother.sequence.snrs / mother.snr
        exposure = _phases(np.arange(heart.ticks[0], heart.ticks[-1], SLOT), mother.ticks)
        self.whole = fetal_verdict.Input(
            origin=0,
            llr_q8=tuned.TRACKER_MOST_Q8,
            window_llr_q8=0,
            recent_llr_q8=0,
            recent_snr_q6=0,
            bpm_x10=0,
            locking_q8=locking_q8(256 * _phases(heart.ticks, mother.ticks), exposure),
            high_peaks=0,
            leads=len(residual),
            maternal_snr_q8=round(256 * mother.snr),
            maternal_misfits_q8=round(256 * np.mean(np.abs(np.log(sizes)) > np.log(2))),
            qrs=_measures(residual, heart.ticks),
            maternal_qrs=_measures(leads, mother.ticks),
        )

    def odds_q8(self, start: float) -> int:
        heart = self.heart
        inside = np.flatnonzero((heart.ticks >= start) & (heart.ticks <= start + WINDOW))
        if len(inside) < fetal_verdict.LEAST_BEATS:
            return fetal_verdict.KEEP_Q8 - 1
        ticks, beats = heart.ticks[inside], self._beats(inside)
        recent = inside[ticks > ticks[-1] - RECENT]
        peaks = self.peaks[(self.peaks >= ticks[0] - 1) & (self.peaks <= ticks[-1] + 1)]
        high = np.median(heart.sequence.snrs[inside]) * HIGH_PEAK_Q4 / 16
        given = self.whole._replace(
            window_llr_q8=round(self.gains_q8[inside].sum()),
            recent_llr_q8=round(self.gains_q8[recent].sum()),
            recent_snr_q6=round(64 * heart.expected[heart.ticks[recent].astype(int)].mean()),
            bpm_x10=round(10 * MINUTE / np.median(np.diff([beat.frame for beat in beats[-7:]]))),
            high_peaks=len(np.unique(peaks[heart.snrs[peaks] >= high] // SLOT)),
        )
        maternal = Rate()
        for tick in self.maternal[: np.searchsorted(self.maternal, ticks[-1]) + 1][-30:].tolist():
            maternal.beat(round(2 * tick))
        return fetal_verdict.odds_of(fetal_verdict.features_of(given, beats, maternal)).fetal_q8

    def _beats(self, inside: np.ndarray) -> list[Beat]:
        """Return them as the live search would, with those that had no peak."""
        sequence = self.heart.sequence
        ticks = sequence.ticks[inside]
        covered = np.abs(ticks[:, None] - self.maternal).min(axis=1) <= REACH
        beats: list[Beat] = []
        for tick, snr, missed, is_covered in zip(
            *(
                values.tolist()
                for values in (ticks, sequence.snrs[inside], sequence.missed[inside], covered)
            ),
            strict=True,
        ):
            frame, height_q6 = round(2 * tick), min(round(64 * snr), 2040)
            if beats and missed > 0:
                between = np.linspace(beats[-1].frame, frame, missed + 2)[1:-1]
                beats += [Beat(round(at), 0, False, False, False) for at in between]
            detected = height_q6 >= tuned.VITERBI_DETECTED_SNR_Q6
            beats.append(Beat(frame, height_q6, detected, is_covered, missed < 0))
        return beats
