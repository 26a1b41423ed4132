"""The decision rules of Pan-Tompkins: the twin of `pan_tompkins.c`, which lists our departures.

Indices here never wrap; those of the C are the same modulo 2^32.
"""

from collections import deque
from dataclasses import dataclass

from fetalbeat.model.fixed import round_shift, samples
from fetalbeat.model.qrs_peaks import Heart as Heart
from fetalbeat.model.qrs_peaks import Peak, QrsPeaks

LEARN_MS = 2000
LATEST_MS = 2750
PEAKS = 16
INTERVALS = 8
T_WAVE_MS = {Heart.MATERNAL: 360, Heart.FETAL: 200}
PEAK_LIMIT = 3  # a beat counts as at most this many times the signal level
# Levels that found this many beats fall only so far at once, so a pause is not filled with P and T
# waves. The integral is a square, so it may fall further than the band.
ESTABLISHED_BEATS = 4
INTEGRAL_FALL = 9
BAND_FALL = 3
STAGES = ("band", "derivative", "square", "integral", "threshold")


@dataclass
class Levels:
    """The running amplitudes of the peaks that were beats, and of those that were not."""

    signal: int = 0
    noise: int = 0

    def threshold(self) -> int:
        return self.noise + ((self.signal - self.noise) >> 2)

    def update_signal(self, amplitude: int, shift: int) -> None:
        if amplitude // PEAK_LIMIT > self.signal:
            amplitude = PEAK_LIMIT * self.signal
        self.signal += round_shift(amplitude - self.signal, shift)

    def update_noise(self, amplitude: int) -> None:
        self.noise += round_shift(min(amplitude, self.signal) - self.noise, 3)

    def restart(self, highest: int, fall: int) -> None:
        self.signal = max(highest, self.signal // fall if fall else 0)
        self.noise = self.signal // 8


class PanTompkins:
    def __init__(self, heart: Heart, rate_hz: int, floor: int, first_index: int = 0) -> None:
        self.path = QrsPeaks(heart, rate_hz, first_index)
        self.floor = floor
        self.t_wave = samples(T_WAVE_MS[heart], rate_hz)
        self.learning_time = samples(LEARN_MS, rate_hz)
        self.latency = self.path.delay + self.path.window + self.path.refractory
        self.integral, self.band_q8 = Levels(), Levels()
        self.beat = Peak(first_index - self.path.refractory, 0, 0, 0)
        self.peaks: list[Peak] = []
        self.recent: deque[int] = deque(maxlen=INTERVALS)
        self.regular = self.recent.copy()
        self.judged = self.beats = self.irregular = self.overdue = 0
        self.searched = False
        self.learn_at = first_index + self.learning_time
        self.end: int | None = None

    def push(self, sample: int) -> int | None:
        """Take one sample, and return the index of the R peak of a beat, if one is found."""
        peak = self.path.push(sample)
        if peak and peak.band >= self.floor and (self.end is None or peak.at < self.end):
            if len(self.peaks) == PEAKS:
                self._forget(1)
            self.peaks.append(peak)
        return self.beat.at if self._decide() else None

    def flush(self) -> list[int]:
        """End the signal, and return the beats that were still on their way."""
        self.end = self.path.next
        drained = self.end + self.latency
        if self.band_q8.signal == 0:
            self.learn_at = drained
        beats = []
        while self.path.next < drained or self._can_judge():
            if (beat := self.push(self.path.last())) is not None:
                beats.append(beat)
        return beats

    def stages(self) -> tuple[int, int, int, int, int]:
        """Return the `STAGES` after the last sample."""
        return *self.path.stages(), self.integral.threshold()

    def _decide(self) -> bool:
        if self._search_is_due():
            return self._search_back()
        if self._can_judge():
            return self._judge()
        if self.path.next >= self.learn_at:
            self._learn()
        return False

    def _can_judge(self) -> bool:
        return self.judged < len(self.peaks) and self.band_q8.signal > 0

    def _search_is_due(self) -> bool:
        if self.searched or not self.beats or not self.overdue:
            return False
        now = self.peaks[self.judged].at if self._can_judge() else self.path.next - self.latency
        return now >= self.beat.at + self.overdue

    def _qualifies(self, peak: Peak, shift: int) -> bool:
        since = peak.at - self.beat.at
        t_wave = since < self.t_wave and 2 * peak.slope < self.beat.slope
        return (
            since >= self.path.refractory
            and not t_wave
            and peak.integral > self.integral.threshold() >> shift
            and peak.band * 256 > self.band_q8.threshold() >> shift
        )

    def _judge(self) -> bool:
        peak = self.peaks[self.judged]
        if self._qualifies(peak, 0):
            self._accept(self.judged, 3)
            return True
        self.integral.update_noise(peak.integral)
        self.band_q8.update_noise(peak.band * 256)
        self.judged += 1
        self.searched = False
        return False

    def _search_back(self) -> bool:
        self._forget_stale()
        passing = [i for i in range(self.judged) if self._qualifies(self.peaks[i], 1)]
        self.searched = True
        if passing:
            self._accept(max(passing, key=lambda i: self.peaks[i].integral), 2)
        return bool(passing)

    def _accept(self, i: int, shift: int) -> None:
        peak = self.peaks[i]
        self.integral.update_signal(peak.integral, shift)
        self.band_q8.update_signal(peak.band * 256, shift)
        if self.beats:
            self._note_interval(peak.at - self.beat.at)
        self.beats = min(self.beats + 1, ESTABLISHED_BEATS)
        self.beat = peak
        self.learn_at = self.path.next + self.learning_time
        self.searched = False
        self._forget(i + 1)

    def _note_interval(self, interval: int) -> None:
        if self.overdue == 0:
            self.recent.extend([interval] * INTERVALS)
            self.regular = self.recent.copy()
        self.recent.append(interval)
        self.irregular += 1
        if 92 * sum(self.regular) <= 100 * INTERVALS * interval <= 116 * sum(self.regular):
            self.regular.append(interval)
            self.irregular = 0
        elif self.irregular == INTERVALS:
            self.regular = self.recent.copy()
            self.irregular = 0
        self.overdue = 166 * sum(self.regular) // (100 * INTERVALS)

    def _learn(self) -> None:
        self._forget_stale()
        integral = max((peak.integral for peak in self.peaks), default=0)
        band = max((peak.band for peak in self.peaks), default=0)
        established = self.beats == ESTABLISHED_BEATS
        self.integral.restart(integral, INTEGRAL_FALL if established else 0)
        self.band_q8.restart(band * 256, BAND_FALL if established else 0)
        self.judged = self.beats = 0
        self.learn_at = self.path.next + self.learning_time

    def _forget(self, n: int) -> None:
        del self.peaks[:n]
        self.judged = max(self.judged - n, 0)

    def _forget_stale(self) -> None:
        oldest = self.path.next - self.learning_time - self.latency
        while self.peaks and self.peaks[0].at < oldest:
            self._forget(1)
        self.beat = self.beat._replace(at=max(self.beat.at, oldest - self.t_wave))
