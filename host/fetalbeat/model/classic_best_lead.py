"""Fetal Pan-Tompkins on the steadiest lead: the twin of `classic_best_lead.c`."""

from fetalbeat.model.fixed import clamp, round_shift
from fetalbeat.model.pan_tompkins import PanTompkins
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.stream import TICK_RATE_HZ

FLOOR_COUNTS = 5
SHORTEST_TICKS = 50
LONGEST_TICKS = 2 * TICK_RATE_HZ
MAX_IRREGULARITY = 256
TRUSTED_IRREGULARITY = 50
SWITCH_MARGIN = 4


class LeadBeats:
    def __init__(self) -> None:
        self.detector = PanTompkins(Heart.FETAL, TICK_RATE_HZ, FLOOR_COUNTS)
        self.last = self.interval = 0
        self.irregularity = MAX_IRREGULARITY // 2

    def note_beat(self, beat: int) -> None:
        interval = clamp(beat - self.last, 1, LONGEST_TICKS)
        change = min(abs(interval - self.interval) * MAX_IRREGULARITY // interval, MAX_IRREGULARITY)
        self.irregularity += round_shift(change - self.irregularity, 2)
        self.interval, self.last = interval, beat


class BestLead:
    def __init__(self, leads: int) -> None:
        self.leads = [LeadBeats() for _ in range(leads)]
        self.best = 0
        self.reported = -SHORTEST_TICKS

    def tick(self, samples: list[int]) -> int | None:
        """Take a tick of each lead, and return the tick of an R peak, if one is found."""
        found = None
        for i, lead in enumerate(self.leads):
            if (at := lead.detector.push(samples[i])) is not None:
                lead.note_beat(at)
                if lead.irregularity + SWITCH_MARGIN < self.leads[self.best].irregularity:
                    self.best = i
                if i == self.best and found is None and self._is_new(at):
                    found = at
            elif lead.detector.path.next - lead.last == 2 * LONGEST_TICKS:
                lead.irregularity = MAX_IRREGULARITY
        return found

    def flush(self) -> list[int]:
        return [beat for beat in self.leads[self.best].detector.flush() if self._is_new(beat)]

    def quality(self) -> int:
        return max(100 - 100 * self.leads[self.best].irregularity // TRUSTED_IRREGULARITY, 0)

    def _is_new(self, beat: int) -> bool:
        if beat - self.reported < SHORTEST_TICKS:
            return False
        self.reported = beat
        return True
