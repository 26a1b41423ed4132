"""The tracker's last beats, weighed as evidence of a second heart: the twin of `chain.c`."""

from dataclasses import dataclass

from fetalbeat.model.beat_rate import Rate, change_q10
from fetalbeat.model.fixed import clamp
from fetalbeat.model.numeric import limit
from fetalbeat.model.train import Beat, Peak

BEATS = 44
FRAMES = 7400
SAME_BEAT_FRAMES = 120
P_WAVE_FRAMES = 100
LONGEST_PAUSE_FRAMES = 800
REPEAT_FRAMES = 2
REPEAT_CYCLES = 4
CHANCE_Q8 = 640
HIGHEST_Q8 = 1920
HIGHEST_EXPECTED_Q8 = 2560
CONSPICUOUS_Q8 = 1024
PROOF_COST_Q8 = 7
DEAREST_PROOF_Q8 = 960
SUPPORT_COST_Q8 = 6
DEAREST_SUPPORT_Q8 = 768
UNKNOWN_CHANGE_Q10 = 24
FORETOLD_Q10 = 100
LOCKED_BEATS = 12


@dataclass
class Link:
    frame: int
    peak: Peak
    rival_q8: int
    proof_q8: int = 0
    support_q8: int = 0
    after_mother: int = 0
    cycle: int = 0
    eighth: int = 0
    may_be_hers: bool = True
    clear: bool = False
    absent: bool = False

    def weigh(self, change: int, follows_clear: bool) -> None:
        evidence_q8, expected_q8, _, covered = self.peak
        height_q8 = min(evidence_q8, HIGHEST_Q8)

        proof_q8 = height_q8 - max(CHANCE_Q8, self.rival_q8 * 5 // 4)
        proof_q8 = clamp(proof_q8, -HIGHEST_Q8, 0 if self.may_be_hers else HIGHEST_Q8)
        self.proof_q8 = proof_q8 - min(change * PROOF_COST_Q8, DEAREST_PROOF_Q8)

        hidden = covered and not (follows_clear and change <= FORETOLD_Q10)
        least_q8 = max(min(expected_q8, HIGHEST_EXPECTED_Q8) // 2, CHANCE_Q8)
        support_q8 = min(height_q8 - least_q8 * 3 // 4, 0 if hidden else HIGHEST_Q8)
        self.support_q8 = support_q8 - min(change * SUPPORT_COST_Q8, DEAREST_SUPPORT_Q8)
        self.clear = not hidden and height_q8 >= least_q8
        self.absent = not covered and expected_q8 >= CONSPICUOUS_Q8 and height_q8 < least_q8


class Chain:
    def __init__(self) -> None:
        self.links: list[Link] = []

    def join(self, beats: list[Beat], mother: Rate, now: int) -> None:
        """Put beats in the place of the links from their time on, and weigh every link anew."""
        until = beats[0].frame - SAME_BEAT_FRAMES if beats else now + FRAMES
        links = [link for link in self.links if now - FRAMES <= link.frame <= until]
        links = self.links = (links + [Link(*beat) for beat in beats])[-BEATS:]
        if len(mother.beats) > 1:
            self._place(mother)
        for i, link in enumerate(links):
            change = UNKNOWN_CHANGE_Q10
            if i >= 2:
                before = links[i - 1].frame
                change = change_q10(before - links[i - 2].frame, link.frame - before)
            link.weigh(change, follows_clear=i > 0 and links[i - 1].clear)

    def is_locked(self) -> bool:
        eighths = {link.eighth for link in self.links[-LOCKED_BEATS:]}
        quarters = ({turn, (turn + 1) % 8} for turn in range(8))
        return len(self.links) >= LOCKED_BEATS // 2 and any(map(eighths.issubset, quarters))

    def _place(self, mother: Rate) -> None:
        pause = min(mother.usual_interval(1) * 13 // 8, LONGEST_PAUSE_FRAMES)
        intervals = mother.intervals()
        cycle = len(intervals)
        for i, link in enumerate(self.links):
            while cycle > 0 and mother.beats[cycle - 1] - P_WAVE_FRAMES <= link.frame:
                cycle -= 1
            after = limit(link.frame - mother.beats[cycle] + P_WAVE_FRAMES, 2**15 - 1)
            interval = intervals[max(cycle - 1, 0)]
            link.after_mother, link.cycle = after, cycle
            link.eighth = max(after, 0) * 8 // interval % 8
            link.may_be_hers = link.peak.covered or max(interval, after) > pause
            for other in self.links[:i]:
                is_near = other.cycle <= cycle + REPEAT_CYCLES
                if is_near and abs(other.after_mother - after) <= REPEAT_FRAMES:
                    other.may_be_hers = link.may_be_hers = True
