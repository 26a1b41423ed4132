"""Pan-Tompkins for both hearts: the twin of `classic_detector.c`."""

from collections import deque

from fetalbeat.model.beat_rate import FetalReading, Rate
from fetalbeat.model.classic_best_lead import BestLead
from fetalbeat.model.fixed import saturate16
from fetalbeat.model.pan_tompkins import PanTompkins
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.stream import TICK_RATE_HZ, Status

# The mother is sought in sums of this many ticks, which lose most of the fetus.
WIDTH = 7
FLOOR_COUNTS = 10
SAME_RATE_BPM_X10 = 50


class Classic:
    def __init__(self, leads: int) -> None:
        self.mother = PanTompkins(Heart.MATERNAL, TICK_RATE_HZ, FLOOR_COUNTS)
        self.recent: deque[list[int]] = deque(maxlen=WIDTH)
        self.fetus = BestLead(leads)
        self.rates = {heart: Rate() for heart in Heart}

    def maternal_tick(self, conditioned: list[int], bad: list[bool]) -> int | None:
        self.recent.append(conditioned.copy())
        sizes = [abs(sum(lead)) // 2 for lead in zip(*self.recent, strict=True)]
        working = [n for n, is_bad in enumerate(bad) if not is_bad]
        group = [n for n in working if n >= len(self.fetus.leads)] or working
        size = sum(sizes[n] for n in group) // max(len(group), 1)
        return self.mother.push(saturate16(size))

    def note(self, heart: Heart, tick: int) -> int:
        """Keep a beat for the rate, and return its frame."""
        frame = 2 * (tick if heart is Heart.FETAL else tick - WIDTH // 2)
        self.rates[heart].beat(frame)
        return frame

    def reading(self, now: int, maternal_bpm_x10: int) -> FetalReading:
        bpm_x10, quality = self.rates[Heart.FETAL].bpm_x10(now), self.fetus.quality()
        if bpm_x10 == 0:
            return FetalReading(Status.SEARCHING)
        if abs(bpm_x10 - maternal_bpm_x10) <= SAME_RATE_BPM_X10:
            return FetalReading(Status.SAME_AS_MOTHER)
        return FetalReading(Status.OK, bpm_x10, quality) if quality else FetalReading(Status.NOISY)
